"""A joined day's players and cleared markets: the part of its game that does not depend on the samples."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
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

TIGHTER, TIGHTER_NODES = 0.25, 200  # a share of the MIP gap, and the nodes that a search for that may take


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
    _looser: "DayMarkets | None" = None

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
        values = self.roster.spread(profile)
        return self._days.recall(values.tobytes(), lambda: self._clear(profile, values), self._size)

    def _clear(self, profile: Floats, values: Floats) -> list["Hour"]:
        from ....iso.day.clearing import Trial

        if self._looser is None:
            return self.day.clear(self.markets, values, Trial(self._basis))[0]
        hours = self._looser.cleared(profile)
        if hours[0].gap <= self.day.joining.mip_gap:
            return hours
        on = np.transpose([hour.market.hold.on for hour in hours if hour.market.hold])
        return self.day.clear(self.markets, values, Trial(self._basis, on))[0]

    @cached_property
    def tighter(self) -> "DayMarkets":
        """The same, with a search for on and off that starts from each of these plans, and ends at a smaller gap."""
        markets, joining = copy.copy(self), self.day.joining
        joining = joining._replace(mip_gap=TIGHTER * joining.mip_gap, mip_nodes=min(joining.mip_nodes, TIGHTER_NODES))
        markets.day = self.day._replace(periods=[replace(period, joining=joining) for period in self.day.periods])
        markets._looser, markets._days = self, Memory(2**26)
        return markets

    def at(self, profile: Floats) -> NoReturn:
        raise TypeError("no hour of a joined day clears alone; ask the game for its `hours`")


def _for_the_day(shown: Period, periods: Sequence[Period]) -> Period:
    if all(period.distribution is shown.distribution for period in periods):
        return shown
    distribution: Any = SideBySide([period.distribution for period in periods])
    return replace(shown, std=np.max([period.std for period in periods], axis=0), distribution=distribution)
