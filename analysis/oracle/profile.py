"""The oracle's results."""

from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Profile:
    """Actions, scored in the exact game, for one period.

    `actions`, `best_response` and `range_searched` are keyed by lever, `commitments` and `da_minus_rt_price` by
    producer, and the other maps by player. A producer with no owner is all three.

    Under a split, `commitments` and `payoff` are totals over a producer's parts, while `best_response`, `regret`,
    `tolerance`, `pivotal` and `range_searched` belong to one part.
    """

    commitments: dict[str, float]
    payoff: dict[str, float]
    best_response: dict[str, float]
    regret: dict[str, float]
    tolerance: dict[str, float]
    certified: bool
    pivotal: dict[str, float]  # the nearest open commitment that drives the day-ahead market to its last resort
    da_pattern: list[str]
    da_limits: dict[str, str]
    da_last_resort: bool
    expected_cost: float
    da_minus_rt_price: dict[str, float]
    split: int
    samples: int
    range_searched: dict[str, tuple[float, float]]
    payoff_error: dict[str, float]  # standard errors from sampling
    regret_error: dict[str, float]
    cost_error: float
    search_error: dict[str, float]  # what a longer search for the best response might still have added
    cost_above_optimum: float | None = None
    rt_pattern: list[str] | None = None  # these three: pattern candidates only
    rt_limits: dict[str, str] | None = None
    probability: float | None = None
    extent: float = 0.0  # MW to the farthest other low-regret profile that was merged into this equilibrium
    actions: dict[str, float] = field(default_factory=dict)
    levers: dict[str, dict[str, str]] = field(default_factory=dict)  # each player's, with their units
    consumer_cost: float | None = None

    def __post_init__(self) -> None:
        if not self.actions:  # only commitments were given, as in what older releases stored
            object.__setattr__(self, "actions", dict(self.commitments))
            object.__setattr__(self, "levers", {name: {name: "MW"} for name in self.commitments})

    @property
    def units(self) -> dict[str, str]:
        return {lever: unit for levers in self.levers.values() for lever, unit in levers.items()}

    @property
    def has_firms(self) -> bool:
        return any(list(levers) != [player] for player, levers in self.levers.items())

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        if self.has_firms:
            rows = [
                {"lever": lever, "player": player, "action": self.actions[lever]}
                | {"best_response": self.best_response[lever]}
                | {name: getattr(self, name)[player] for name in ("payoff", "regret", "tolerance")}
                for player, levers in self.levers.items()
                for lever in levers
            ]
            return pd.DataFrame(rows).set_index("lever")
        columns = ("payoff", "best_response", "regret", "tolerance", "da_minus_rt_price")
        table = {"commitment": self.commitments} | {name: getattr(self, name) for name in columns}
        return pd.DataFrame(table).rename_axis("producer")

    def _repr_html_(self) -> str:
        verdict = "a certified equilibrium" if self.certified else "not an equilibrium"
        return (
            f"<p>Expected cost ${self.expected_cost:,.2f}; {verdict}.</p>{self.to_frame().to_html(float_format='%.3f')}"
        )


@dataclass(frozen=True, kw_only=True)
class Optimum:
    """The least expected system cost. The true minimum on these samples is between `lower_bound` and it."""

    expected_cost: float
    dispatch: dict[str, float]
    lower_bound: float
    converged: bool
    samples: int
    cost_error: float
    overload_cost: float | None
    served: dict[str, float] = field(default_factory=dict)  # MW, by demand

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({"dispatch": self.dispatch}).rename_axis("generator")

    def _repr_html_(self) -> str:
        return f"<p>Least expected cost ${self.expected_cost:,.2f}.</p>{self.to_frame().to_html(float_format='%.3f')}"


@dataclass(eq=False, kw_only=True)
class Equilibria(list[Profile]):
    """A list of certified equilibria, or of pattern candidates, with what was searched.

    An empty list means that none was found, not that none exists. `closest` is then the least-regret profile seen,
    and `cycle` the profiles that best responses go round, if they do.
    """

    method: str
    searched: dict[str, Any]
    closest: Profile | None = None
    cycle: list[dict[str, float]] = field(default_factory=list)
    optimum: Optimum | None = None
    truthful_cost: float | None = None
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return f"Equilibria({self.method}: {[profile.actions for profile in self] or 'none found'})"

    def to_dict(self) -> dict[str, Any]:
        above = (
            None
            if self.optimum is None or self.truthful_cost is None
            else self.truthful_cost - self.optimum.expected_cost
        )
        return {
            "equilibria": [profile.to_dict() for profile in self],
            **asdict(self),
            "truthful_cost_above_optimum": above,
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Equilibria":
        result = cls(
            method=data["method"],
            searched=data["searched"],
            closest=data["closest"] and Profile(**data["closest"]),
            cycle=data["cycle"],
            optimum=data["optimum"] and Optimum(**data["optimum"]),
            truthful_cost=data["truthful_cost"],
            notes=data["notes"],
        )
        result.extend(Profile(**profile) for profile in data["equilibria"])
        return result

    def to_frame(self) -> "pd.DataFrame":
        """A row for each equilibrium, numbered from 1, and producer."""
        import pandas as pd

        frames = {
            number: profile.to_frame().assign(expected_cost=profile.expected_cost, certified=profile.certified)
            for number, profile in enumerate(self, 1)
        }
        return pd.concat(frames, names=["equilibrium"]) if frames else pd.DataFrame()

    def _repr_html_(self) -> str:
        return str(self.to_frame().to_html(float_format="%.3f")) if self else "<p>None found.</p>"
