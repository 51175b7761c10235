"""The day-ahead price at a producer's bus as its commitment moves: straight within a pattern, so traced exactly."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats
from .kernel.dispatch import region_of, solve_one
from .kernel.problem import CONGESTED, UNBOUNDED
from .market import Market

FARTHEST = 1e9  # MW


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
    start = min(max(float(commitments[producer]), low), high)
    left = _walk(market, commitments, producer, start, low, -1.0)
    right = _walk(market, commitments, producer, start, high, 1.0)
    if left and right and left[0].end == right[0].start and left[0].lines == right[0].lines:  # one pattern, seen twice
        right[0] = right[0]._replace(start=left[0].start, start_price=left[0].start_price)
        del left[0]
    return left[::-1] + right


def _walk(market: Market, commitments: Floats, producer: int, at: float, stop: float, way: float) -> list[Stretch]:
    problem, bus, margin = market.day_ahead_problem, market.producer_bus[producer], border_margin(market)
    direction = way * np.eye(len(commitments))[producer]
    last_price = market.rules.floor if way > 0 else market.rules.cap
    stretches: list[Stretch] = []
    stride = margin
    while abs(at) < FARTHEST:
        sample = commitments.copy()
        sample[producer] = at
        solution = solve_one(problem, sample)
        if np.abs(solution.lmp).max() >= UNBOUNDED:
            break
        region = region_of(problem, sample, solution)
        price, left = float(solution.lmp[bus]), abs(stop - at)
        reach = region.reach(direction) if region else 0.0
        finished = reach > left or (price == last_price and left == np.inf)
        length = (left if left < np.inf else min(reach, 1.0)) if finished else max(reach - margin, 0.0)
        length = min(length, FARTHEST)
        slope = float(region.lmp_slope[bus, producer]) if region else 0.0
        resort = region is not None and np.abs(problem.split(region.detail_slope[:, producer]).resort).max() > 1e-9
        lines = tuple(np.flatnonzero(np.abs(problem.split(solution.detail).shadow) > CONGESTED).tolist())
        ends = sorted([(at, price), (stop if length == left else at + way * length, price + way * length * slope)])
        stretches.append(Stretch(ends[0][0], ends[1][0], ends[0][1], ends[1][1], lines, bool(resort)))
        if finished or left == 0:
            break
        stride = margin if reach > margin else 2 * stride  # on a border or a singular pattern, step off it
        at = at + way * (reach + stride) if reach + stride < left else stop
    return stretches
