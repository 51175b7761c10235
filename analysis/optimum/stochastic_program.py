"""The two-stage stochastic program: the model's real-time dispatch once for each scenario, with one schedule."""

import numpy as np
from scipy import sparse

from ...iso import InputError, Market, MarketError
from ...iso.arrays import Floats, Ints
from ...iso.model.generators import Generators
from ...iso.model.program import Columns, QuadraticProblem, Rows, stacked
from ...iso.model.shape import Shape
from ...iso.model.shift_factors import ShiftFactors
from ...iso.model.solvers import Solved, Unsolvable, solve_quadratic
from ...iso.model.statement import Statement, statement_of
from ...iso.model.terms import market_columns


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
        """Lines, or limits after an outage."""
        grid = self.market.grid
        self.lines = np.union1d(self.lines, lines)
        lines = np.concatenate(grid.security.pairs.only(lines)[:2])
        self.buses = np.union1d(self.buses, np.r_[grid.from_bus[lines], grid.to_bus[lines]])  # keeps it feasible

    def solve(self, outputs: Floats, weights: Floats) -> tuple[Floats, float, bool]:
        """The schedule, the cost, and whether that cost is a lower bound for the program on the whole grid."""
        market, own, count = self.market, self.generators, len(weights)
        model, rows, columns = self._one_scenario()
        places = model.program.places
        shared, load = places(model.schedule)[:, 0], places(model.load)[np.argsort(model.buses), 0]
        is_used = (columns.low != 0) | (columns.high != 0)
        recourse = np.setdiff1d(rows.matrix.indices, np.r_[shared, np.flatnonzero(~is_used)])
        loads = market.net_load[:, None] - market.grid.at_buses(market.producer_bus) @ outputs.T
        moved = (rows.matrix[:, load] @ loads).T

        def extended(values: Floats, factors: Floats) -> Floats:
            """For the schedule, and then for each scenario's recourse."""
            return np.concatenate([values[shared] * factors.sum(), np.outer(factors, values[recourse]).ravel()])

        every, apart = np.ones((count, 1)), sparse.eye_array(count)
        matrix = sparse.hstack(
            [sparse.kron(every, rows.matrix[:, shared]), sparse.kron(apart, rows.matrix[:, recourse])]
        )
        limits = Rows(sparse.csc_array(matrix), (rows.low - moved).ravel(), (rows.high - moved).ravel())
        scale = count * weights  # so that a scenario's costs keep their usual size
        low, high = (np.r_[end[shared], np.tile(end[recourse], count)] for end in (columns.low, columns.high))
        solved = _solved(
            QuadraticProblem(limits, low, high, extended(columns.price, scale), extended(columns.slope, scale))
        )

        x = np.zeros((count, len(columns.low)))
        x[:, shared], x[:, recourse] = solved.x[: len(shared)], solved.x[len(shared) :].reshape(count, -1)
        cost = weights @ [columns.cost(one) for one in x] + own.constant.sum() + market.storage_cost
        complete = self._open_last_resort(-rows.matrix[:, load].T @ solved.duals.reshape(count, -1).T / scale)
        schedule = x[0, shared]
        chosen = self._tidied(schedule, schedule + weights @ x[:, places(model.adjustment)[:, 0]])
        return chosen, float(cost), complete and solved.converged

    def _one_scenario(self) -> tuple[Statement, Rows, Columns]:
        """With no load, and the schedule still to be chosen, at Cᴰ(q) − Cᴿ(q)."""
        rules, grid, own = self.market.rules, self.market.grid, self.generators
        soft = np.intersect1d(self.lines, rules.soft_lines)
        model = statement_of(Shape(grid, own.names, own.bus, own.owner, rules.constraints, soft, adjusts=True))
        no_load = np.zeros((len(grid.buses), 1))
        columns = market_columns(model, no_load, own.real_time(), rules.cap, rules.floor, rules.softness)
        own.bound_adjustments(columns, model)
        repricing = *own.schedule_range, own.beta - own.rt_beta, own.alpha - own.rt_alpha
        columns.set(model.schedule, *(row[:, None] for row in repricing))
        is_open = np.isin(model.buses, self.buses)
        for resort in (model.shed, model.spill):
            columns.high[model.program.places(resort)[~is_open]] = 0.0
        network = ShiftFactors(model)
        lines, outages = np.split(self.lines, [np.searchsorted(self.lines, len(grid.lines))])
        matrix, low, high = network.limiting(outages, 0)
        each_way = Rows(sparse.vstack([matrix, -matrix]), np.full(2 * len(low), -np.inf), np.r_[high, -low])
        return model, stacked([network.rows, network.defining(np.setdiff1d(lines, network.tied), 0), each_way]), columns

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


def _solved(problem: QuadraticProblem) -> Solved:
    try:
        return solve_quadratic(problem, [{}])
    except Unsolvable as error:
        if error.unbounded:
            raise MarketError("the stochastic program is unbounded; give every generator a min and a max") from None
        raise MarketError(
            "the stochastic program is infeasible; look for a phase shifter that overloads a loop by itself"
        ) from None
    except MarketError as error:
        raise MarketError(f"in the stochastic program, {error}; look for numbers of very different sizes") from None
