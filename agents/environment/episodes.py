"""When an episode starts, and on which weather."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ...iso import InputError
from ...scenarios import Scenario
from ..storage.simulation import check_days

Window = tuple[int, int]  # the first and the last day that an episode may touch


class Episodes:
    def __init__(self, scenario: Scenario, days: int, window: Window | None) -> None:
        check_days(scenario, days)
        self._scenario, self.days, self.window = scenario, days, window
        self._starts(window)
        self._seeds: np.random.Generator | None = None  # until it is seeded, so that copies draw their own weather

    def _starts(self, window: Any) -> tuple[int, int]:
        if window is None:
            return 1, 1
        if not (isinstance(window, tuple | list) and len(window) == 2 and all(isinstance(x, Integral) for x in window)):
            raise InputError(f"a window is its first and its last day, such as (1, 300), not {window!r}")
        first, last = map(int, window)
        if first < 1 or last > (self._scenario.days or last):
            span = f"1 to {self._scenario.days}" if self._scenario.days else "from 1 on"
            raise InputError(f"days {first} to {last} are not all among those of {self._scenario.name}, {span}")
        if last - first + 1 < self.days:
            raise InputError(f"days {first} to {last} are too few for an episode of {self.days}")
        return first, last - self.days + 1

    def draw(self, seed: int | None, options: Mapping[str, Any] | None) -> tuple[int, int]:
        """The next one's seed and first day. A seed that is given also fixes the episodes that follow."""
        options = options or {}
        window = options.get("window", self.window)
        if (day := options.get("start_day")) is not None:
            if not isinstance(day, Integral):
                raise InputError(f"start_day must be a whole number, not {day!r}")
            window = int(day), int(day) + self.days - 1
        first, last = self._starts(window)
        if seed is not None:
            self._seeds = np.random.default_rng(seed)
        rng = np.random.default_rng(self._seeds)
        weather = int(rng.integers(2**53)) if seed is None else seed
        return weather, first if first == last else int(rng.integers(first, last + 1))
