"""The outputs that stand in for a period's distribution, and means over them."""

from typing import NamedTuple

import numpy as np

from ...iso.arrays import Floats, by_name
from ...scenarios import Period
from ...scenarios.uncertainty.distributions import Table, sobol_normals
from .importance import Aim
from .memory import Memory

BLOCKS = 8
TAILS = (3.0, 4.5)  # standard deviations out that the widened draws aim at
_drawn = Memory(2**27)  # every hour of a series uses the same normals


class Sample(NamedTuple):
    """Outputs in blocks, each an estimate of its own. Their spread gives the error of a mean."""

    outputs: Floats  # samples × producers
    weights: Floats  # they add up to 1
    starts: tuple[int, ...]  # of the blocks
    is_exact: bool = False
    normals: Floats | None = None  # behind the outputs, where they were widened
    is_fresh: bool = False  # drawn for a certificate, to stand for the distribution

    @property
    def block_shares(self) -> Floats:
        return np.add.reduceat(self.weights, self.starts)

    def mean(self, values: Floats) -> Floats:
        """Along the last axis, as in `block_means`."""
        return np.asarray((values * self.weights).sum(axis=-1))

    def block_means(self, values: Floats) -> Floats:
        sums = np.add.reduceat(values * self.weights, self.starts, axis=-1)
        return np.asarray(sums / self.block_shares)

    def error(self, block_means: Floats) -> Floats:
        """The standard error of the mean."""
        if self.is_exact or len(self.starts) < 2:
            return np.full(block_means.shape[:-1], 0.0 if self.is_exact else np.nan)
        return np.asarray(np.std(block_means, ddof=1, axis=-1) / np.sqrt(len(self.starts)))

    def error_of_mean(self, values: Floats) -> float:
        return float(self.error(self.block_means(values)))


def plain_sample(period: Period, count: int) -> Sample:
    """`Period.sample`. Its blocks balance each other, so its errors err high."""
    outputs, exact = np.array(period.sample(count), order="C"), period.sample_is_exact(count)
    blocks = np.array_split(np.arange(len(outputs)), 1 if exact else min(BLOCKS, len(outputs)))
    return Sample(outputs, np.full(len(outputs), 1 / len(outputs)), tuple(int(block[0]) for block in blocks), exact)


def widened_sample(period: Period, count: int, seed: int, tails: bool = True, aims: tuple[Aim, ...] = ()) -> Sample:
    """Independent blocks that reach far into the tails, with weights that undo the widening. Seeds never overlap.

    Each of the `aims` adds half as many draws again.
    """
    if period.sample_is_exact(count):
        return plain_sample(period, count)
    order = by_name(period.producers)
    drawn = order[:1] if isinstance(period.distribution, Table) else order
    uncertain = (period.std[drawn] > 0) | (len(drawn) == 1)
    key = max(count // (4 * BLOCKS), 1), tuple((uncertain & tails).tolist()), seed
    if aims:
        normals, weights = _widened_normals(*key, aims)
    else:
        normals, weights = _drawn.recall(key, lambda: _widened_normals(*key, ()), 8 * count * (len(drawn) + 1))
    z = np.zeros((len(normals), len(order)))
    z[:, drawn] = normals
    starts, widened = tuple(range(0, len(z), len(z) // BLOCKS)), normals[:, uncertain] if tails else None
    return Sample(np.array(period.outputs(z), order="C"), weights, starts, normals=widened, is_fresh=True)


def _widened_normals(
    quarter: int, uncertain: tuple[bool, ...], seed: int, aims: tuple[Aim, ...]
) -> tuple[Floats, Floats]:
    """In each block, two quarters of the draws are plain, which bounds the weights, and one goes to each tail."""
    wide = np.array(uncertain)
    dimensions = int(wide.sum())
    spreads = [(2, 1.0), *((1, float(np.sqrt(1 + tail**2 / max(dimensions, 1)))) for tail in TAILS)]
    parts = [(share, Aim.around_zero(dimensions, spread)) for share, spread in spreads] + [(2, aim) for aim in aims]
    normals, weights = [], []
    for block in range(BLOCKS):
        first = 1 + len(spreads) * (seed * BLOCKS + block)  # seed 0 is the plain sample's
        seeds = [*range(first, first + len(spreads)), *(first + (i + 1) * 2**32 for i in range(len(aims)))]
        drawn = []
        for (share, aim), part_seed in zip(parts, seeds, strict=True):
            drawn.append(sobol_normals.__wrapped__(share * quarter, len(wide), part_seed).copy())
            drawn[-1][:, wide] = aim.move(drawn[-1][:, wide])
        z = np.vstack(drawn)
        densities = np.array([aim.log_density(z[:, wide]) for _, aim in parts])
        mixture = np.logaddexp.reduce(np.log([[share] for share, _ in parts]) + densities)
        normals.append(z)
        weights.append(_calibrated(np.exp(densities[0] - mixture), z) / BLOCKS)
    return np.vstack(normals), np.concatenate(weights)


def _calibrated(weights: Floats, z: Floats) -> Floats:
    """Weights that add up to 1 and, where there are draws enough, give every normal its true mean of 0."""
    weights = np.asarray(weights / weights.sum())
    return weights if len(z) < 32 * z.shape[1] else _tilted(weights, z.T, np.zeros(z.shape[1]))


def matched(sample: Sample, measures: Floats, block_means: Floats) -> Sample:
    """The same outputs, weighted so that each row of `measures` has these means. That makes them control variates."""
    blocks = np.split(np.arange(len(sample.weights)), sample.starts[1:])
    weights = [
        _tilted(sample.weights[block] * len(blocks), measures[:, block], means)
        for block, means in zip(blocks, block_means.T, strict=True)
    ]
    return sample._replace(weights=np.concatenate(weights) / len(blocks))


def _tilted(weights: Floats, measures: Floats, means: Floats) -> Floats:
    """The least change of the weights that gives these means. What the draws hardly vary in is left as it is."""
    now = measures @ weights
    size = np.sqrt((measures - now[:, None]) ** 2 @ weights) + 1e-9 * (1 + np.abs(now))
    centred = (measures - now[:, None]) / size[:, None]
    tilt = np.linalg.solve((centred * weights) @ centred.T + 1e-7 * np.eye(len(now)), (means - now) / size)
    return np.asarray(weights * (1 + tilt @ centred))
