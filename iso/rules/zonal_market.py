"""`day_ahead: zonal` and `real_time: zonal`."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ..arrays import Floats
from ..grid import Grid
from ..market import Market
from ..outcome import Outcome
from ..results import Clearing


class _Deferred(Clearing):
    """Cleared when it is first read."""

    __slots__ = ("_clear",)

    def __init__(self, clear: Callable[[], Clearing]) -> None:
        self._clear = clear

    def __getattr__(self, name: str) -> Any:  # only what is not set yet comes here
        if name not in Clearing.__slots__:
            raise AttributeError(name)
        cleared = self._clear()
        for part in Clearing.__slots__:
            setattr(self, part, getattr(cleared, part))
        return getattr(cleared, name)


class ZonalMarket(Market):
    """The day-ahead market clears on `zones`, and real time on the lines, unless it `redispatches`."""

    def __init__(self, zones: Grid, *arguments: Any, **options: Any) -> None:
        self.zones = zones
        super().__init__(*arguments, **options)

    def _grids(self) -> tuple[Grid, Grid]:
        return self.zones, self.zones if self.redispatches else self.grid

    @property
    def physical(self) -> Market:
        if not self.redispatches:
            return self
        nodal = copy.copy(self)
        nodal.redispatches = False
        nodal._set_rules()
        return nodal

    def settle(self, day_ahead: Clearing, real_time: Clearing, commitments: Floats, outputs: Floats) -> Outcome:
        outcome = super().settle(day_ahead, real_time, commitments, outputs)
        if not self.redispatches:
            return outcome
        # Redispatch changes no profit, so a batch often never needs it. One that may fail must say so at once.
        clear = partial(self.physical.clear_real_time, day_ahead.dispatch, outputs)
        return replace(outcome, redispatched=clear() if self._may_fail or outputs.ndim == 1 else _Deferred(clear))

    def real_time_costs(self, scheduled: Floats, samples: Floats) -> Floats:
        if not self.redispatches:
            return super().real_time_costs(scheduled, samples)
        nodal = self.physical
        if self._may_fail:  # no price has been asked of the lines yet, so nothing has said if they cannot clear
            nodal.real_time_prices(nodal.real_time_problem(scheduled), samples, self.producer_bus)
        return nodal.real_time_costs(scheduled, samples)


class RedispatchMarket(ZonalMarket):
    """Both markets clear on `zones`. The ISO then moves the generators to where a nodal real time would have them."""

    redispatches = True
