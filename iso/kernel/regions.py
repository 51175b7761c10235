"""The region of samples on which one pattern is optimal, and a sweep that settles every sample inside it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..grid import Grid
from .closed_form import Affine, pattern_rows, solve_pattern
from .compiled import cached_in_order
from .problem import LEAST, MOST, PREFERRED, Problem

_Slopes = tuple[Affine, Floats]  # how a pattern's solution, and its flows, follow each source
BORDER = 1e-3  # MW. Samples this near a border go to Newton's method, which decides on which side they fall.


@dataclass(frozen=True)
class Region:
    """Around `seed`, the pattern is optimal while slack + tilt·(sample − seed) ≥ 0, and the solution is affine."""

    seed: Floats
    slack: Floats
    tilt: Floats
    lmp: Floats
    lmp_slope: Floats
    detail: Floats
    detail_slope: Floats

    def reach(self, direction: Floats) -> float:
        """How far the seed can move in a direction before the pattern changes."""
        rate = self.tilt @ direction
        closing = rate < -1e-10
        return float(np.min(np.maximum(self.slack[closing], 0) / -rate[closing], initial=np.inf))

    def settle(
        self, samples: Floats, box: Floats, todo: Ints, price_bus: Ints, prices: Floats, detail: Floats
    ) -> Flags:
        """Fill the rows of the samples `todo` that are inside, and say which those are. `box` bounds the samples."""
        least, most = box
        offset = self.slack - self.tilt @ self.seed - BORDER * np.abs(self.tilt).sum(axis=1)
        lowest = offset + np.minimum(self.tilt * least, self.tilt * most).sum(axis=1)
        risky = np.flatnonzero(lowest < 0)
        risky = risky[np.argsort(self.slack[risky] / (np.abs(self.tilt[risky]) @ (most - least) + 1e-12))]
        inside = _inside(offset[risky], self.tilt[risky], samples, todo)
        found = todo[inside]
        _evaluate(self.lmp[price_bus], self.lmp_slope[price_bus].T.copy(), self.seed, samples, found, prices)
        if detail.shape[1]:
            _evaluate(self.detail, self.detail_slope.T.copy(), self.seed, samples, found, detail)
        return inside


@lru_cache(maxsize=32)
def _slopes(grid: Grid, softness: float, lines: bytes, bus: bytes, slope: bytes, source_bus: bytes) -> _Slopes | None:
    """Arrays come as bytes, to be a key. A search meets the same few patterns again and again."""
    congested, marginal, sources = (np.frombuffer(indices, np.int64) for indices in (lines, bus, source_bus))
    rows = pattern_rows(grid, congested)
    affine = solve_pattern(grid, rows, marginal, np.frombuffer(slope), -rows[:, sources], softness=softness)
    if affine is None:
        return None
    injection = np.zeros((grid.node_count, len(sources)))
    injection[sources, np.arange(len(sources))] = 1.0
    np.add.at(injection, marginal, affine.output)
    return affine, grid.flow_change(grid.from_nodes(injection))


def region_around(problem: Problem, seed: Floats, lmp: Floats, detail: Floats, basis: Flags) -> Region | None:
    """The region of a solved sample, from its pattern's closed form. None if the pattern is singular."""
    rules, unit_bus = problem.rules, problem.unit_bus
    slope, price, low, high = problem.units[:PREFERRED]
    marginal, resort_bus, binding, _ = problem.split(basis.astype(float))
    units, buses, lines = marginal.nonzero()[0], resort_bus.nonzero()[0], binding.nonzero()[0]
    pattern = np.concatenate([unit_bus[units], buses]), np.concatenate([slope[units], np.zeros(len(buses))])
    slopes = _slopes(rules.grid, rules.softness, *(a.tobytes() for a in (lines, *pattern, problem.source_bus)))
    if slopes is None:
        return None

    affine, flow = slopes
    change = np.zeros((len(seed), problem.detail_size))
    at, by = problem.split(detail), problem.split(change)
    by.output[:, units], by.resort[:, buses] = affine.output[: len(units)].T, affine.output[len(units) :].T
    by.flow[:], by.shadow[:, lines] = flow.T, affine.shadow.T

    held = np.flatnonzero((marginal == 0) & (low < high))
    side = np.where(at.output[held] >= high[held], 1.0, -1.0)
    margin = lmp[unit_bus[held]] - price[held] - slope[held] * at.output[held]
    shedding = np.where(lmp[buses] >= rules.cap, 1.0, -1.0)
    direction = np.sign(at.flow[lines])
    loose = np.flatnonzero(np.isfinite(rules.limits[MOST]) & (binding == 0))
    capped = slice(len(rules.grid.buses))
    conditions = [
        (at.output[units] - low[units], by.output.T[units]),
        (high[units] - at.output[units], -by.output.T[units]),
        (side * margin, side[:, None] * affine.lmp[unit_bus[held]]),
        (shedding * at.resort[buses], shedding[:, None] * by.resort.T[buses]),
        (direction * at.shadow[lines], direction[:, None] * affine.shadow),
        (at.flow[loose] - rules.limits[LEAST, loose], by.flow.T[loose]),
        (rules.limits[MOST, loose] - at.flow[loose], -by.flow.T[loose]),
        (rules.cap - lmp[capped], -affine.lmp[capped]),
        (lmp[capped] - rules.floor, affine.lmp[capped]),
    ]
    slack, tilt = map(np.concatenate, zip(*conditions, strict=True))
    moving = np.isfinite(slack) & (np.abs(tilt).sum(axis=1) > 1e-10)  # the rest held at the seed, so hold everywhere
    lmp_slope = np.where(np.abs(affine.lmp) > 1e-13, affine.lmp, 0.0)
    return Region(seed, slack[moving], tilt[moving], lmp, lmp_slope, detail, change.T)


@cached_in_order
def _inside(offset: Floats, tilt: Floats, samples: Floats, todo: Ints) -> Flags:
    inside = np.empty(len(todo), np.bool_)
    for n in range(len(todo)):
        i, holds = todo[n], True
        for c in range(len(offset)):
            value = offset[c]
            for k in range(samples.shape[1]):
                value += tilt[c, k] * samples[i, k]
            if value < 0:
                holds = False
                break
        inside[n] = holds
    return inside


@cached_in_order
def _evaluate(at_seed: Floats, slope: Floats, seed: Floats, samples: Floats, rows: Ints, out: Floats) -> None:
    for i in rows:
        for p in range(len(at_seed)):
            out[i, p] = at_seed[p]
        for k in range(len(seed)):
            step = samples[i, k] - seed[k]
            for p in range(len(at_seed)):
                out[i, p] += step * slope[k, p]
