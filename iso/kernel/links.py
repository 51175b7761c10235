"""Links, as the kernel clears them.

Each has a node of its own, after the buses. A MW injected there leaves the link's first bus and enters its second, less
any loss, so the node's price is what that earns. The link is a flat unit at that node. A node has no load and no last
resort.
"""

import numpy as np

from ..arrays import Flags, Floats, Ints
from .problem import HIGH, LOW, PRICE, PRICE_TIE, SLOPE, Problem, Rules

TIE_WIDTH = 1e6  # MW. Far wider than any generator, so that links give way when a tie is shared.


def with_links(rules: Rules, units: Floats, unit_bus: Ints, fixed: Floats, source_bus: Ints) -> Problem:
    """The problem in which the grid's links follow the generators' units."""
    low, high = rules.grid.link_range
    nothing = np.zeros(len(low))
    own = np.array([nothing, rules.grid.link_cost, low, high, np.clip(0.0, low, high), nothing + TIE_WIDTH])
    nodes = rules.all_buses[len(fixed) :]
    return Problem(
        rules, np.hstack([units, own]), np.concatenate([unit_bus, nodes]), np.concatenate([fixed, nothing]), source_bus
    )


def may_tie_beyond_links(problem: Problem, lmp: Floats) -> Flags:
    """For samples × nodes of prices: whether more than the flows may be open.

    That takes two flat offers, or last resorts, at the margin. Where no lines form a ring, they need one price too.
    One is enough where links have losses or costs.
    """
    rules, grid, units = problem.rules, problem.rules.grid, problem.units
    flat = np.flatnonzero((units[SLOPE] == 0) & (units[LOW] < units[HIGH]) & (problem.unit_bus < len(grid.buses)))
    marginal = np.abs(lmp[:, problem.unit_bus[flat]] - units[PRICE, flat]) < PRICE_TIE
    at_buses = lmp[:, : len(grid.buses)]
    resort = ((at_buses > rules.cap - PRICE_TIE) | (at_buses < rules.floor + PRICE_TIE)).any(axis=1)
    if not grid.has_free_links:
        return np.asarray(marginal.any(axis=1) | resort)
    several = marginal.sum(axis=1) > 1
    if grid.in_service.sum() == len(grid.buses) - grid.island_count:
        prices = np.sort(np.where(marginal[several], units[PRICE, flat], np.nan), axis=1)
        several[several] = (np.diff(prices, axis=1) < 2 * PRICE_TIE).any(axis=1)
    return np.asarray(several | resort)
