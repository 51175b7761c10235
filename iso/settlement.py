"""A settlement rule: what it is handed, and what it pays. Amounts are in $, and positive when they are received."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from .arrays import Floats, total
from .errors import InputError


class Payment(NamedTuple):
    day_ahead: Floats
    real_time: Floats

    @property
    def total(self) -> Floats:
        return self.day_ahead + self.real_time


class _Traded(NamedTuple):
    da_price: Any
    rt_price: Any
    da_quantity: Any
    rt_quantity: Any
    da_offer: Any = 0.0
    rt_offer: Any = 0.0


class Trades(_Traded):
    """What some participants sold, and the LMPs at their buses. The last axis of each array follows `names`.

    A producer sells its commitment a day ahead, and the rest of its output, x − c, in real time. A generator sells its
    schedule and then its adjustment; `da_offer` and `rt_offer` are the areas under its own offer for those MW, in $.
    """

    _names: tuple[str, ...] | None = None  # no field, since rules unpack those

    def __new__(
        cls,
        da_price: Any,
        rt_price: Any,
        da_quantity: Any,
        rt_quantity: Any,
        da_offer: Any = 0.0,
        rt_offer: Any = 0.0,
        *,
        names: Sequence[str] | None = None,
    ) -> Self:
        trades = tuple.__new__(cls, (da_price, rt_price, da_quantity, rt_quantity, da_offer, rt_offer))
        trades._names = None if names is None else tuple(names)
        return trades

    @property
    def names(self) -> tuple[str, ...]:
        """The participants. Each part of a split producer has the producer's name."""
        if self._names is None:  # a rule that found no one here would pay the wrong amounts in silence
            raise InputError("these trades have no names; give Trades its names, or Market its producer_names")
        return self._names

    def _replace(self, /, **changes: Any) -> Self:
        names = changes.pop("names", self._names)
        return type(self)(*super()._replace(**changes), names=names)

    __replace__ = _replace

    def at_market_prices(self) -> Payment:
        return Payment(self.da_price * self.da_quantity, self.rt_price * self.rt_quantity)


class LinearPayoff(NamedTuple):
    """A producer's expected payment at market prices, as a line in its commitment while the prices stand still."""

    day_ahead: Any  # λᴰ
    real_time: Any  # E[λᴿ]
    revenue: Any  # E[λᴿ·x], which holds the covariance of the price with the output

    @property
    def slope(self) -> Any:
        return self.day_ahead - self.real_time

    def at(self, commitment: Any) -> Any:
        return self.slope * commitment + self.revenue


class SettlementRule:
    """Pays everyone the LMPs, as in the paper. For another rule, subclass it and override either method.

    The history, the learners and every expected payoff are paid by these two methods. What they leave over or cost,
    against the LMPs, goes to the operator's account. Each pays a participant from its own trades alone.
    """

    def producers(self, trades: Trades) -> Payment:
        return trades.at_market_prices()

    def generators(self, trades: Trades) -> Payment:
        return trades.at_market_prices()

    @property
    def is_linear(self) -> bool:
        """Whether `LinearPayoff` is a producer's expected payment, which allows a much faster search."""
        return type(self).producers is SettlementRule.producers

    @property
    def is_custom_for_generators(self) -> bool:
        """If not, real time pays a generator that stands still nothing, and one at its true margin only its cost."""
        return type(self).generators is not SettlementRule.generators

    @property
    def is_standard(self) -> bool:
        return self.is_linear and type(self).generators is SettlementRule.generators


STANDARD = SettlementRule()


def last_resort_cost(resort: Floats, shed_price: Any, spill_price: Any) -> Any:
    """What shedding (resort > 0) and spilling in real time add to the system cost."""
    return total(np.where(resort > 0, shed_price, spill_price) * resort)
