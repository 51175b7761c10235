"""Who is paid what. Every amount is in $, and positive when the account receives it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints, total
from .results import Clearing


class Payment(NamedTuple):
    day_ahead: Floats
    real_time: Floats

    @property
    def total(self) -> Floats:
        return self.day_ahead + self.real_time


@dataclass(frozen=True, eq=False)
class Outcome:
    """Both markets of a period, and their settlement. The five accounts add up to zero."""

    day_ahead: Clearing
    real_time: Clearing
    commitments: Floats
    outputs: Floats
    producer_bus: Ints
    generator_bus: Ints

    def _pay(self, bus: Ints | slice, sold_ahead: Floats, sold_later: Floats) -> Payment:
        return Payment(self.day_ahead.lmp[..., bus] * sold_ahead, self.real_time.lmp[..., bus] * sold_later)

    @cached_property
    def producer_payments(self) -> Payment:
        return self._pay(self.producer_bus, self.commitments, self.outputs - self.commitments)

    @cached_property
    def generator_payments(self) -> Payment:
        return self._pay(self.generator_bus, self.day_ahead.dispatch, self.real_time.dispatch)

    @property
    def accounts(self) -> dict[str, Any]:
        """The totals of producers, generators, load, last_resort and congestion_rent.

        The rent is worked out from the flows, not as what is left, so that a zero sum is a real check.
        """
        da, rt, grid = self.day_ahead, self.real_time, self.day_ahead.grid
        planned, used = da.shed - da.spill, rt.shed - rt.spill
        rent = self._pay(grid.to_bus, da.flow, rt.flow - da.flow).total
        rent -= self._pay(grid.from_bus, da.flow, rt.flow - da.flow).total
        return {
            "producers": total(self.producer_payments.total),
            "generators": total(self.generator_payments.total),
            "load": -total(da.lmp * da.load) + np.zeros(rt.lmp.shape[:-1]),
            "last_resort": total(self._pay(slice(None), planned, used - planned).total),
            "congestion_rent": total(rent),
        }

    @property
    def system_cost(self) -> Any:
        """Generators' DA and RT cost + price_cap·(RT shed) − price_floor·(RT spill)."""
        rt = self.real_time
        return self.day_ahead.cost + rt.cost + total(rt.lmp * (rt.shed - rt.spill))  # there, LMP is that price
