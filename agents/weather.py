"""Realised outputs. They depend on the seed, the producer's name and the hour, and on nothing that anyone does."""

import hashlib

import numpy as np

from ..iso.arrays import Floats
from ..scenarios import Period

BLOCK = 1024  # periods drawn at once


def stream(seed: int, purpose: str, name: str, block: int = 0) -> np.random.Generator:
    """An independent random stream for each purpose and name."""
    key = np.frombuffer(hashlib.sha256(f"{purpose}/{name}".encode()).digest()[:16], dtype="<u4")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*key.tolist(), block)))


class Weather:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._drawn: tuple[Period, int, Floats] | None = None

    def outputs(self, period: Period, index: int) -> Floats:
        """Each producer's output in the run's `index`-th period: the series' own, if it has them."""
        if period.actual is not None:
            return period.actual
        block, row = divmod(index, BLOCK)
        if self._drawn is None or self._drawn[0] is not period or self._drawn[1] != block:
            normals = np.empty((BLOCK, len(period.producers)))
            for k, name in enumerate(period.producers):
                normals[:, k] = stream(self.seed, "weather", name, block).standard_normal(BLOCK)
            self._drawn = (period, block, np.ascontiguousarray(period.outputs(normals)))
        return np.asarray(self._drawn[2][row])
