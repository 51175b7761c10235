"""What a generator offers to the ISO."""

import math
from itertools import pairwise
from typing import Any, Literal, NamedTuple


class Offer(NamedTuple):
    """A generator's costs and limits for one period. Change one with `offer._replace(beta=25)`.

    The cost is ½·alpha·q² + beta·q + constant or, when `curve` is given, the convex piecewise-linear curve through
    its (MW, $) points, continued straight past both ends. `bus` indexes the grid's buses.
    """

    name: str
    bus: int
    market: Literal["da", "rt", "both"] = "both"
    alpha: float = 0.0
    beta: float = 0.0
    constant: float = 0.0
    curve: tuple[tuple[float, float], ...] | None = None
    rt_alpha: float | None = None
    rt_beta: float | None = None
    ramp_cost: float = 0.0
    min: float = -math.inf
    max: float = math.inf
    ramp: float = math.inf


class BentCurve(tuple[Any, ...]):
    """The `curve` of an offer that the ISO has lowered: its marginal price in straight pieces, which may slope.

    A piece is its first and last MW, and then a slope and a price at no output for each market.
    """

    __slots__ = ()


def no_load_cost(curve: tuple[tuple[float, float], ...]) -> float:
    """A convex curve's cost at no output."""
    return max(a[1] - (b[1] - a[1]) / (b[0] - a[0]) * a[0] for a, b in pairwise(curve))


def demand_bid(name: str, bus: int, value: float, slope: float, most: float) -> Offer:
    """A demand, as the ISO clears it: an offer of negative output, whose cost is minus the worth of what it buys."""
    return Offer(name, bus, "da", slope, value, min=-most, max=0.0)
