"""Whose offers the ISO lowered, and from what to what."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..supply import DA_PRICE, DA_SLOPE, END, START, Supply


class Cuts(NamedTuple):
    """Each follows the generators. The prices are those of the last MW offered, and NaN for an offer that stands.

    Where only earlier MW were lowered, they are those of the MW that fell most.
    """

    capped: Flags
    mitigated: Flags
    offered_price: Floats
    allowed_price: Floats

    @classmethod
    def none(cls, count: int) -> "Cuts":
        return cls(*np.zeros((2, count), dtype=bool), *np.full((2, count), np.nan))

    @classmethod
    def between(cls, offered: Supply, allowed: Supply, capped: Flags, mitigated: Flags, most: float) -> "Cuts":
        """An offer without a `max` ends at `most` MW."""
        prices = np.full((2, len(capped)), np.nan)
        for g in np.flatnonzero(capped | mitigated).tolist():
            top = allowed.max[g] if np.isfinite(allowed.max[g]) else most
            ends = np.clip(np.r_[0.0, allowed.pieces[END, allowed.owner == g]], min(top, 0.0), top)
            before, after = (_price_up_to(supply, g, ends) for supply in (offered, allowed))
            place = -1 if before[-1] > after[-1] + 1e-6 else (before - after).argmax()
            prices[:, g] = before[place], after[place]
        return cls(capped, mitigated, *prices)

    def named(self, names: Sequence[str]) -> dict[str, dict[str, Any]]:
        """By generator that was lowered: the last `rule` that did so, and the two prices."""
        return {
            names[g]: {"rule": "mitigation" if self.mitigated[g] else "offer cap"}
            | {"offered_price": float(self.offered_price[g]), "allowed_price": float(self.allowed_price[g])}
            for g in np.flatnonzero(self.capped | self.mitigated).tolist()
        }


def _price_up_to(supply: Supply, g: int, megawatts: Floats) -> Floats:
    pieces = supply.pieces[:, supply.owner == g]
    own = pieces[:, np.maximum(pieces[START].searchsorted(megawatts) - 1, 0)]
    return np.asarray(own[DA_PRICE] + own[DA_SLOPE] * megawatts)
