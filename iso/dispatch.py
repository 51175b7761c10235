"""The working path: clear a batch by closed forms, then Newton's method, then the solver, whichever fits first."""

import logging
from typing import NamedTuple

import numpy as np

from .arrays import Flags, Floats, Ints
from .newton import TIED, UNSETTLED, settle
from .problem import Problem
from .regions import Region, region_around
from .solver import solve_with_clarabel
from .ties import tie_problem

log = logging.getLogger("gridnash")
_FIRST = np.zeros(1, dtype=np.int64)
_NO_SOURCES = np.zeros((1, 0))


class Batch(NamedTuple):
    prices: Floats  # samples × the buses asked for
    detail: Floats  # samples × `Problem.split`'s columns, or no columns
    status: Ints


class Solution(NamedTuple):
    lmp: Floats
    detail: Floats
    status: int
    basis: Flags | None  # None when only the solver could clear it


def _newton(
    problem: Problem, samples: Floats, todo: Ints, price_bus: Ints, out: Batch, near: Solution | None = None
) -> Flags:
    rules = problem.rules
    guess, basis = rules.guess, np.zeros(problem.detail_size, dtype=bool)
    if near is not None:
        basis = basis if near.basis is None else near.basis.copy()
        at, binding = problem.split(near.detail), problem.split(basis.astype(float)).flow
        shadow = np.sign(at.flow) * np.maximum(np.abs(at.shadow), 1e-12 * binding)
        guess = np.concatenate([near.lmp[rules.grid.reference], -shadow])
    settle(
        rules.grid.network, problem.units, problem.unit_bus, rules.limits, rules.constants, problem.fixed, rules.nudge,
        guess, problem.source_bus, samples, todo, price_bus, out.prices, out.detail, out.status, basis,
    )  # fmt: skip
    return basis


def solve_one(problem: Problem, sample: Floats, near: Solution | None = None) -> Solution:
    """Clear one sample. Without `near` it starts cold, so nothing cleared before can change even its last bit."""
    rules, samples = problem.rules, sample[None]
    out = Batch(np.empty((1, len(problem.fixed))), np.empty((1, problem.detail_size)), np.empty(1, dtype=np.int64))
    basis = _newton(problem, samples, _FIRST, rules.all_buses, out, near)
    if out.status[0] == UNSETTLED and near is not None:
        return solve_one(problem, sample)
    if out.status[0] == UNSETTLED:
        solved = Solution(*solve_with_clarabel(problem, sample), TIED, None)
        basis = _newton(problem, samples, _FIRST, rules.all_buses, out, solved)
        if out.status[0] == UNSETTLED:
            log.warning("a market was cleared by the solver alone, so its prices are less exact")
            return solved
    return Solution(out.prices[0], out.detail[0], int(out.status[0]), basis)


def region_of(problem: Problem, sample: Floats, solution: Solution) -> Region | None:
    if solution.basis is None:
        return None
    return region_around(problem, sample, solution.lmp, solution.detail, solution.basis)


def solve_batch(problem: Problem, samples: Floats, price_bus: Ints, *, detail: bool = False) -> Batch:
    """Clear samples × sources. Ties in the dispatch are left as they fell; `solve_uniquely` settles them."""
    count = len(samples)
    out = Batch(
        np.empty((count, len(price_bus))),
        np.empty((count, problem.detail_size if detail else 0)),
        np.empty(count, dtype=np.int64),
    )
    todo = _settle_by_regions(problem, samples, price_bus, out)
    todo = todo[np.argsort(samples[todo].sum(axis=1))]  # neighbours in total output mostly share a pattern
    _newton(problem, samples, todo, price_bus, out)
    for i in todo[out.status[todo] == UNSETTLED]:
        solution = solve_one(problem, samples[i])
        out.prices[i], out.status[i] = solution.lmp[price_bus], solution.status
        out.detail[i] = solution.detail[: out.detail.shape[1]]
    return out


def _settle_by_regions(problem: Problem, samples: Floats, price_bus: Ints, out: Batch) -> Ints:
    """Sweep the batch with one closed form after another, while that beats Newton's method. Returns what is left."""
    todo = np.arange(len(samples))
    break_even = 60 + 8000 // (len(problem.fixed) + 10)  # samples that Newton clears in the time a region takes
    if len(todo) < 2 * break_even:
        return todo
    columns = samples.T.copy()
    box = np.array([columns.min(axis=1), columns.max(axis=1)])
    misses = 0
    while len(todo) > break_even and misses < 2:
        seed = samples[todo[(len(todo) - 1) * misses // 2]]
        solution = solve_one(problem, seed)
        region = region_of(problem, seed, solution)
        before = len(todo)
        if region is not None:
            out.status[todo] = solution.status
            todo = todo[~region.settle(samples, box, todo, price_bus, out.prices, out.detail)]
        misses = misses + 1 if before - len(todo) < break_even else 0
    return todo


def solve_uniquely(problem: Problem, sample: Floats) -> Solution:
    """`solve_one`, with a tied dispatch replaced by the one that `ties.py` describes."""
    solution = solve_one(problem, sample)
    if not solution.status & TIED:
        return solution
    shared, units, buses = tie_problem(problem, sample, solution.lmp, solution.detail)
    out = Batch(_NO_SOURCES, np.empty((1, shared.detail_size)), np.empty(1, dtype=np.int64))
    _newton(shared, _NO_SOURCES, _FIRST, _FIRST[:0], out)
    chosen, at = shared.split(out.detail[0]), problem.split(solution.detail)
    if out.status[0] == UNSETTLED or chosen.resort.any():
        log.debug("one tie was not shared out; its dispatch is optimal and repeatable all the same")
        return solution
    at.output[units], at.resort[buses] = chosen.output[: len(units)], chosen.output[len(units) :]
    at.flow[:] = chosen.flow
    return solution
