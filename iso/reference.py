"""The reference path: both markets in cvxpy, as they read in the paper. Slow, and the yardstick for the working path.

Where flat offers leave the dispatch or the prices open, this returns whichever optimum the solver reaches.
"""

from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .errors import MarketError
from .formulation import Generators, Terms, last_resort, line_limits, solve
from .market import Market
from .results import Clearing, Quantities
from .settlement import Outcome

# Clarabel reports "almost solved" at the reduced ones, whose defaults are too loose for a yardstick.
_TOLERANCES = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-11, "tol_feas": 1e-10}
_TOLERANCES |= {f"reduced_{name}": 1e-7 for name in _TOLERANCES}


def _dispatch(
    market: Market, injected: ArrayLike, scheduled: Floats, stage: Callable[[Generators, Any], Terms]
) -> Clearing:
    """Choose the generators' output at the least offered cost, on the whole grid in its angle form."""
    output: Any = np.zeros((0, 1))  # older cvxpy has no empty variables
    offered = true = Terms(0, [])
    if market.offers:
        output = cp.Variable((len(market.offers), 1))
        offered, true = (stage(Generators(offers), output) for offers in (market.offers, market.true_offers))
    grid, limited = market.grid, np.flatnonzero(np.isfinite(market.grid.limit))
    angle, shed, spill = (cp.Variable((len(grid.buses), 1)) for _ in range(3))
    given = grid.at_buses(market.producer_bus) @ np.asarray(injected, dtype=float) - market.load
    net = grid.at_buses(market.supply.bus) @ output + given[:, None] + shed - spill
    flow = (grid.incidence * grid.susceptance[:, None]) @ angle + grid.shift_flow[:, None] if grid.lines else None
    balance = (0 if flow is None else grid.incidence.T @ flow) - net == 0
    lines = Terms(0, [])
    if flow is not None and len(limited):
        lines = line_limits(flow[limited], grid.limit[limited], market.rules.softness)
    parts = offered, last_resort(shed, spill, market.price_cap, market.price_floor), lines
    limits = [balance, angle[grid.reference] == 0, *(limit for part in parts for limit in part.limits)]
    problem = cp.Problem(cp.Minimize(sum(cp.sum(part.cost) for part in parts)), limits)
    solve(problem, **_TOLERANCES)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise MarketError(f"the reference solver found the market {problem.status}")

    shadow = np.zeros(len(grid.lines))
    if lines.limits:
        upper, lower = lines.limits
        shadow[limited] = np.ravel(upper.dual_value - lower.dual_value)
    quantities = Quantities(
        _values(output) - scheduled,
        _values(true.cost),
        _values(shed - spill),
        _values(flow),
        shadow,
        market.supply.area(_values(offered.cost), real_time=stage is not Generators.day_ahead),
    )
    return Clearing(grid, market.load, np.ravel(balance.dual_value), quantities)


def _values(column: Any) -> Floats:
    """Empty for a market that has no generators, or no lines."""
    return np.ravel(column.value) if isinstance(column, cp.Expression) else np.zeros(0)


def clear_day_ahead(market: Market, commitments: ArrayLike) -> Clearing:
    return _dispatch(market, commitments, np.zeros(len(market.offers)), Generators.day_ahead)


def clear_real_time(market: Market, scheduled: Floats, outputs: ArrayLike) -> Clearing:
    schedule = np.asarray(scheduled, dtype=float)
    return _dispatch(
        market, outputs, schedule, lambda generators, total: generators.real_time(schedule[:, None], total)
    )


def clear_reference(market: Market, commitments: ArrayLike, outputs: ArrayLike) -> Outcome:
    """`Market.clear` for one sample of outputs, by cvxpy."""
    day_ahead = clear_day_ahead(market, commitments)
    real_time = clear_real_time(market, day_ahead.dispatch, outputs)
    committed, produced = np.asarray(commitments, dtype=float), np.asarray(outputs, dtype=float)
    return market.settle(day_ahead, real_time, committed, produced)
