"""The working path: clear a batch by closed forms, by Newton's method in two forms, or by the solver."""

import logging
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..errors import MarketError
from .newton import settle
from .problem import SETTLED, TIED, UNSETTLED, Batch, Problem
from .regions import Region, region_around
from .screened import settle_screened, suits_screening
from .ties import tie_problem

log = logging.getLogger("gridnash")
MANY = 200  # samples
_FIRST = np.zeros(1, dtype=np.int64)
_NO_SOURCES = np.zeros((1, 0))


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
        at = problem.split(near.detail)
        limits, shadow = at.priced_limits()
        binding = limits >= len(at.flow)
        binding[: len(at.flow)] = problem.split(basis.astype(float)).flow
        shadow = np.sign(rules.grid.security.flows(at.flow, limits)) * np.maximum(np.abs(shadow), 1e-12 * binding)
        guess = np.concatenate([near.lmp[rules.grid.reference], limits[shadow != 0], -shadow[shadow != 0]])
    settle(problem, guess, basis, samples, todo, price_bus, out)
    return basis


def solve_one(problem: Problem, sample: Floats, near: Solution | None = None) -> Solution:
    """Clear one sample. Without `near` it starts cold, so nothing cleared before can change even its last bit."""
    rules, samples = problem.rules, sample[None]
    if not rules.supported:
        from .solver import clear_on_model  # it loads cvxpy

        return Solution(*clear_on_model(problem, sample), SETTLED, None)
    out = Batch.empty(1, len(problem.fixed), problem.detail_size)
    basis = _newton(problem, samples, _FIRST, rules.all_buses, out, near)
    if out.status.item() == UNSETTLED:
        if near is not None:
            return solve_one(problem, sample)
        from .solver import solve_with_clarabel

        lmp, detail, accurate = solve_with_clarabel(problem, sample)
        solved = Solution(lmp, detail, TIED, None)
        basis = _newton(problem, samples, _FIRST, rules.all_buses, out, solved)
        if out.status[0] == UNSETTLED:
            if not accurate:
                raise MarketError("the market could not be solved accurately; look for numbers of very different sizes")
            log.warning("a market was cleared by the solver alone, so its prices are less exact")
            return solved
    return Solution(out.prices[0], out.detail[0], out.status.item(), basis)


def region_of(problem: Problem, sample: Floats, solution: Solution) -> Region | None:
    if solution.basis is None:
        return None
    return region_around(problem, sample, solution.lmp, solution.detail, solution.basis)


def solve_batch(problem: Problem, samples: Floats, price_bus: Ints, *, detail: bool = False) -> Batch:
    """Clear samples × sources. Ties in the dispatch are left as they fell; `solve_uniquely` settles them."""
    count = len(samples)
    out = Batch.empty(count, len(price_bus), problem.detail_size if detail else 0)
    todo = np.arange(count)
    if problem.rules.supported:
        if not problem.is_revised:  # or else the order is the caller's, with each revision's samples together
            in_bulk = count >= MANY
            todo = _settle_in_bulk(problem, samples, price_bus, out) if in_bulk else np.argsort(samples.sum(axis=1))
        _newton(problem, samples, todo, price_bus, out)
        todo = todo[out.status[todo] == UNSETTLED]
    for i in todo.tolist():
        solution = solve_one(problem.of_sample(i), samples[i])
        out.prices[i], out.status[i] = solution.lmp[price_bus], solution.status
        out.detail[i] = solution.detail[: out.detail.shape[1]]
    return out


def _settle_in_bulk(problem: Problem, samples: Floats, price_bus: Ints, out: Batch) -> Ints:
    """Use the methods that pay only for many samples. Returns the samples that they leave, in a good order."""
    columns = samples.T.copy()
    box = np.array([columns.min(axis=1), columns.max(axis=1)])
    screens = not out.detail.size and suits_screening(problem)
    # The samples that the next method clears in the time that a closed form takes.
    break_even = 500 if screens else 60 + 8000 // (len(problem.fixed) + 10)
    todo, misses = np.arange(len(samples)), 0
    while len(samples) >= 2 * break_even and len(todo) > break_even and misses < 2:
        seed = samples[todo[(len(todo) - 1) * misses // 2]]
        solution = solve_one(problem, seed)
        region = region_of(problem, seed, solution)
        before = len(todo)
        if region is not None:
            out.status[todo] = solution.status
            todo = todo[~region.settle(samples, box, todo, price_bus, out.prices, out.detail)]
        misses = misses + 1 if before - len(todo) < break_even else 0
    todo = todo[_neighbours_together(problem, samples[todo])]
    if screens and len(todo) >= MANY:
        out.status[todo] = SETTLED
        todo = todo[~settle_screened(problem, samples, box, todo, price_bus, out.prices)]
    return todo


def _neighbours_together(problem: Problem, samples: Floats) -> Ints:
    """An order in which each sample mostly has the pattern of the one before.

    A pattern depends mainly on the total output, and on the flow that the outputs add to the dearest congested line.
    The order snakes through strips of that plane.
    """
    total = samples @ np.ones(samples.shape[1])
    if len(samples) < 4 * MANY:
        return np.argsort(total)
    limits, shadow = problem.split(solve_one(problem, samples.mean(axis=0)).detail).priced_limits()
    if not shadow.any():
        return np.argsort(total)
    flow = samples @ problem.rules.grid.shift_factors(limits[[np.abs(shadow).argmax()]])[0, problem.source_bus]
    strip = np.floor(flow * np.sqrt(len(flow)) / (8 * flow.std() + 1e-3)).astype(np.int64)
    return np.argsort(strip * (2 * np.abs(total).max() + 1) + np.where(strip & 1, total, -total))


def solve_uniquely(problem: Problem, sample: Floats) -> Solution:
    """`solve_one`, with a tied dispatch replaced by the one that `ties.py` describes."""
    solution = solve_one(problem, sample)
    if not solution.status & TIED:
        return solution
    shared, units, buses = tie_problem(problem, sample, solution.lmp, solution.detail)
    out = Batch.empty(1, 0, shared.detail_size)
    _newton(shared, _NO_SOURCES, _FIRST, _FIRST[:0], out)
    chosen, at = shared.split(out.detail[0]), problem.split(solution.detail)
    if out.status[0] == UNSETTLED or chosen.resort.any():
        log.debug("one tie was not shared out; its dispatch is optimal and repeatable all the same")
        return solution
    at.output[units], at.resort[buses] = chosen.output[: len(units)], chosen.output[len(units) :]
    at.flow[:] = chosen.flow
    return solution
