"""The region of samples on which one pattern is optimal, and a sweep that settles every sample inside it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..grid import Grid
from ..security import Security
from .closed_form import Affine, pattern_rows, solve_pattern
from .compiled import cached_in_order
from .problem import LEAST, MOST, PREFERRED, Problem

_Slopes = tuple[Affine, Floats]  # how a pattern's solution, and its flows, follow each source
BORDER = 1e-3  # MW. Samples this near a border go to Newton's method, which decides on which side they fall.


class _Outages(NamedTuple):
    """The limits after an outage are too many to list. Their conditions come from the flows, when they are needed."""

    security: Security
    flow: Floats
    flow_slope: Floats  # lines × sources
    binding: Ints

    def conditions(self, spread: Floats) -> tuple[Floats, Floats]:
        """The slack and tilt of those that may fail when each source moves by up to its `spread`."""
        security = self.security
        near = np.setdiff1d(security.within_reach(self.flow, np.abs(self.flow_slope) @ spread), self.binding)
        flow, rating, slope = (
            security.flows(self.flow, near),
            security.rating(near),
            security.flows(self.flow_slope.T, near).T,
        )
        return _moving(np.r_[rating - flow, rating + flow], np.vstack([-slope, slope]))


def _moving(slack: Floats, tilt: Floats) -> tuple[Floats, Floats]:
    """The other conditions held at the seed, so they hold everywhere."""
    moving = np.isfinite(slack) & (np.abs(tilt).sum(axis=1) > 1e-10)
    return slack[moving], tilt[moving]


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
    outages: _Outages

    def _conditions(self, spread: Floats) -> tuple[Floats, Floats]:
        if not self.outages.security.outage_limits:
            return self.slack, self.tilt
        slack, tilt = self.outages.conditions(spread)
        return np.r_[self.slack, slack], np.vstack([self.tilt, tilt])

    def reach(self, direction: Floats) -> float:
        """How far the seed can move in a direction before the pattern changes."""

        def until_failure(slack: Floats, tilt: Floats) -> float:
            rate = tilt @ direction
            closing = rate < -1e-10
            return float(np.min(np.maximum(slack[closing], 0) / -rate[closing], initial=np.inf))

        return until_failure(*self._conditions(np.abs(direction) * min(until_failure(self.slack, self.tilt), 1e9)))

    def settle(
        self, samples: Floats, box: Floats, todo: Ints, price_bus: Ints, prices: Floats, detail: Floats
    ) -> Flags:
        """Fill the rows of the samples `todo` that are inside, and say which those are. `box` bounds the samples."""
        least, most = box
        slack, tilt = self._conditions(np.abs(box - self.seed).max(axis=0) + BORDER)
        offset = slack - tilt @ self.seed - BORDER * np.abs(tilt).sum(axis=1)
        lowest = offset + np.minimum(tilt * least, tilt * most).sum(axis=1)
        risky = np.flatnonzero(lowest < 0)
        risky = risky[np.argsort(slack[risky] / (np.abs(tilt[risky]) @ (most - least) + 1e-12))]
        inside = _inside(offset[risky], tilt[risky], samples, todo)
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
    marginal, resort_bus, binding, *_ = problem.split(basis.astype(float))
    at, security = problem.split(detail), rules.grid.security
    limits, shadow = at.priced_limits()
    places = np.r_[binding.nonzero()[0], np.flatnonzero(limits >= len(binding))]
    units, buses, lines = marginal.nonzero()[0], resort_bus.nonzero()[0], limits[places]
    pattern = np.concatenate([unit_bus[units], buses]), np.concatenate([slope[units], np.zeros(len(buses))])
    slopes = _slopes(rules.grid, rules.softness, *(a.tobytes() for a in (lines, *pattern, problem.source_bus)))
    if slopes is None:
        return None

    affine, flow = slopes
    change = np.zeros((len(seed), problem.detail_size))
    by, shadow_slope = problem.split(change), np.zeros((len(seed), len(limits)))
    by.output[:, units], by.resort[:, buses] = affine.output[: len(units)].T, affine.output[len(units) :].T
    by.flow[:], shadow_slope[:, places] = flow.T, affine.shadow.T
    by.shadow[:], by.after_outage[:, security.most_binding :] = np.split(shadow_slope, [len(binding)], axis=1)

    held = np.flatnonzero((marginal == 0) & (low < high))
    side = np.where(at.output[held] >= high[held], 1.0, -1.0)
    margin = lmp[unit_bus[held]] - price[held] - slope[held] * at.output[held]
    shedding = np.where(lmp[buses] >= rules.cap, 1.0, -1.0)
    direction = np.sign(security.flows(at.flow, lines))
    loose = np.flatnonzero(np.isfinite(rules.limits[MOST]) & (binding == 0))
    capped = slice(len(rules.grid.buses))
    conditions = [
        (at.output[units] - low[units], by.output.T[units]),
        (high[units] - at.output[units], -by.output.T[units]),
        (side * margin, side[:, None] * affine.lmp[unit_bus[held]]),
        (shedding * at.resort[buses], shedding[:, None] * by.resort.T[buses]),
        (direction * shadow[places], direction[:, None] * affine.shadow),
        (at.flow[loose] - rules.limits[LEAST, loose], by.flow.T[loose]),
        (rules.limits[MOST, loose] - at.flow[loose], -by.flow.T[loose]),
        (rules.cap - lmp[capped], -affine.lmp[capped]),
        (lmp[capped] - rules.floor, affine.lmp[capped]),
    ]
    slack, tilt = _moving(*map(np.concatenate, zip(*conditions, strict=True)))
    lmp_slope = np.where(np.abs(affine.lmp) > 1e-13, affine.lmp, 0.0)
    return Region(seed, slack, tilt, lmp, lmp_slope, detail, change.T, _Outages(security, at.flow, flow, lines))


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
