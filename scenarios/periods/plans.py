"""The plan of each joined day under truthful play, within which `Period.build_market` gives an hour's market."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ...iso.day import Hold
from ..schema.spec import HOURS
from .period import Period

log = logging.getLogger("gridnash")
LONG_WAY = 10  # days to plan first that are worth a word


class Plans:
    """A day starts from where the one before it ended, so the days are planned in order, and only when asked for."""

    def __init__(self, period: Callable[[int, int], Period]) -> None:
        self._period, joining = period, period(1, 0).joining
        assert joining is not None
        self._midnights = [joining.before_day_one()]
        self._holds = lru_cache(maxsize=8)(self._plan)

    def hold(self, day: int, hour: int) -> Hold:
        if day - len(self._midnights) >= LONG_WAY:
            log.warning(
                f"Day {day} starts from the days before it, so days {len(self._midnights)} on are planned first."
            )
        for earlier in range(len(self._midnights), day):
            self._holds(earlier)
        return self._holds(day)[hour]

    def _plan(self, day: int) -> list[Hold]:
        from ...iso.day.clearing import plan_day

        periods = [self._period(day, hour) for hour in range(HOURS)]
        assert periods[0].joining is not None
        forecasts = np.array([np.clip(period.mean, period.low, period.high) for period in periods])
        markets = [period.build_market() for period in periods]
        plan = plan_day(periods[0].joining, markets, forecasts, self._midnights[day - 1], day)
        self._midnights[day : day + 1] = [plan.after]
        return plan.holds


@dataclass(frozen=True, eq=False)
class Known:
    hold: Hold

    def __call__(self) -> Hold:
        return self.hold


class Planned:
    """One hour's hold, worked out when it is called for. Another process is sent the answer, not the whole series."""

    def __init__(self, plans: Plans, day: int, hour: int) -> None:
        self._plans, self._when = plans, (day, hour)

    def __call__(self) -> Hold:
        return self._plans.hold(*self._when)

    def __reduce__(self) -> tuple[Any, ...]:
        return Known, (self(),)
