"""The reference path: both markets on the dispatch model alone. Slow, and the yardstick for the working path.

Where flat offers leave the dispatch or the prices open, this returns whichever optimum the solver reaches.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Floats
from .kernel import Rules
from .market import Market
from .model.algebra import placed
from .model.generators import Generators
from .model.outages import solve_securely
from .model.shape import Shape
from .model.solution import branch_flows, bus_prices, line_prices, reserve_prices, reserves_held, shed_less_spilled
from .model.solvers import solve_quadratic
from .model.statement import statement_of
from .model.terms import market_columns
from .outcome import Outcome
from .results import Clearing, Quantities


def _dispatch(market: Market, rules: Rules, injected: ArrayLike, schedule: Floats | None) -> Clearing:
    """Choose the generators' output at the least offered cost: a day ahead, or in real time from a `schedule`."""
    grid, offered, true = rules.grid, Generators(market.offers), Generators(market.true_offers)
    real_time = schedule is not None
    shape = Shape(grid, offered.names, offered.bus, offered.owner, rules.constraints, rules.soft_lines, real_time)
    model, pieces = statement_of(shape), offered.real_time() if real_time else offered.day_ahead()
    load = market.net_load - grid.at_buses(market.producer_bus) @ np.asarray(injected, dtype=float)
    terms = None if real_time else market.day_ahead_problem.reserves
    columns = market_columns(model, load[:, None], pieces, market.price_cap, market.price_floor, rules.softness, terms)
    if schedule is not None:
        columns.fix(model.schedule, schedule[:, None])
        offered.bound_adjustments(columns, model)
    x, duals, *_ = solve_securely(model, columns, lambda: solve_quadratic(columns.problem()))

    lmp, (on_lines, on_links) = bus_prices(model, duals)[:, 0], branch_flows(model, x)
    output = placed(offered.owner, len(market.offers)) @ model.program.read(model.piece, x, 1)[:, 0]
    true_cost, offered_cost = (
        own.day_ahead_cost(output) if schedule is None else own.real_time_cost(schedule, output)
        for own in (true, offered)
    )
    shadow, after_outage = np.split(line_prices(model, columns, duals)[:, 0], [len(grid.lines)])
    reserved = np.r_[reserves_held(model, x), reserve_prices(model, columns, duals)][:, 0]
    quantities = Quantities(
        output if schedule is None else output - schedule,
        true_cost,
        shed_less_spilled(model, x)[:, 0],
        grid.branches.of(on_lines[:, 0], on_links[:, 0]),
        grid.branches.of(shadow, -grid.link_incidence @ lmp - grid.link_cost),
        market.supply.area(offered_cost, real_time=real_time),
        after_outage,
        market.reserves.reserved(reserved) if market.reserves and terms else None,
    )
    return Clearing(grid, market.load, lmp, quantities)


def clear_day_ahead(market: Market, commitments: ArrayLike) -> Clearing:
    return _dispatch(market, market.day_ahead_problem.rules, commitments, None)


def clear_real_time(market: Market, scheduled: Floats, outputs: ArrayLike) -> Clearing:
    return _dispatch(market, market.rules, outputs, np.asarray(scheduled, dtype=float))


def clear_reference(market: Market, commitments: ArrayLike, outputs: ArrayLike) -> Outcome:
    """`Market.clear` for one sample of outputs, by the model."""
    day_ahead = clear_day_ahead(market, commitments)
    real_time = clear_real_time(market, day_ahead.dispatch, outputs)
    committed, produced = np.asarray(commitments, dtype=float), np.asarray(outputs, dtype=float)
    outcome = market.physical.settle(day_ahead, real_time, committed, produced)
    if market.redispatches:
        return replace(outcome, redispatched=clear_real_time(market.physical, day_ahead.dispatch, outputs))
    return outcome
