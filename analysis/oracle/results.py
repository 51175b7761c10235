"""The oracle's results."""

from dataclasses import asdict, dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal, Self

from ..monitor import Monitor

if TYPE_CHECKING:
    import pandas as pd

OPTIMUM_IN_PLAN = (
    "The hours are joined, and this is the optimum of one hour within its day's truthful plan: on and off, storage, "
    "and half of the ramping room."
)
# Earlier releases judged joined days in this game, and what they stored says so.
PLAN_HELD = (
    "The hours are joined, and each is played alone with its day's plan held as it is under truthful offers: on and "
    "off, storage, and half of the ramping room, in both markets. Every certificate and figure is for that game. It "
    "has no make-whole payments, and no move that changes the plan. An earlier release gave these figures, and they "
    "can be far from what the real day pays: solve it again before quoting them."
)


@dataclass(frozen=True, kw_only=True)
class Judged:
    """What pure and mixed profiles have in common, in $ for one period, or for a whole joined day.

    `best_response` and `range_searched` are keyed by lever, and the other maps by player. A producer with no owner is
    both.
    """

    payoff: dict[str, float]
    best_response: dict[str, float]
    regret: dict[str, float]
    tolerance: dict[str, float]
    certified: bool
    # Who is, and the nearest commitment that makes the day-ahead market shed. For a firm it is an action by lever: the
    # nearest that does so or, if none does, its best response.
    pivotal: dict[str, float | dict[str, float]]
    expected_cost: float
    samples: int  # of the search, and of the costs
    range_searched: dict[str, tuple[float, float]]
    payoff_error: dict[str, float]  # standard errors from sampling
    regret_error: dict[str, float]
    cost_error: float
    search_error: dict[str, float]  # what a longer search for the best response might still have added
    cost_above_optimum: float | None = None
    levers: dict[str, dict[str, str]] = field(default_factory=dict)  # each player's, with their units
    consumer_cost: float | None = None
    certificate_samples: int = 0  # fresh ones, behind the regret; 0 if it needs none, or comes from an older release
    conclusive: bool = True  # False if the budget ended before the samples and the search allowed a verdict
    plan_held: bool = False  # see PLAN_HELD
    basis: Literal["proof", "search"] = "search"  # a proof where an upper bound on every player's gain has closed
    regret_bound: dict[str, float | None] = field(default_factory=dict)  # no deviation gains more; None if unknown
    stopped: bool = False  # the time ran out, or Ctrl-C came, before its search or its proofs ended
    curtailment: dict[str, float | dict[str, float]] = field(default_factory=dict)  # as `pivotal`, to force a spill
    hour: int | Literal["all"] | None = None  # on a joined day, where hourly levers move
    mip_gap: float | None = None  # within which the ISO chose on and off, if it did
    # By player: what a tighter gap moves its regret by or, where that is within the tolerance, its payoff.
    gap_error: dict[str, float] = field(default_factory=dict)

    @property
    def units(self) -> dict[str, str]:
        return {lever: unit for levers in self.levers.values() for lever, unit in levers.items()}

    @property
    def has_firms(self) -> bool:
        return any(list(levers) != [player] for player, levers in self.levers.items())

    @property
    def regret_share(self) -> dict[str, float | None]:
        """Each regret as a share of the payoff; None where that is below a cent."""
        parts = getattr(self, "split", 1)
        sizes = {n: abs(paid) / (parts if list(self.levers[n]) == [n] else 1) for n, paid in self.payoff.items()}
        return {name: self.regret[name] / size if size >= 0.01 else None for name, size in sizes.items()}

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"regret_share": self.regret_share}

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> Self:
        return cls(**{f.name: data[f.name] for f in fields(cls) if f.name in data})


@dataclass(frozen=True, kw_only=True)
class MixedProfile(Judged):
    """Each player draws its action from a list, on its own and before the outputs are known."""

    strategies: dict[str, list[dict[str, Any]]]  # by player: {"probability": p, "actions": {lever: value}}
    flips: dict[str, dict[str, list[str]]]  # by player that mixes: the "lines" and "generators" that its draw decides
    congestion: dict[str, float]  # the probability of each line that may be congested day-ahead

    @property
    def mean_actions(self) -> dict[str, float]:
        return {
            lever: sum(draw["probability"] * draw["actions"][lever] for draw in self.strategies[player])
            for player, levers in self.levers.items()
            for lever in levers
        }

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(
            {"player": player, "probability": draw["probability"], "lever": lever, "action": value}
            for player, draws in self.strategies.items()
            for draw in draws
            for lever, value in draw["actions"].items()
        )

    def _repr_html_(self) -> str:
        verdict = "A certified mixed equilibrium" if self.certified else "A mixed profile that is not certified"
        return f"<p>{verdict}.</p>{self.to_frame().to_html(float_format='%.3f', index=False)}"


@dataclass(frozen=True, kw_only=True)
class Profile(Judged):
    """One action for each player, scored in the exact game. `actions` is keyed by lever.

    Under a split, `commitments` and `payoff` are totals over a producer's parts, while `best_response`, `regret`,
    `tolerance`, `pivotal` and `range_searched` belong to one part.
    """

    commitments: dict[str, float]
    da_pattern: list[str]
    da_limits: dict[str, str]
    da_last_resort: bool
    da_minus_rt_price: dict[str, float]
    split: int
    rt_pattern: list[str] | None = None  # these three: pattern candidates only
    rt_limits: dict[str, str] | None = None
    probability: float | None = None
    extent: float = 0.0  # MW to the farthest other low-regret profile that was merged into this equilibrium
    actions: dict[str, float] = field(default_factory=dict)
    monitor: Monitor | None = None  # for games of firms
    outcome: int = 0  # equilibria with the same payoffs and costs share this number, from 1; 0 if there is none
    shedding: str | None = None  # what it does to a joined day's bill, if there is any

    def __post_init__(self) -> None:
        if isinstance(self.monitor, dict):  # as it was stored
            object.__setattr__(self, "monitor", Monitor(**self.monitor))
        if not self.actions:  # only commitments were given, as in what older releases stored
            object.__setattr__(self, "actions", dict(self.commitments))
            object.__setattr__(self, "levers", {name: {name: "MW"} for name in self.commitments})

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
class Unilateral:
    """What one player can do while all the others are truthful. Money is expected $, and prices and MW are day-ahead.

    A player whose gain is within the tolerance stays truthful, and changes nothing. Under a split, it is one part.
    """

    gain: float
    gain_error: float  # its standard error
    search_error: float
    tolerance: float
    basis: Literal["proof", "search"]
    conclusive: bool  # False if the samples or the search ended before it was sure whether it is above the tolerance
    forecast_gain: float  # the part of it that comes from committing the true mean of the output, not the forecast
    actions: dict[str, float]  # these three are by lever
    truthful_actions: dict[str, float]
    units: dict[str, str]
    pivotal: bool
    can_curtail: bool
    residual_supply_index: float | None
    at_range_end: bool = False  # a lever has moved as far as it may, so a wider range might pay more
    price_change: float = 0.0  # of the mean LMP
    consumer_cost: float = 0.0  # what consumers pay more
    bystanders: dict[str, float] = field(default_factory=dict)  # the others who gain, the most first
    plant: str | None = None  # the one that it holds back most or, with none, the one whose revenue rises most
    bus: str | None = None
    plant_sales_change: float = 0.0
    plant_price_change: float = 0.0
    line: str | None = None  # the congested one that shelters that plant from its rivals
    hour: int | None = None  # of a joined day: where it gains most. The plant, its bus and its line are of that hour
    gap_error: float | None = None  # what a tighter MIP gap moves the gain by, where the ISO has such a gap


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
    plan_held: bool = False
    without_reserves: bool = False  # the market buys some, and this holds none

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

    Unless it is `complete`, an empty list means that none was found, not that none exists. `closest` is then the
    least-regret pure profile seen, `cycle` the profiles that best responses go round, and `mixed` the best mixed one.
    """

    method: str
    searched: dict[str, Any]
    closest: Profile | None = None
    cycle: list[dict[str, float]] = field(default_factory=list)
    optimum: Optimum | None = None
    truthful_cost: float | None = None
    notes: list[str] = field(default_factory=list)
    mixed: MixedProfile | None = None
    stopped: bool = False  # the time ran out, or Ctrl-C came, so this is the best answer by then
    complete: bool = False  # it is proved, by working out a finite game whole, that there is no other pure equilibrium
    coarse_correlated: dict[str, list[float]] | None = None  # the least and the most consumer_cost and system_cost
    unilateral: dict[str, Unilateral] = field(default_factory=dict)  # in a game of firms; the largest gain first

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
            "closest": self.closest and self.closest.to_dict(),
            "mixed": self.mixed and self.mixed.to_dict(),
            "truthful_cost_above_optimum": above,
        }

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "Equilibria":
        result = cls(
            method=data["method"],
            searched=data["searched"],
            closest=data["closest"] and Profile.from_dict(data["closest"]),
            mixed=MixedProfile.from_dict(data["mixed"]) if data.get("mixed") else None,
            cycle=data["cycle"],
            optimum=data["optimum"] and Optimum(**data["optimum"]),
            truthful_cost=data["truthful_cost"],
            notes=data["notes"],
            stopped=data.get("stopped", False),
            complete=data.get("complete", False),
            coarse_correlated=data.get("coarse_correlated"),
            unilateral={name: Unilateral(**own) for name, own in data.get("unilateral", {}).items()},
        )
        result.extend(Profile.from_dict(profile) for profile in data["equilibria"])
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
        found = str(self.to_frame().to_html(float_format="%.3f")) if self else "<p>None found.</p>"
        return found + (self.mixed._repr_html_() if self.mixed else "")
