"""The day-ahead prices and schedules of joined days under truthful play, at which `hedged` firms have sold."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from ..schema.spec import HOURS
from .contracts import TruthfulPlay
from .period import Period


class TruthfulDays:
    """A day starts from where the one before it ended, so the days are played in order, and only when asked for."""

    def __init__(self, period: Callable[[int, int], Period]) -> None:
        self._period, joining = period, period(1, 0).joining
        assert joining is not None
        self._midnights = [joining.before_day_one()]
        self._played = lru_cache(maxsize=8)(self._play)

    def hour(self, day: int, hour: int) -> TruthfulPlay:
        for earlier in range(len(self._midnights), day):
            self._played(earlier)
        return self._played(day)[hour]

    def _play(self, day: int) -> list[TruthfulPlay]:
        from ...iso.day.clearing import Trial, clear_day

        periods = [self._period(day, hour) for hour in range(HOURS)]
        last, markets = periods[-1], [period.build_market() for period in periods]
        assert last.joining is not None
        forecasts = np.array([np.clip(period.mean, period.low, period.high) for period in periods])
        hours, after = clear_day(last.joining, markets, forecasts, self._midnights[day - 1], day, Trial())
        outputs = last.expected_output if last.actual is None else last.actual
        moved = hours[-1].market.physical.clear_real_time(hours[-1].day_ahead.dispatch, outputs).dispatch
        self._midnights[day : day + 1] = [after._replace(produced=after.scheduled + moved[: len(last.offers)])]
        return [TruthfulPlay(hour.day_ahead.lmp, hour.day_ahead.dispatch) for hour in hours]


@dataclass(frozen=True, eq=False)
class TruthfulHour:
    """It is worked out when it is called for. Another process is sent the answer, not the whole series."""

    answer: Callable[[], TruthfulPlay] | TruthfulPlay

    def __call__(self) -> TruthfulPlay:
        return self.answer() if callable(self.answer) else self.answer

    def __reduce__(self) -> tuple[Any, ...]:
        return TruthfulHour, (self(),)
