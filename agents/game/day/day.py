"""A joined day, as the simulator and the oracle both clear it, and the state that it starts from."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from ....iso import Market, Outcome
from ....iso.arrays import Floats
from ....iso.day import Carry, Joining
from ....scenarios import Period, Scenario
from .roster import DayRoster

if TYPE_CHECKING:
    from ....iso.day.clearing import Hour, Trial

log = logging.getLogger("gridnash")
LONG_WAY = 10  # days to play first that are worth a word
_midnights: WeakKeyDictionary[Scenario, list[Carry]] = WeakKeyDictionary()


class Day(NamedTuple):
    number: int
    periods: Sequence[Period]  # with no plan held
    before: Carry

    @property
    def joining(self) -> Joining:
        assert self.periods[0].joining is not None
        return self.periods[0].joining

    def true_markets(self) -> list[Market]:
        return [period.build_market() for period in self.periods]

    def submitted(self, markets: Sequence[Market], values: Floats) -> list[Market]:
        """`markets` hold the offers before any lever, and `values` is hours × an hour's levers."""
        hours = zip(self.periods, markets, values[:, len(self.periods[0].producers) :], strict=True)
        return [period.bidding.submitted(market, own) for period, market, own in hours]

    def clear(
        self, markets: Sequence[Market], values: Floats, trial: "Trial | None" = None
    ) -> tuple[list["Hour"], Carry]:
        """The day-ahead market, on the same. Its solver is imported only now."""
        from ....iso.day.clearing import clear_day

        first, count = self.periods[0], len(self.periods[0].producers)
        joining = self.joining._replace(storage=first.bidding.stores(self.joining.storage, values[:, count:]))
        return clear_day(joining, self.submitted(markets, values), values[:, :count], self.before, self.number, trial)


def midnight(scheduled: Carry, last_hour: Outcome) -> Carry:
    """The next day's ramps start from what was really produced."""
    return scheduled._replace(produced=scheduled.scheduled + last_hour.of_generators(last_hour.physical.dispatch))


def day_of(scenario: Scenario, number: int) -> Day:
    """It starts from where truthful play of the earlier days ended, so those are played first, once."""
    joining = scenario.period(number).joining and scenario.period().joining
    assert joining is not None
    midnights = _midnights.setdefault(scenario, [joining.before_day_one()])
    if number - len(midnights) >= LONG_WAY:
        log.warning(
            f"Day {number} starts from the days before it, so days {len(midnights)} on are played first. "
            f"To begin there instead, set series.start to {str(scenario.period(number, 12).time)[:10]}."
        )
    while len(midnights) < number:
        midnights.append(_after_truthful_play(_day(scenario, len(midnights), midnights[-1])))
    return _day(scenario, number, midnights[number - 1])


def _day(scenario: Scenario, number: int, before: Carry) -> Day:
    periods = [replace(scenario.period(number, hour), plan=None) for hour in range(scenario.hours_per_day)]
    return Day(number, periods, before)


def _after_truthful_play(day: Day) -> Carry:
    """Where the series has no actual outputs, the last hour has its expected ones."""
    from ....iso.day.clearing import Trial

    roster, last = DayRoster(day.periods), day.periods[-1]
    values = roster.spread(roster.profile())
    hours, scheduled = day.clear(day.true_markets(), values, Trial())
    outputs = last.expected_output if last.actual is None else last.actual
    return midnight(scheduled, hours[-1].settled(values[-1, : len(last.producers)], outputs))
