"""The firm that replies, and the markets that it may meet."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..bidding import Bidding
from ..contracts import Contracts
from ..levers import Lever
from ..levers.offered import Offered
from ..market import Market


class Case(NamedTuple):
    """One outcome of the rivals' play. The market holds their offers, and the firm's own before its levers."""

    probability: float
    market: Market
    commitments: Floats
    outputs: Floats


class Firm(NamedTuple):
    levers: Sequence[Lever]
    generators: Sequence[int]
    producers: Sequence[int]
    name: str = ""  # as its contracts have it
    stores: Sequence[int] = ()

    def acting(self, market: Market, values: Floats) -> Market:
        """The market when the levers have these values."""
        return Bidding(self.levers, market.supply.names).submitted(market, values)

    def paid(self, cases: Sequence[Case], values: Floats) -> float:
        """What the real market pays, in the mean."""
        ledgers = ((chance, self.acting(market, values).clear(*given).ledger) for chance, market, *given in cases)
        return sum(chance * float(ledger.by_player([self])[self.name]) for chance, ledger in ledgers)

    def contracts(self, market: Market) -> Contracts | None:
        return market.contracts and market.contracts.among([self.name])

    @property
    def box(self) -> Floats:
        """2 × levers."""
        return np.array([(lever.low, lever.high) for lever in self.levers], dtype=float).reshape(-1, 2).T

    @property
    def sets_quantity(self) -> list[bool]:
        return [isinstance(lever, Offered) for lever in self.levers]

    def effective_box(self, market: Market) -> Floats:
        """The same, without the MW that a generator cannot offer, or cannot withhold."""
        box, supply = self.box, market.supply
        for k in np.flatnonzero(self.sets_quantity).tolist():
            g = supply.names.index(self.levers[k].generator)
            box[:, k] = np.clip(box[:, k], supply.min[g], supply.max[g])
        return box
