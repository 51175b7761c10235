"""Forward contracts. They are financial: each pays its seller (strike − λᴰ)·MW, and changes no dispatch."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Ints, total

UNMETERED = -1


class Contract(NamedTuple):
    """With no `buyer`, consumers are the other side. A metered one has the place of its `producer` or `generator`."""

    name: str
    seller: str
    buyer: str | None
    bus: int
    mw: float
    strike: float
    producer: int = UNMETERED
    generator: int = UNMETERED


class Contracts(NamedTuple):
    """The same as columns. `mw` and `strike` may have a first axis of periods."""

    names: tuple[str, ...]
    sellers: tuple[str, ...]
    buyers: tuple[str | None, ...]
    bus: Ints
    mw: Floats
    strike: Floats
    producer: Ints
    generator: Ints

    @classmethod
    def of(cls, rows: Sequence[Contract]) -> "Contracts | None":
        if not rows:
            return None
        names, sellers, buyers, bus, mw, strike, *metered = zip(*rows, strict=True)
        numbers = np.array(bus, dtype=np.int64), np.array(mw, dtype=float), np.array(strike, dtype=float)
        return cls(names, sellers, buyers, *numbers, *np.array(metered, dtype=np.int64))

    def sides(self, party: str | None) -> Floats:
        """1 where the party sells, −1 where it buys, and otherwise 0. None stands for the consumers."""
        return _sides(self.sellers, self.buyers, party)

    def among(self, parties: Iterable[str]) -> "Contracts | None":
        """Those that pay or cost one of the parties anything."""
        own = np.flatnonzero(sum(np.abs(self.sides(party)) for party in parties))
        if not len(own):
            return None
        texts = (tuple([column[i] for i in own.tolist()]) for column in self[:3])
        return Contracts._make((*texts, *(column[..., own] for column in self[3:])))

    @property
    def are_metered(self) -> bool:
        """Whether any is, so that what it pays depends on the outputs."""
        return bool((self.producer != UNMETERED).any() or (self.generator != UNMETERED).any())

    @property
    def metered_generators(self) -> Ints:
        return np.unique(self.generator[self.generator != UNMETERED])

    def volumes(self, outputs: Floats, generated: Floats | None = None) -> Floats:
        """The MW of each, from the producers' outputs and, in rising order, those of the `metered_generators`."""
        volumes = self.mw
        if (is_metered := self.producer != UNMETERED).any():
            volumes = np.where(is_metered, outputs[..., self.producer], volumes)
        if (is_metered := self.generator != UNMETERED).any():
            assert generated is not None
            volumes = np.where(
                is_metered, generated[..., self.metered_generators.searchsorted(self.generator)], volumes
            )
        return volumes

    def payments(self, prices: Floats, volumes: Floats) -> Floats:
        """To each one's seller, at the day-ahead price of its bus."""
        return (self.strike - prices) * volumes

    def income(self, party: str | None, payments: Floats) -> Floats:
        """What the party receives from them all."""
        return np.asarray(total(payments * self.sides(party)))


@lru_cache(maxsize=256)
def _sides(sellers: tuple[str, ...], buyers: tuple[str | None, ...], party: str | None) -> Floats:
    pairs = zip(sellers, buyers, strict=True)
    return np.array([(seller == party) - (buyer == party) for seller, buyer in pairs], dtype=float)
