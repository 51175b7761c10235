"""Joint distributions of the producers' outputs. Each maps independent standard normals to outputs."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import betaincinv, ndtr, ndtri

from ...iso.arrays import Floats, Ints


class Copula:
    """Correlates normals through the symmetric square root, which a singular matrix has too."""

    def __init__(self, correlation: Floats, order: Ints) -> None:
        self.terms: list[tuple[int, Floats]] = []
        if np.count_nonzero(correlation) > len(order):
            values, vectors = np.linalg.eigh(correlation[np.ix_(order, order)])
            root = (vectors * np.sqrt(np.where(values > 1e-12, values, 0.0))) @ vectors.T
            self.terms = list(zip(order.tolist(), root[:, np.argsort(order)], strict=True))

    def correlate(self, z: Floats) -> Floats:
        if not self.terms:
            return z
        # A matrix product would round differently for different numbers of rows, and a resumed run would drift.
        mixed = np.zeros(z.shape)
        for source, weights in self.terms:
            mixed += z[..., source, None] * weights
        return mixed


@dataclass(frozen=True, eq=False)
class Normal:
    """Jointly normal, then clipped to [floor, ceiling]."""

    center: Floats
    spread: Floats
    floor: Floats
    ceiling: Floats
    copula: Copula

    def outputs(self, z: Floats) -> Floats:
        return np.minimum(np.maximum(self.center + self.spread * self.copula.correlate(z), self.floor), self.ceiling)


@dataclass(frozen=True, eq=False)
class Beta:
    """Beta on [0, capacity] with the given mean and std, joined by a normal copula."""

    mean: Floats
    std: Floats
    capacity: Floats
    copula: Copula

    def outputs(self, z: Floats) -> Floats:
        random = self.std > 0
        capacity = self.capacity[random]
        share = self.mean[random] / capacity
        # Past this concentration the quantile function fails, and the spread is far below a watt.
        weight = np.minimum(share * (1 - share) / np.maximum(self.std[random] / capacity, 1e-12) ** 2 - 1, 1e15)
        quantile = ndtr(self.copula.correlate(z)[..., random])
        outputs = np.broadcast_to(self.mean, z.shape).copy()
        outputs[..., random] = capacity * betaincinv(share * weight, (1 - share) * weight, quantile)
        return outputs


class Table:
    """Equally likely joint rows. One normal picks the row, in order of total output, which stratifies a sample."""

    def __init__(self, rows: Floats, order: Ints) -> None:
        self.rows = rows
        self._picker = int(order[0])
        self._ranked = np.argsort(np.ascontiguousarray(rows[:, order]).sum(axis=1), kind="stable")

    def outputs(self, z: Floats) -> Floats:
        rank = (ndtr(z[..., self._picker]) * len(self.rows)).astype(np.int64)
        picked: Floats = self.rows.take(self._ranked[np.minimum(rank, len(self.rows) - 1)], axis=0)
        return picked


Distribution = Normal | Beta | Table


def clipped_moments(center: Floats, spread: Floats, ceiling: Floats) -> tuple[Floats, Floats, Floats]:
    """The mean and std of a normal that is clipped to [0, ceiling], and the chance that it is not clipped."""
    scale = np.maximum(spread, 1e-100)
    low, high = np.clip(-center / scale, -40, 40), np.clip((ceiling - center) / scale, -40, 40)
    below, above = ndtr(low), ndtr(-high)
    at_low, at_high = (np.exp(-(end**2) / 2) / math.sqrt(2 * math.pi) for end in (low, high))
    inside = 1 - below - above
    first = low * below + high * above + at_low - at_high
    second = low**2 * below + high**2 * above + inside + low * at_low - high * at_high
    mean = np.clip(center + spread * first, 0, ceiling)
    mean = np.where(low == 40, 0.0, np.where(high == -40, ceiling, mean))
    return mean, spread * np.sqrt(np.maximum(second - first**2, 0)), inside


@lru_cache(maxsize=8)
def sobol_normals(count: int, dimensions: int, seed: int) -> Floats:
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, bits=30, rng=np.random.default_rng(seed)).random_base2((count - 1).bit_length())
    normals: Floats = ndtri(points[:count] + 2.0**-31)  # the middle of each cell, so never 0
    normals.flags.writeable = False
    return normals
