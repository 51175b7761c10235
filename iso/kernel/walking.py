"""Move one source from pattern to pattern. Within each, its price is a straight line."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .dispatch import region_of, solve_one
from .newton import LEG_SIZE, Course, settle, stride_on
from .problem import CONGESTED, UNBOUNDED, Batch, Problem

AT_ONCE = 32  # legs in one call of the compiled code
_ROWS = np.arange(AT_ONCE)


class Leg(NamedTuple):
    """The part of a walk that lies in one pattern."""

    start: float
    price: float  # at the source's bus, at the start
    lines: tuple[int, ...]  # the congested ones
    feasible: bool
    end: float
    following: float  # the next leg's start; NaN if there is none
    stride: float
    slope: float
    moves_last_resort: float  # 1 or 0


def walk(problem: Problem, sample: Floats, source: int, way: float, stop: float, margin: float) -> list[Leg]:
    """The legs from `sample`, as its `source` goes up (`way` +1) or down (−1) to `stop`, `margin` MW off each border.

    It ends early where the market turns infeasible or, if `stop` is infinite, at the price cap or floor.
    """
    if not problem.rules.supported:
        raise NotImplementedError("a price can be traced only in a market that the kernel supports")
    last_price = problem.rules.floor if way > 0 else problem.rules.cap
    course = Course(int(source), float(way), float(stop), float(margin), float(last_price), float(margin))
    legs: list[Leg] = []
    sample = sample.copy()
    while True:
        legs += _compiled_legs(problem, sample, course) or [_plain_leg(problem, sample, course)]
        if not legs[-1].feasible:
            return legs[:-1]
        if math.isnan(legs[-1].following):
            return legs
        sample[source], course = legs[-1].following, course._replace(stride=legs[-1].stride)


def _compiled_legs(problem: Problem, sample: Floats, course: Course) -> list[Leg]:
    """The next legs, each found from the one before; none if Newton's method cannot settle the first."""
    rules, samples, legs = problem.rules, sample[None].repeat(AT_ONCE, axis=0), np.empty((AT_ONCE, LEG_SIZE))
    out = Batch.empty(AT_ONCE, len(problem.fixed), problem.detail_size)
    basis = np.zeros(problem.detail_size, dtype=bool)
    count = settle(problem, rules.guess, basis, samples, _ROWS, rules.all_buses, out, course, legs)
    if not count:
        return []
    lines: list[tuple[int, ...]] = [()] * count
    limits, shadow = problem.split(out.detail[:count]).priced_limits()
    is_congested = np.abs(shadow) > CONGESTED
    for i, line in sorted(zip(is_congested.nonzero()[0].tolist(), limits[is_congested].tolist(), strict=True)):
        lines[i] += (line,)
    starts, prices = samples[:count, course.source], out.prices[:count, problem.source_bus[course.source]]
    feasible = np.abs(out.prices[:count, : len(rules.grid.buses)]).max(axis=1) < UNBOUNDED
    return list(map(Leg, starts.tolist(), prices.tolist(), lines, feasible.tolist(), *legs[:count].T.tolist()))


def _plain_leg(problem: Problem, sample: Floats, course: Course) -> Leg:
    """One leg from a cold start and the pattern's closed form, with the solver to fall back on."""
    solution, source = solve_one(problem, sample), course.source
    region, bus = region_of(problem, sample, solution), problem.source_bus[source]
    start, price, reach, slope, resort = float(sample[source]), float(solution.lmp[bus]), 0.0, 0.0, False
    if region is not None:
        reach, slope = region.reach(course.way * np.eye(len(sample))[source]), float(region.lmp_slope[bus, source])
        resort = np.abs(problem.split(region.detail_slope[:, source]).resort).max() > 1e-9
    lines = tuple(problem.split(solution.detail).congested().tolist())
    feasible = bool(np.abs(solution.lmp[: len(problem.rules.grid.buses)]).max() < UNBOUNDED)
    end, following, stride = stride_on(course, course.stride, start, price, reach)
    return Leg(start, price, lines, feasible, end, following, stride, slope, float(resort))
