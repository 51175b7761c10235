"""Levers that take only a few evenly spaced values."""

from typing import Any

import numpy as np

from ...iso.arrays import Floats, Ints

DIGITS = 12  # so that a step is the number that a user would type, such as 1.4


def step_values(low: Any, high: Any, steps: Any, index: Any) -> Floats:
    """The values at these places among the `steps` from `low` to `high`, both included."""
    between = np.round(low + (high - low) * index / (steps - 1), DIGITS)
    return np.asarray(np.where(index <= 0, low, np.where(index >= steps - 1, high, between)))


def nearest_open(values: Floats, low: Floats, high: Floats, steps: Ints) -> Floats:
    """Within the bounds, and on a step where `steps` is not 0. The last axis follows the levers."""
    inside = np.asarray(np.minimum(np.maximum(values, low), high))
    if steps.any() and len(own := np.flatnonzero((steps > 0) & (high > low))):
        index = np.round((inside[..., own] - low[own]) / (high[own] - low[own]) * (steps[own] - 1))
        inside[..., own] = step_values(low[own], high[own], steps[own], index)
    return inside
