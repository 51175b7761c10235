"""How hard the searches try."""

from dataclasses import dataclass, replace

from ...iso import InputError
from ...scenarios import Period

SMALL_GRID = 50  # buses. Markets on such a grid are cheap, so every search there is longer and finer.


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The budgets of the searches. They are counts, not seconds, so that an answer is the same on every machine.

    `Effort.suited_to(period)` gives the defaults, and `dataclasses.replace` changes some.
    """

    samples: int  # for expected payoffs; many, so that one sample's price jump cuts a step below the tolerance
    most_samples: int  # that a certificate may grow to
    nodes: int  # payoffs that one best response may work out for each lever, after its first scan
    scan_points: int  # for each lever, in that scan of a firm's box
    climbs: int  # from the best of them
    precision: float  # the share of the tolerance at which a best response stops
    spread_starts: int  # quasi-random profiles that the search for equilibria starts from
    border_starts: int  # and those where the day-ahead pattern changes
    newton_steps: int
    rounds: int  # of best responses in one walk
    total_rounds: int
    checks: int  # of everyone's regret on all the samples, for one profile
    mixed_rounds: int  # of adding best responses to a mixed profile
    attempts: int  # at a certificate, each after mending the profile on the samples of the last
    patterns: bool  # start from the candidates of the paper's Algorithm 1 too
    fine: bool  # tell close profiles apart, and search from every start by best responses too

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not value >= 0:
                raise InputError(f"effort: {name} must be at least 0, not {value}")

    @classmethod
    def suited_to(cls, period: Period) -> "Effort":
        buses, hourly = len(period.load), period.time is not None  # then every hour is a new game
        fine, size = buses <= SMALL_GRID, buses * (int(period.active.sum()) + len(period.levers))

        def by_size(small: int, medium: int, large: int) -> int:
            return small if size <= 200 else medium if size <= 2_000 else large

        effort = cls(
            samples=16_384 if buses <= (SMALL_GRID if hourly else 1_000) else 4_096,
            most_samples=2 ** by_size(21, 19, 17),
            nodes=250 if fine else 30 if hourly else 120,
            scan_points=64 if fine else 12,
            climbs=3 if fine else 1,
            precision=0.01 if fine else 0.2,
            spread_starts=by_size(12, 6, 3),
            border_starts=by_size(6, 3, 1),
            newton_steps=by_size(14, 10, 8),
            rounds=by_size(20, 12, 5),
            total_rounds=by_size(120, 40, 12),
            checks=by_size(8, 6, 5),
            mixed_rounds=by_size(60, 40, 8),
            attempts=by_size(4, 3, 2),
            patterns=True,
            fine=fine,
        )
        if period.levers and not fine:  # every payoff of a firm clears real time anew
            effort = replace(effort, most_samples=2**15, mixed_rounds=6, attempts=2)
        return effort.from_forecasts_only() if hourly and not fine else effort

    def glancing(self) -> "Effort":
        """For proposals that a full search will check: a short look at each firm's box."""
        return replace(self, scan_points=min(self.scan_points, 24), climbs=min(self.climbs, 1))

    def from_forecasts_only(self) -> "Effort":
        """For one hour among many: a short search, for any one equilibrium."""
        short = replace(self, newton_steps=6, rounds=8, total_rounds=12, checks=4)
        return replace(short, spread_starts=0, border_starts=0, patterns=False)
