"""What a joined day adds to the history's tables."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...iso.arrays import Flags, Floats, Ints, total
from ...iso.outcome import DayShare, Outcome

if TYPE_CHECKING:
    from ...iso.day.clearing import Hour


class DayRecord(NamedTuple):
    on: Flags
    startup_cost: Floats
    make_whole: Floats
    stored: Floats
    set_by: list[str]
    gap: float
    storage_cost: Floats

    @staticmethod
    def of(hour: "Hour") -> "DayRecord":
        hold = hour.market.hold
        assert hold is not None
        return DayRecord(
            hold.on, hold.startup_cost, hold.make_whole, hour.stored, hour.set_by, hour.gap, hold.storage_cost
        )


class DayColumns:
    """Each column is periods × rows."""

    def __init__(self, records: Sequence[DayRecord], storage_bus: Ints) -> None:
        on, startup_cost, make_whole, stored, set_by, gap, cost = zip(*records, strict=True)
        self._charge, self._discharge, self._level = np.array(stored).transpose(1, 0, 2)
        self.share = DayShare(storage_bus, self._discharge - self._charge, np.array(make_whole), np.array(cost))
        self.generators = {
            "on": np.array(on),
            "startup_cost": np.array(startup_cost),
            "make_whole": self.share.make_whole,
        }
        self.system = {name: total(self.generators[name]) for name in ("startup_cost", "make_whole")}
        self.system["mip_gap"] = np.array(gap)
        self.set_by = pa.array([label for labels in set_by for label in labels], pa.string()).dictionary_encode()

    def storage(self, outcome: Outcome) -> dict[str, Any]:
        price = outcome.day_ahead.lmp[:, self.share.storage_bus]
        flows = {"charge": self._charge, "discharge": self._discharge, "level": self._level}
        return flows | {"da_price": price, "payment": outcome.ledger.storage_payments, "cost": self.share.storage_cost}
