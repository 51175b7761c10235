"""A joined day's players and cleared markets: the part of its game that does not depend on the samples."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

import numpy as np

from ....iso import Market
from ....iso.arrays import Floats
from ....scenarios import Period
from ....scenarios.uncertainty.distributions import Distribution
from ..markets import Markets
from ..memory import Memory
from .day import Day
from .roster import DayRoster

if TYPE_CHECKING:
    from ....iso.day.clearing import Hour


class SideBySide(NamedTuple):
    """Every hour's outputs from the same draws. A day's mean payoff does not depend on how its hours covary."""

    hours: Sequence[Distribution]

    def outputs(self, z: Floats) -> Floats:
        return np.hstack([distribution.outputs(z) for distribution in self.hours])


class DayMarkets(Markets):
    """`markets` hold each hour's offers before any lever. `hour` and `rest` are as in `DayRoster`.

    `period` stands for the day where only its grid, rules and randomness matter.
    """

    roster: DayRoster

    def __init__(
        self,
        day: Day,
        hour: int | None = None,
        split: int | None = None,
        markets: Sequence[Market] | None = None,
        rest: Floats | None = None,
    ) -> None:
        from ....iso.model.solvers import KeptBasis

        self.day, self.hour, self.markets = day, hour, markets or day.true_markets()
        self.split = day.periods[0].split if split is None else split
        self.roster = DayRoster(day.periods, hour, self.split, [market.offers for market in self.markets], rest)
        self.period, self.market = _for_the_day(self.roster.period, day.periods), self.markets[self.roster.period.hour]
        self.coarse_games, self._days, self._basis = Memory(4), Memory(2**28), KeptBasis()
        self._size = len(day.periods) * (12_000 + 150 * self.market.day_ahead_problem.detail_size)

    def cleared(self, profile: Floats) -> list["Hour"]:
        from ....iso.day.clearing import Trial

        values = self.roster.spread(profile)
        return self._days.recall(values.tobytes(), lambda: self._clear(values, Trial(self._basis)), self._size)

    def _clear(self, values: Floats, trial: Any) -> list["Hour"]:
        return self.day.clear(self.markets, values, trial)[0]

    def at(self, profile: Floats) -> NoReturn:
        raise TypeError("no hour of a joined day clears alone; ask the game for its `hours`")


def _for_the_day(shown: Period, periods: Sequence[Period]) -> Period:
    if all(period.distribution is shown.distribution for period in periods):
        return shown
    distribution: Any = SideBySide([period.distribution for period in periods])
    return replace(shown, std=np.max([period.std for period in periods], axis=0), distribution=distribution)
