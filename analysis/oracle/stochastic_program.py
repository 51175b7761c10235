"""The two-stage stochastic program in cvxpy, on a few weighted scenarios of output."""

import cvxpy as cp
import numpy as np

from ...iso import InputError, Market, MarketError
from ...iso.arrays import Floats, Ints
from ...iso.formulation import Generators, last_resort, line_limits, link_terms, solve
from ...iso.kernel import pattern_rows

_CAUSES = {
    cp.UNBOUNDED: "is unbounded; give every generator a min and a max",
    cp.INFEASIBLE: "is infeasible; look for a phase shifter that overloads a loop by itself",
    cp.USER_LIMIT: "was not solved within the solver's iteration limit; look for numbers of very different sizes",
}


class StochasticProgram:
    """Minimise Cᴰ(q) + E[Cᴿ(q + r) − Cᴿ(q) + ramping + last resort] over the schedule q and each scenario's r.

    Lines and last-resort buses enter only once they matter: `solve` adds those that its answer shows to be missing.
    """

    def __init__(self, market: Market) -> None:
        self.market, self.generators = market, Generators(market.offers)
        own = self.generators
        if steeper := [market.offers[g].name for g in np.flatnonzero((own.rt_alpha > own.alpha) & (own.min < own.max))]:
            raise InputError(
                f"{', '.join(steeper)}: rt_alpha is above alpha, which makes the program non-convex. "
                "To make real-time changes dearer, use ramp_cost instead."
            )
        self.lines: Ints = np.zeros(0, dtype=np.int64)
        self.buses = np.union1d(np.r_[market.grid.reference, market.grid.link_ends.ravel()], market.producer_bus)

    def watch(self, lines: Ints) -> None:
        grid = self.market.grid
        self.lines = np.union1d(self.lines, lines)
        self.buses = np.union1d(self.buses, np.r_[grid.from_bus[lines], grid.to_bus[lines]])  # keeps it feasible

    def solve(self, outputs: Floats, weights: Floats) -> tuple[Floats, float, bool]:
        """The schedule, the cost, and whether that cost is a lower bound for the program on the whole grid."""
        market, grid, count = self.market, self.market.grid, len(weights)
        schedule, total = cp.Variable((len(market.offers), 1)), cp.Variable((len(market.offers), count))
        shed, spill = (cp.Variable((len(self.buses), count)) for _ in range(2))
        rows, by_link = np.hsplit(pattern_rows(grid, self.lines), [len(grid.buses)])
        given = rows[:, market.producer_bus] @ outputs.T - (rows @ market.net_load)[:, None]
        net = rows[:, market.supply.bus] @ total + rows[:, self.buses] @ (shed - spill) + given
        parts = []
        if grid.links:
            linked = cp.Variable((len(grid.links), count))
            net += by_link @ linked
            parts.append(link_terms(linked, grid))
        carried = cp.Variable((len(rows), count))  # by each island's row, which is nothing, and then by each line
        balance = carried - net == 0
        parts += [
            self.generators.both_stages(schedule, total),
            last_resort(shed, spill, market.rules.cap, market.rules.floor),
        ]
        if len(self.lines):
            flow = carried[grid.island_count :] + grid.idle_flow[self.lines, None]
            parts.append(line_limits(flow, grid.limit[self.lines], market.rules.softness))
        cost = sum(cp.sum(cp.multiply(part.cost, count * weights[None])) for part in parts)
        limits = [balance, carried[: grid.island_count] == 0, *(limit for part in parts for limit in part.limits)]
        problem = _solved(cp.Problem(cp.Minimize(cost), limits))

        complete = self._open_last_resort(rows.T @ balance.dual_value / (count * weights))
        chosen = self._tidied(np.ravel(schedule.value), total.value @ weights)
        return chosen, float(problem.value / count) + market.storage_cost, complete and problem.status == cp.OPTIMAL

    def _open_last_resort(self, lmp: Floats) -> bool:
        """Add buses whose prices pass the cap or the floor. Returns whether there were none."""
        rules = self.market.rules
        excess = np.maximum(lmp - rules.cap, rules.floor - lmp).max(axis=1)
        missing = np.setdiff1d(np.flatnonzero(excess > 1e-4 * (rules.cap - rules.floor)), self.buses)
        self.buses = np.union1d(self.buses, missing[np.argsort(-excess[missing])][:30])
        return not len(missing)

    def _tidied(self, schedule: Floats, mean_output: Floats) -> Floats:
        """Within its limits exactly. A generator whose schedule changes no cost is given its mean output."""
        own = self.generators
        free = (own.ramp == np.inf) & (own.ramp_cost == 0) & (own.alpha == own.rt_alpha) & (own.beta == own.rt_beta)
        return np.where(own.in_da, np.clip(np.where(free, mean_output, schedule), own.min, own.max), 0.0)


def _solved(problem: cp.Problem) -> cp.Problem:
    try:
        solve(problem)
    except cp.SolverError as error:
        raise MarketError("the solver could not solve the stochastic program") from error
    if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise MarketError(f"the stochastic program {_CAUSES[problem.status.removesuffix('_inaccurate')]}")
    return problem
