"""The day-ahead price at a producer's bus as its commitment moves: straight within a pattern, so traced exactly."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .kernel import Leg, walk
from .market import Market


class Stretch(NamedTuple):
    """A range of one producer's commitment with one day-ahead pattern. Its ends lie just inside the borders."""

    start: float
    end: float
    start_price: float
    end_price: float
    lines: tuple[int, ...]  # the congested ones
    drives_last_resort: bool


def border_margin(market: Market) -> float:
    """How far from a border, in MW, a commitment is safely on its own side of it."""
    return 1e-6 * (len(market.load) + 5)


def trace_price(market: Market, commitments: Floats, producer: int, low: float, high: float) -> list[Stretch]:
    """Every stretch between `low` and `high`, in order.

    An open end stops where the producer's own price reaches the cap or the floor: beyond, the ISO only sheds or spills
    at its bus, and the payoff cannot rise. Without that last resort, it stops where the market turns infeasible.
    """
    sample, margin = np.array(commitments, dtype=float), border_margin(market)
    sample[producer] = min(max(sample[producer], low), high)
    left, right = (
        [_stretch(leg) for leg in walk(market.day_ahead_problem, sample, producer, way, stop, margin)]
        for way, stop in ((-1, low), (1, high))
    )
    if left and right and left[0].end == right[0].start and left[0].lines == right[0].lines:  # one pattern, seen twice
        right[0] = right[0]._replace(start=left[0].start, start_price=left[0].start_price)
        del left[0]
    return left[::-1] + right


def _stretch(leg: Leg) -> Stretch:
    end_price, resort = leg.price + (leg.end - leg.start) * leg.slope, bool(leg.moves_last_resort)
    if leg.end < leg.start:
        return Stretch(leg.end, leg.start, end_price, leg.price, leg.lines, resort)
    return Stretch(leg.start, leg.end, leg.price, end_price, leg.lines, resort)
