"""How hard the searches try. This is the only place where the oracle reads the size of a problem."""

from dataclasses import dataclass, replace

import numpy as np

from ...iso import InputError
from ...iso.levers import steps_of
from ...scenarios import Period

SMALL_GRID, LARGE_GRID = 50, 1_000  # buses with a load or a plant
SMALL_GAME, LARGE_GAME = 200, 2_000  # those buses, times the levers
MOST_COPIED_OFFERS = 150
MOST_PROFILES, MOST_TABLE_MARKETS = 50_000, 2**22  # of a finite game that is worked out whole; and times the samples
FEW_LEVERS = 4  # a player with more on a joined day is searched hour by hour
LINE_CLEARINGS = 20  # that the search of one lever's range takes, at the least
DAY_WORK = 75_000  # on a large grid: a best response's clearings, times the occupied buses and generators
THREADED_PRICES, FEWEST_IN_A_PART, MOST_PARTS = 200_000, 10_000, 8


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The budgets of the searches. They are counts, not seconds, so that an answer is the same on every machine.

    `Effort.suited_to(period)` gives the defaults, and `dataclasses.replace` changes some. The four that steer the
    verifier's best responses have the same default on every grid.
    """

    samples: int  # for expected payoffs and costs
    most_samples: int  # that a certificate may grow to
    nodes: int  # payoffs that a best response may work out on one line, after its first scan
    scan_points: int  # for each lever, in that scan of a firm's box
    climbs: int  # from the best of them
    precision: float  # the share of the tolerance at which a best response stops
    spread_starts: int  # quasi-random profiles that the search for equilibria starts from
    border_starts: int  # and those where the day-ahead pattern changes
    newton_steps: int
    rounds: int  # of best-response iteration from one start
    total_rounds: int
    checks: int  # further rounds on all the samples, which refine a proposal
    mixed_rounds: int  # of the double oracle
    attempts: int  # at a certificate, each after a repair on the samples of the last
    patterns: bool  # start from the candidates of the paper's Algorithm 1 too
    fine: bool  # markets are cheap, so proposers and figures take short steps; it changes no verdict on a profile
    day_clearings: int = 3_000  # that a best response may take on a joined day

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not value >= 0:
                raise InputError(f"effort: {name} must be at least 0, not {value}")

    @classmethod
    def suited_to(cls, period: Period) -> "Effort":
        buses, hourly = _occupied_buses(period), period.time is not None  # then every hour is a new game
        fine, size = buses <= SMALL_GRID, buses * (int(period.strategic.sum()) + len(period.levers))

        def by_size(small: int, medium: int, large: int) -> int:
            return small if size <= SMALL_GAME else medium if size <= LARGE_GAME else large

        effort = cls(
            samples=16_384 if buses <= (SMALL_GRID if hourly else LARGE_GRID) else 4_096,
            most_samples=2 ** by_size(21, 21, 19),
            nodes=250,
            scan_points=64,
            climbs=3,
            precision=0.01,
            spread_starts=by_size(12, 6, 3),
            border_starts=by_size(6, 3, 1),
            newton_steps=by_size(14, 10, 8),
            rounds=by_size(20, 12, 12),
            total_rounds=by_size(120, 40, 20),
            checks=by_size(8, 6, 5),
            mixed_rounds=by_size(60, 40, 8),
            attempts=4,
            patterns=True,
            fine=fine,
        )
        if period.joining:
            return effort._for_a_day(period, commits=period.joining.commits)
        if not fine and not all(map(steps_of, period.levers)):  # each of a search's many payoffs clears real time anew
            effort = replace(effort, most_samples=2**17, mixed_rounds=6)
        return effort.from_forecasts_only() if hourly and not fine else effort

    def _for_a_day(self, period: Period, *, commits: bool) -> "Effort":
        """Each payoff clears a whole day, which takes from a fiftieth of a second to ten."""
        search = replace(self.from_forecasts_only(), samples=1_024, nodes=60, scan_points=32, climbs=2)
        if self.fine:
            clearings = 1_500 if commits else 3_000
            return replace(search, day_clearings=clearings, most_samples=2**15, checks=8, mixed_rounds=8, attempts=3)
        size = _occupied_buses(period) + len(period.offers)
        clearings = max(min(DAY_WORK // size, 300) // (7 if commits else 1), 5)
        return replace(search, day_clearings=clearings, most_samples=2**13, rounds=4, mixed_rounds=8, attempts=1)

    def glancing(self) -> "Effort":
        """For proposals, which the verifier will check: a shorter search for each best response."""
        short = replace(self, scan_points=min(self.scan_points, 24), climbs=min(self.climbs, 1))
        return short if self.fine else replace(short, nodes=min(self.nodes, 40), precision=max(self.precision, 0.1))

    def from_forecasts_only(self) -> "Effort":
        """For one hour among many: a short search, for any one equilibrium."""
        short = replace(self, newton_steps=6, rounds=8, total_rounds=12, checks=4)
        return replace(short, spread_starts=0, border_starts=0, patterns=False)


def everyday_effort(period: Period) -> Effort:
    """For best responses that are asked for day after day: those of agents, of their scores, and of figures."""
    effort = Effort.suited_to(period)
    return effort if effort.fine and not period.joining else effort.glancing()


def screening_effort(period: Period) -> Effort:
    """For what each player gains alone, in one hour among many. It certifies nothing, and its errors are reported."""
    effort = Effort.suited_to(period)
    is_dear = not (effort.fine or period.joining or all(map(steps_of, period.levers)))
    return replace(effort, most_samples=2**10) if is_dear and period.time is not None else effort


def is_small(period: Period) -> bool:
    return _occupied_buses(period) <= SMALL_GRID


def affords_proof(period: Period, outcomes: int) -> bool:
    """The bilevel program has a copy of the market for each outcome of the others' mixed play."""
    return outcomes == 1 or outcomes * (len(period.offers) + len(period.demands)) <= MOST_COPIED_OFFERS


def affords_table(period: Period, profiles: float, samples: int) -> bool:
    if period.joining:
        return profiles <= 2 * Effort.suited_to(period).day_clearings
    return profiles <= MOST_PROFILES and profiles * samples <= MOST_TABLE_MARKETS


def days_at_once(period: Period) -> int:
    """Joined days that are cleared side by side. Each search for on and off on a large grid holds some 300 MB."""
    return 4 if period.joining and period.joining.commits and not is_small(period) else 16


def pays_for_threads(period: Period, samples: int) -> bool:
    return len(period.load) > SMALL_GRID and len(period.load) * samples >= THREADED_PRICES


def parts_for_threads(period: Period, samples: int) -> int:
    """That one batch is cleared in. It ignores the number of cores, so that the last bits do too."""
    return min(max(samples // FEWEST_IN_A_PART, 1), MOST_PARTS) if pays_for_threads(period, samples) else 1


def _occupied_buses(period: Period) -> int:
    """Empty buses change no market, so they change no budget."""
    plants = {offer.bus for offer in (*period.offers, *period.demands)} | set(period.producer_bus.tolist())
    return len(plants | set(np.flatnonzero(period.load).tolist()))
