"""Where extra draws should go: a normal distribution around the few outputs that make a mean uncertain.

A deviation moves the edge of a rare shortage a little. Its gain then hangs on the outputs in the thin band between the
two edges, which even widened draws seldom hit.
"""

from typing import NamedTuple

import numpy as np

from ...iso.arrays import Floats

OUTLIER = 10.0  # times the mean distance from the mean
REACH = 2.0  # times the band's own spread, since nearby deviations have their bands beside it


class Aim(NamedTuple):
    """In the space of the independent standard normals that the outputs are drawn from."""

    centre: Floats
    axes: Floats  # orthonormal, a row each
    spreads: Floats  # along them

    @classmethod
    def around_zero(cls, dimensions: int, spread: float) -> "Aim":
        return cls(np.zeros(dimensions), np.eye(dimensions), np.full(dimensions, spread))

    def move(self, normals: Floats) -> Floats:
        return np.asarray(self.centre + (normals * self.spreads) @ self.axes)

    def log_density(self, points: Floats) -> Floats:
        """Less a constant that all aims share."""
        normals = (points - self.centre) @ (self.axes.T / self.spreads)
        return np.asarray(-np.einsum("ij,ij->i", normals, normals) / 2 - np.log(self.spreads).sum())


def aim_at(normals: Floats, weights: Floats, values: Floats, error: float) -> Aim | None:
    """At the outliers among the values, or None if they leave less than `error` in the weighted mean."""
    apart = np.abs(values - weights @ values)
    parts = np.where(apart > OUTLIER * (np.abs(weights) @ apart), np.abs(weights) * apart, 0.0)
    if not normals.size or np.linalg.norm(parts) <= error:
        return None
    chosen = (parts > 0) & (normals @ normals[parts.argmax()] >= 0)  # a shortage and a glut lie on opposite sides
    shares, points = parts[chosen] / parts[chosen].sum(), normals[chosen]
    centre = shares @ points
    if 1 / (shares @ shares) < 2 * len(centre):  # too few to show a shape
        return Aim.around_zero(len(centre), 1.0)._replace(centre=centre)
    squares, axes = np.linalg.eigh((points - centre).T * shares @ (points - centre))
    spreads = np.sqrt(np.maximum(squares, 1e-4))
    return Aim(centre, axes.T[::-1], np.minimum(REACH * spreads, np.maximum(spreads, 1.0))[::-1])
