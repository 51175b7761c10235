"""The reference path: both markets in cvxpy, as they read in the paper. Slow, and the yardstick for the working path.

Where flat offers leave the dispatch or the prices open, this returns whichever optimum the solver reaches.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats, Ints
from .errors import MarketError
from .formulation import Generators, Terms, last_resort, line_limits, link_terms, solve
from .grid import Grid
from .kernel import Rules
from .market import Market
from .outcome import Outcome
from .results import Clearing, Quantities
from .rules.zones import ZonalGrid

# Clarabel reports "almost solved" at the reduced ones, whose defaults are too loose for a yardstick.
_TOLERANCES = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-11, "tol_feas": 1e-10}
_TOLERANCES |= {f"reduced_{name}": 1e-7 for name in _TOLERANCES}


class _Network(NamedTuple):
    """A grid in cvxpy. `sent` is what its branches carry out of each of the places that balance."""

    sent: Any
    place: Ints  # of each bus
    flow: Any  # on the branches, without the links; None if there are none
    limit: Floats
    limits: list[Any]


def _lines(grid: Grid) -> _Network:
    """In the angle form."""
    angle, buses = cp.Variable((len(grid.buses), 1)), np.arange(len(grid.buses))
    if not grid.lines:
        return _Network(0, buses, None, grid.limit, [])
    flow = (grid.incidence * grid.susceptance[:, None]) @ angle + grid.shift_flow[:, None]
    return _Network(grid.incidence.T @ flow, buses, flow, grid.limit, [angle[grid.reference] == 0])


def _borders(grid: ZonalGrid) -> _Network:
    """Each zone balances as a whole, and each border's flow is free."""
    zones, place = np.unique(grid.zone, return_inverse=True)
    if not grid.borders:
        return _Network(0, place, None, np.zeros(0), [])
    leaves = np.array([1.0 * (zones == border.from_zone) - (zones == border.to_zone) for border in grid.borders])
    flow = cp.Variable((len(grid.borders), 1))
    return _Network(leaves.T @ flow, place, flow, np.array([border.limit for border in grid.borders]), [])


def _dispatch(
    market: Market, rules: Rules, injected: ArrayLike, scheduled: Floats, stage: Callable[[Generators, Any], Terms]
) -> Clearing:
    """Choose the generators' output at the least offered cost, on the whole grid."""
    output: Any = np.zeros((0, 1))  # older cvxpy has no empty variables
    offered = true = Terms(0, [])
    if market.offers:
        output = cp.Variable((len(market.offers), 1))
        offered, true = (stage(Generators(offers), output) for offers in (market.offers, market.true_offers))
    grid, physical = rules.grid, market.grid
    network = _borders(grid) if isinstance(grid, ZonalGrid) else _lines(grid)
    shed, spill = (cp.Variable((len(grid.buses), 1)) for _ in range(2))
    given = grid.at_buses(market.producer_bus) @ np.asarray(injected, dtype=float) - market.net_load
    net = grid.at_buses(market.supply.bus) @ output + given[:, None] + shed - spill
    linked, limits, carrying = None, list(network.limits), Terms(0, [])
    if physical.links:
        linked = cp.Variable((len(physical.links), 1))
        net -= physical.link_incidence.T @ linked
        carrying = link_terms(linked, physical)
    balance = network.sent - grid.at_buses(network.place)[: network.place.max() + 1] @ net == 0
    lines, limited = Terms(0, []), np.flatnonzero(np.isfinite(network.limit))
    if len(limited):
        lines = line_limits(network.flow[limited], network.limit[limited], rules.softness)
    parts = offered, last_resort(shed, spill, market.price_cap, market.price_floor), lines, carrying
    limits += [balance, *(limit for part in parts for limit in part.limits)]
    problem = cp.Problem(cp.Minimize(sum(cp.sum(part.cost) for part in parts)), limits)
    solve(problem, **_TOLERANCES)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise MarketError(f"the reference solver found the market {problem.status}")

    lmp, shadow = np.ravel(balance.dual_value)[network.place], np.zeros(len(network.limit))
    if lines.limits:
        upper, lower = lines.limits
        shadow[limited] = np.ravel(upper.dual_value - lower.dual_value)
    quantities = Quantities(
        _values(output) - scheduled,
        _values(true.cost),
        _values(shed - spill),
        np.concatenate([_values(network.flow), _values(linked)]),
        np.concatenate([shadow, -physical.link_incidence @ lmp - physical.link_cost]),
        market.supply.area(_values(offered.cost), real_time=stage is not Generators.day_ahead),
    )
    return Clearing(grid, market.load, lmp, quantities)


def _values(column: Any) -> Floats:
    """Empty for a market that has no generators, or no lines."""
    return np.ravel(column.value) if isinstance(column, cp.Expression) else np.zeros(0)


def clear_day_ahead(market: Market, commitments: ArrayLike) -> Clearing:
    return _dispatch(
        market, market.day_ahead_problem.rules, commitments, np.zeros(len(market.offers)), Generators.day_ahead
    )


def clear_real_time(market: Market, scheduled: Floats, outputs: ArrayLike) -> Clearing:
    schedule = np.asarray(scheduled, dtype=float)
    return _dispatch(
        market,
        market.rules,
        outputs,
        schedule,
        lambda generators, total: generators.real_time(schedule[:, None], total),
    )


def clear_reference(market: Market, commitments: ArrayLike, outputs: ArrayLike) -> Outcome:
    """`Market.clear` for one sample of outputs, by cvxpy."""
    day_ahead = clear_day_ahead(market, commitments)
    real_time = clear_real_time(market, day_ahead.dispatch, outputs)
    committed, produced = np.asarray(commitments, dtype=float), np.asarray(outputs, dtype=float)
    outcome = market.physical.settle(day_ahead, real_time, committed, produced)
    if market.redispatches:
        return replace(outcome, redispatched=clear_real_time(market.physical, day_ahead.dispatch, outputs))
    return outcome
