"""What contracts, an offer cap and mitigation add to the history."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...iso.arrays import Floats
from ...iso.contracts import UNMETERED, Contracts
from ...iso.ledger import Ledger
from ...iso.mitigation.cuts import Cuts
from ..iso_agent import IsoAgent


class Terms(NamedTuple):
    """What the contracts of a stretch of periods have in common."""

    names: tuple[str, ...] = ()
    sellers: tuple[str, ...] = ()
    buyers: tuple[str | None, ...] = ()
    bus: tuple[int, ...] = ()

    @classmethod
    def of(cls, contracts: Contracts | None) -> "Terms":
        return cls(*contracts[:3], tuple(contracts.bus.tolist())) if contracts else cls()

    def at(self, volumes: Floats, strikes: Floats) -> Contracts:
        """With the MW that were settled in each period, metered or not."""
        unmetered = np.full(len(self.names), UNMETERED)
        return Contracts(*self[:3], np.array(self.bus, dtype=np.int64), volumes, strikes, unmetered, unmetered)


def settled_terms(iso: IsoAgent) -> Sequence[Floats]:
    """The MW and the strikes of the latest period."""
    if not (contracts := iso.market.contracts):
        return ()
    return (
        iso.outcome.ledger.contract_volumes if contracts.are_metered and iso.outcome else contracts.mw,
        contracts.strike,
    )


def contract_columns(contracts: Contracts, ledger: Ledger) -> dict[str, Any]:
    prices = ledger.day_ahead.lmp[:, contracts.bus]
    return {"mw": contracts.mw, "strike": contracts.strike, "da_price": prices, "payment": ledger.contract_payments}


def cut_columns(cuts: Cuts) -> dict[str, Any]:
    """The flags were recorded as numbers."""
    return cuts._asdict() | {"capped": cuts.capped > 0, "mitigated": cuts.mitigated > 0}
