"""A run of any length in bounded memory: bins that widen as it goes on, and its latest periods in full."""

from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...iso.arrays import Floats
from ...scenarios import Scenario

Column = tuple[str, str]  # a measure, and whose it is
WIDENING = 40  # a bin spans this fraction of its regime so far, since learning is quick at first
MOST_BINS, HOURS_SHOWN, MOST_RECENT = 1_000, 240, 2_000


@dataclass
class _Bin:
    first: int  # periods count from 0
    stop: int
    total: Floats
    count: Floats
    low: Floats
    high: Floats


class Trace:
    """NaN stands for a period in which a lever, or its player, is out of the market."""

    def __init__(self, scenario: Scenario, columns: Sequence[Column]) -> None:
        self.columns = {column: i for i, column in enumerate(columns)}
        self.periods, self._hours, self._hourly = 0, scenario.hours_per_day, bool(scenario.days)
        self._starts = [(day - 1) * self._hours for day in scenario.regime_starts]
        self._bins: deque[_Bin] = deque(maxlen=HOURS_SHOWN if self._hourly else MOST_BINS)
        self._latest = np.zeros((0, len(columns)))

    def add(self, rows: Floats) -> None:
        """The next periods × columns."""
        self._latest = np.vstack([self._latest, rows])[-MOST_RECENT:].copy()
        while len(rows):
            if not self._bins or self._bins[-1].stop == self.periods:
                self._open()
            last = self._bins[-1]
            taken, rows = np.split(rows, [last.stop - self.periods])
            last.total += np.nansum(taken, axis=0)
            last.count += np.isfinite(taken).sum(axis=0)
            last.low, last.high = np.fmin(last.low, np.fmin.reduce(taken)), np.fmax(last.high, np.fmax.reduce(taken))
            self.periods += len(taken)

    def _open(self) -> None:
        regime = bisect_right(self._starts, self.periods)
        width = 1 if self._hourly else max((self.periods - self._starts[regime - 1]) // WIDENING, 1)
        stop = min([self.periods + width, *self._starts[regime : regime + 1]])
        zeros, unknown = np.zeros(len(self.columns)), np.full(len(self.columns), np.nan)
        self._bins.append(_Bin(self.periods, stop, zeros, zeros.copy(), unknown, unknown))

    @property
    def days(self) -> Floats:
        """Each bin's middle; hours are parts of a day."""
        return np.array([1 + (b.first + min(b.stop, self.periods) - 1) / 2 / self._hours for b in self._bins])

    @property
    def widest(self) -> int:
        return max((min(one.stop, self.periods) - one.first for one in self._bins), default=1)

    def binned(self, column: Column) -> tuple[Floats, Floats, Floats]:
        """Each bin's mean, least and most."""
        i = self.columns[column]
        means = [one.total[i] / one.count[i] if one.count[i] else np.nan for one in self._bins]
        return np.array(means), np.array([b.low[i] for b in self._bins]), np.array([b.high[i] for b in self._bins])

    @property
    def recent_periods(self) -> int:
        """The later half of the regime so far, as far as it is kept. With hourly series, the latest day."""
        if self._hourly or not self.periods:
            return min(self.periods, self._hours)
        played = self.periods - self._starts[bisect_right(self._starts, self.periods - 1) - 1]
        return min(played - played // 2, MOST_RECENT)

    def recent(self, column: Column) -> Floats:
        values = self._latest[len(self._latest) - self.recent_periods :, self.columns[column]]
        return values[np.isfinite(values)]

    def recent_rows(self, measure: str) -> Floats:
        """The recent periods × all the names of one measure."""
        own = [i for (kind, _), i in self.columns.items() if kind == measure]
        return self._latest[len(self._latest) - self.recent_periods :, own]

    def last(self, measure: str) -> dict[str, float]:
        """In the latest period, by name."""
        found = zip(self.columns, self._latest[-1:].ravel().tolist(), strict=False)  # nothing before the first period
        return {name: value for (own, name), value in found if own == measure and np.isfinite(value)}
