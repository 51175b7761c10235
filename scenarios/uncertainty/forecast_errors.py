"""The distribution of forecast errors for each hour, fitted only on the days before it."""

from typing import NamedTuple

import numpy as np

from ...iso.arrays import Floats, Ints
from ..schema.spec import HOURS
from .distributions import clipped_moments

LEVELS = 5  # equal bands of forecast over capacity; a forecast of exactly 0 has a band of its own
PRIOR_HOURS = 24  # the prior counts as this many observed hours, in each band and in the correlation


class ErrorFit(NamedTuple):
    """The mean and std of actual − forecast in each hour."""

    bias: Floats
    std: Floats


def fit_errors(forecast: Floats, actual: Floats, capacity: float, prior_share: float, window: int) -> ErrorFit:
    """One producer's errors. The prior has no bias, and a std of `prior_share` of the forecast."""
    error = actual - forecast
    bias, variance = np.zeros(len(error)), (prior_share * forecast) ** 2
    for first in range(HOURS, len(error), HOURS):
        past, today = slice(max(first - window * HOURS, 0), first), slice(first, first + HOURS)
        scale = capacity if np.isfinite(capacity) else forecast[past].max()
        band, now = (_band(forecast[hours], scale) for hours in (past, today))
        count, total, squares = (np.bincount(band, error[past] ** power, LEVELS + 1)[now] for power in (0, 1, 2))
        bias[today] = total / (count + PRIOR_HOURS)
        variance[today] = (squares + PRIOR_HOURS * variance[today]) / (count + PRIOR_HOURS) - bias[today] ** 2
    # A band's bias could carry a forecast at its edge onto a bound, where the output would seem certain.
    bias = np.clip(bias, -0.9 * forecast, 0.9 * (capacity - forecast))
    return ErrorFit(bias, np.sqrt(np.maximum(variance, 0)))


def _band(forecast: Floats, scale: float) -> Ints:
    return np.minimum(np.ceil(forecast / max(scale, 1e-9) * LEVELS), LEVELS).astype(np.int64)


def fit_correlation(errors: Floats, prior: Floats) -> Floats:
    """The correlation of past errors (hours × producers), drawn toward the prior."""
    if not len(errors):
        return prior
    centred = errors - errors.mean(axis=0)
    size = np.sqrt((centred**2).sum(axis=0))
    unit = centred / np.where(size > 1e-9, size, np.inf)
    observed = np.einsum("hi,hj->ij", unit, unit)  # not BLAS, whose rounding depends on its threads
    np.fill_diagonal(observed, 1.0)
    blended: Floats = (len(errors) * observed + PRIOR_HOURS * prior) / (len(errors) + PRIOR_HOURS)
    return blended


def match_clipped(mean: Floats, std: Floats, capacity: Floats) -> tuple[Floats, Floats]:
    """The center and spread of a normal that has this mean, and nearly this std, after clipping to [0, capacity].

    Clipping a normal with the fitted moments would push every low forecast's output up, and every high one's down.
    Close to a bound a large std is out of reach, so the spread stops at three times the std.
    """
    mean = np.clip(mean, 0, capacity)
    spread = np.where(np.minimum(mean, capacity - mean) > 1e-6 * std, std, 0.0)
    center = mean
    for _ in range(6):
        center = _center_for(mean, spread, capacity, center, 3)
        reached = clipped_moments(center, spread, capacity)[1]
        spread = np.minimum(spread * std / np.maximum(reached, 1e-12), 3 * std)
    return _center_for(mean, spread, capacity, center, 12), spread


def _center_for(mean: Floats, spread: Floats, capacity: Floats, center: Floats, steps: int) -> Floats:
    """Newton's method: the clipped mean's slope in the center is the chance of no clipping."""
    for _ in range(steps):
        reached, _, inside = clipped_moments(center, spread, capacity)
        center = center + np.clip((mean - reached) / np.maximum(inside, 1e-12), -spread, spread)
    return center
