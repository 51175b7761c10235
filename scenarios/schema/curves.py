"""Piecewise-linear cost curves."""

from itertools import pairwise

import numpy as np

Points = tuple[tuple[float, float], ...]

_ROUNDING = 1e-4  # of the curve's largest cost


def convex_curve(points: Points) -> Points:
    """The curve, with dents that come from rounding lifted to the upper envelope of its segments."""
    power, cost = np.array(points).T
    if (np.diff(power) < 1e-9).any():
        raise ValueError("its points must be (MW, $) with MW rising from each point to the next")
    slope = np.diff(cost) / np.diff(power)
    if (np.diff(slope) >= 0).all():
        return points
    envelope = (cost[:-1] + slope * (power[:, None] - power[:-1])).max(axis=1)
    if (envelope - cost).max() > _ROUNDING * np.abs(cost).max():
        dent = int(np.diff(slope).argmin())
        falls = f"from {slope[dent]:g} to {slope[dent + 1]:g} $/MWh at {power[dent + 1]:g} MW"
        raise ValueError(f"must be convex, but its slope falls {falls}")
    hull: list[tuple[float, float]] = []
    for point in zip(power.tolist(), envelope.tolist(), strict=True):
        hull.append(point)
        while len(hull) > 2 and not _bends_up(hull[-3:]):
            del hull[-2]
    return tuple(hull)


def _bends_up(three: list[tuple[float, float]]) -> bool:
    first, second = ((b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(three))
    return second - first > 1e-12 * abs(first)
