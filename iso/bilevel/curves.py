"""The optimality conditions of a column of the dispatch, as a curve of its quantity against its price.

At its low bound a column takes any price below its marginal cost, at its high bound any above, and between them the
two are equal. That is one rising line of vertical, flat and sloped segments. Columns with one price add up.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..kernel import UNBOUNDED
from ..model.shape import Pieces


class Curve(NamedTuple):
    """Its vertices. Columns that tie share their segment in proportion to their widths."""

    price: Floats
    outputs: Floats  # vertices × columns

    @property
    def quantity(self) -> Floats:
        return np.asarray(self.outputs.sum(axis=1))

    def cut(self, measure: Floats, low: float, high: float) -> "Curve":
        """The part where a `measure`, which never falls from vertex to vertex, lies from `low` to `high`."""
        low, high = np.clip([low, high], measure[0], measure[-1])
        first, last = int(np.searchsorted(measure, low)), int(np.searchsorted(measure, high, side="right"))
        vertices = np.column_stack([self.price, self.outputs])

        def crossing(after: int, level: float) -> Floats:
            """From the nearer end, since the other may be a stand-in for infinity."""
            near, far = sorted((after - 1, after), key=lambda vertex: abs(measure[vertex] - level))
            share = (level - measure[near]) / (measure[far] - measure[near])
            return np.asarray(vertices[near] + share * (vertices[far] - vertices[near]))

        kept = [
            *([crossing(first, low)] if measure[first] > low else []),
            *vertices[first:last],
            *([crossing(last, high)] if measure[last - 1] < high else []),
        ]
        part = np.array(kept if len(kept) > 1 else 2 * kept)
        return Curve(part[:, 0], part[:, 1:])


def curve_of(pieces: Pieces) -> Curve:
    slope, price = pieces.slope, pieces.price
    low, high = np.maximum(pieces.low, -UNBOUNDED), np.minimum(pieces.high, UNBOUNDED)
    bottom, top = price + slope * low, price + slope * high
    levels = np.unique([bottom[low < high], top[low < high]] if (low < high).any() else 0.0)[:, None]
    between = np.clip((levels - price) / np.where(slope > 0, slope, 1.0), low, high)
    least = np.where(levels <= bottom, low, np.where(levels >= top, high, between))
    most = np.where(levels >= top, high, np.where(levels <= bottom, low, between))
    outputs = np.vstack([low, np.stack([least, most], axis=1).reshape(-1, len(low)), high])
    prices = np.r_[levels[0] - 2 * UNBOUNDED, levels.repeat(2), levels[-1] + 2 * UNBOUNDED]
    is_new = np.r_[True, (np.diff(prices) > 0) | np.diff(outputs, axis=0).any(axis=1)]
    if not (low < high).any():
        is_new[1:-1] = False
    return Curve(prices[is_new], outputs[is_new])
