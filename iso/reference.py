"""The reference path: both markets in cvxpy, as they read in the paper. Slow, and the yardstick for the working path.

Where flat offers leave the dispatch or the prices open, this returns whichever optimum the solver reaches.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .errors import MarketError
from .market import Market
from .offers import Offer
from .results import Clearing, Quantities
from .settlement import Outcome

# Clarabel reports "almost solved" at the reduced ones, whose defaults are too loose for a yardstick.
_TOLERANCES = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-11, "tol_feas": 1e-10}
_TOLERANCES |= {f"reduced_{name}": 1e-7 for name in _TOLERANCES}


def offer_cost(offer: Offer, output: Any, *, real_time: bool = False) -> Any:
    """C(output), or Cᴿ(output), without the constant term: a cvxpy expression, element by element."""
    if offer.curve is not None:
        lines = [c0 + (c1 - c0) / (q1 - q0) * (output - q0) for (q0, c0), (q1, c1) in pairwise(offer.curve)]
        return cp.maximum(*lines) if len(lines) > 1 else lines[0]
    alpha = offer.rt_alpha if real_time and offer.rt_alpha is not None else offer.alpha
    beta = offer.rt_beta if real_time and offer.rt_beta is not None else offer.beta
    return alpha / 2 * cp.square(output) + beta * output if alpha else beta * output


def within(value: Any, low: float, high: float) -> list[Any]:
    if low == high:
        return [value == low]
    return [*([value >= low] if low > -np.inf else []), *([value <= high] if high < np.inf else [])]


def day_ahead_terms(offer: Offer, q: Any) -> tuple[Any, list[Any]]:
    """A generator's cost and limits in the paper's problem (1)."""
    if offer.market == "rt":
        return 0 * q, [q == 0]
    return offer_cost(offer, q) + offer.constant, within(q, offer.min, offer.max)


def real_time_terms(offer: Offer, r: Any, q: Any) -> tuple[Any, list[Any]]:
    """A generator's cost and limits in the paper's problem (3), given its schedule q."""
    if offer.market == "da":
        return 0 * r, [r == 0]
    ramping = offer.ramp_cost / 2 * cp.square(r) if offer.ramp_cost else 0
    if offer.market == "rt":
        return offer_cost(offer, r) + offer.constant + ramping, within(r, offer.min, offer.max)
    cost = offer_cost(offer, q + r, real_time=True) - offer_cost(offer, cp.Constant(q), real_time=True).value
    return cost + ramping, within(q + r, offer.min, offer.max) + within(r, -offer.ramp, offer.ramp)


def _dispatch(market: Market, injection: Floats, terms: Sequence[Callable[[Any], tuple[Any, list[Any]]]]) -> Clearing:
    grid, buses = market.grid, len(market.grid.buses)
    dispatch, angle = cp.Variable(len(terms)), cp.Variable(buses)
    shed, spill = cp.Variable(buses, nonneg=True), cp.Variable(buses, nonneg=True)
    costs, limits = zip(*(term(dispatch[g]) for g, term in enumerate(terms)), strict=True)
    limited = np.flatnonzero(np.isfinite(grid.limit))

    net = grid.at_buses(market.supply.bus) @ dispatch + injection + shed - spill - market.load
    flow = cp.multiply(grid.susceptance, grid.incidence @ angle) + grid.shift_flow if grid.lines else None
    balance = (0 if flow is None else grid.incidence.T @ flow) - net == 0
    ratings = (
        [flow[limited] <= grid.limit[limited], -flow[limited] <= grid.limit[limited]]
        if flow is not None and len(limited)
        else []
    )
    constraints = [balance, angle[grid.reference] == 0, *ratings, *(limit for own in limits for limit in own)]
    constraints += [shed == 0] * (market.price_cap is None) + [spill == 0] * (market.price_floor is None)
    cost = sum(costs) + (market.price_cap or 0) * cp.sum(shed) - (market.price_floor or 0) * cp.sum(spill)
    problem = cp.Problem(cp.Minimize(cost), constraints)
    problem.solve(solver=cp.CLARABEL, **_TOLERANCES)
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise MarketError(f"the reference solver found the market {problem.status}")

    shadow = np.zeros(len(grid.lines))
    if ratings:
        shadow[limited] = ratings[0].dual_value - ratings[1].dual_value
    quantities = Quantities(
        np.asarray(dispatch.value),
        np.array([float(own.value) for own in costs]),
        np.asarray((shed - spill).value),
        np.zeros(0) if flow is None else np.asarray(flow.value),
        shadow,
    )
    return Clearing(grid, market.load, np.asarray(balance.dual_value), quantities)


def clear_day_ahead(market: Market, commitments: ArrayLike) -> Clearing:
    injection = market.grid.at_buses(market.producer_bus) @ np.asarray(commitments, dtype=float)
    return _dispatch(market, injection, [partial(day_ahead_terms, offer) for offer in market.offers])


def clear_real_time(market: Market, scheduled: Floats, outputs: ArrayLike) -> Clearing:
    injection = market.grid.at_buses(market.producer_bus) @ np.asarray(outputs, dtype=float)
    injection += market.grid.at_buses(market.supply.bus) @ scheduled
    terms = [partial(real_time_terms, offer, q=q) for offer, q in zip(market.offers, scheduled, strict=True)]
    return _dispatch(market, injection, terms)


def clear_reference(market: Market, commitments: ArrayLike, outputs: ArrayLike) -> Outcome:
    """`Market.clear` for one sample of outputs, by cvxpy."""
    day_ahead = clear_day_ahead(market, commitments)
    real_time = clear_real_time(market, day_ahead.dispatch, outputs)
    committed, produced = np.asarray(commitments, dtype=float), np.asarray(outputs, dtype=float)
    return Outcome(day_ahead, real_time, committed, produced, market.producer_bus, market.supply.bus)
