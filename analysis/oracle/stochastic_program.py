"""The two-stage stochastic program in cvxpy, on a few weighted scenarios of output."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ...iso import InputError, Market, MarketError
from ...iso.arrays import Floats, Ints
from ...iso.kernel import pattern_rows
from ...iso.supply import CONSTANT, DA_PRICE, DA_SLOPE, END, IN_DA, IN_RT, RAMP_COST, RT_PRICE, RT_SLOPE, START

_CAUSES = {
    cp.UNBOUNDED: "is unbounded; give every generator a min and a max",
    cp.INFEASIBLE: "is infeasible; look for a phase shifter that overloads a loop by itself",
    cp.USER_LIMIT: "was not solved within the solver's iteration limit; look for numbers of very different sizes",
}


def _between(value: Any, low: Floats, high: Floats) -> list[Any]:
    """Bounds on the rows of a matrix, where they are finite."""
    lower, upper = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
    return [
        value[rows] * sign <= sign * bound[rows, None]
        for rows, sign, bound in ((lower, -1, low), (upper, 1, high))
        if len(rows)
    ]


def _squares(slope: Floats, value: Any, weights: Floats) -> Any:
    """The weighted mean over columns of Σ ½·slope·value²."""
    rows = np.flatnonzero(slope > 0)
    return cp.sum(cp.multiply(np.outer(slope[rows] / 2, weights), cp.square(value[rows]))) if len(rows) else 0


class StochasticProgram:
    """Minimise Cᴰ(q) + E[Cᴿ(q + r) − Cᴿ(q) + ramping + last resort] over the schedule q and each scenario's r.

    Lines and last-resort buses enter only once they matter: `solve` adds those that its answer shows to be missing.
    """

    def __init__(self, market: Market, overload_cost: float | None) -> None:
        self.market, self.overload_cost = market, overload_cost
        supply = market.supply
        self.in_da, self.in_rt = supply.traits[IN_DA] > 0, supply.traits[IN_RT] > 0
        self.both = self.in_da & self.in_rt
        first = np.searchsorted(supply.owner, np.arange(len(supply.bus)))
        # A generator in both markets costs Cᴿ(q + r), plus Cᴰ(q) − Cᴿ(q), which is this parabola.
        self.bend = self.both * (supply.pieces[DA_SLOPE] - supply.pieces[RT_SLOPE])[first]
        self.tilt = self.both * (supply.pieces[DA_PRICE] - supply.pieces[RT_PRICE])[first]
        if steeper := [supply.names[g] for g in np.flatnonzero((self.bend < 0) & (supply.min < supply.max))]:
            raise InputError(
                f"{', '.join(steeper)}: rt_alpha is above alpha, which makes the program non-convex. "
                "To make real-time changes dearer, use ramp_cost instead."
            )
        self.lines, self.buses = first[:0], np.union1d(market.grid.reference, market.producer_bus)

    def watch(self, lines: Ints) -> None:
        grid = self.market.grid
        self.lines = np.union1d(self.lines, lines)
        self.buses = np.union1d(self.buses, np.r_[grid.from_bus[lines], grid.to_bus[lines]])  # keeps it feasible

    def solve(self, outputs: Floats, weights: Floats) -> tuple[Floats, float, bool]:
        """The schedule, the cost, and whether that cost is a lower bound for the program on the whole grid."""
        market, grid, supply = self.market, self.market.grid, self.market.supply
        count, generators, ones = len(weights), len(supply.bus), np.ones((1, len(weights)))
        low, high = supply.min[supply.owner], supply.max[supply.owner]
        start, end = np.clip(supply.pieces[START], low, high), np.clip(supply.pieces[END], low, high)
        origin = np.where(np.isfinite(supply.pieces[START]), start, 0.0)  # later pieces count from where they begin
        owned = sparse.csr_array((np.ones(len(low)), (supply.owner, np.arange(len(low)))))

        schedule, pieces = cp.Variable((generators, 1)), cp.Variable((len(low), count))
        shed, spill = (cp.Variable((len(self.buses), count), nonneg=True) for _ in range(2))
        total = owned @ pieces
        adjustment = total - schedule @ ones
        ramp = np.where(self.in_rt, np.where(self.in_da, supply.ramp, np.inf), 0.0)
        rows = pattern_rows(grid, self.lines)
        given = rows[:, market.producer_bus] @ outputs.T - (rows @ market.load)[:, None]
        net = rows[:, supply.bus] @ total + rows[:, self.buses] @ (shed - spill) + given
        flow = cp.Variable((len(rows), count))  # an island's row carries nothing
        overload = cp.Variable((len(rows), count))
        room = np.r_[np.zeros(grid.island_count), grid.limit[self.lines]]
        idle = np.r_[np.zeros(grid.island_count), grid.idle_flow[self.lines]]
        balance = flow + overload - net == 0

        cost = (
            _squares(supply.pieces[RT_SLOPE], pieces, weights)
            + supply.pieces[RT_PRICE] @ pieces @ weights
            + _squares(self.bend, schedule, np.ones(1))
            + cp.sum(self.tilt @ schedule)
            + _squares(supply.traits[RAMP_COST] * self.in_rt, adjustment, weights)
            + cp.sum(market.rules.cap * shed - market.rules.floor * spill, axis=0) @ weights
            + _squares(np.full(len(rows), 2 * (self.overload_cost or 0.0)), overload, weights)
        )
        limits = [
            balance,
            (overload if self.overload_cost is None else overload[: grid.island_count]) == 0,
            *_between(flow, -room - idle, room - idle),
            *_between(pieces, start - origin, end - origin),
            *_between(adjustment, -ramp, ramp),
            *_between(schedule, np.where(self.in_da, supply.min, 0.0), np.where(self.in_da, supply.max, 0.0)),
        ]
        problem = cp.Problem(cp.Minimize(count * cost), limits)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            try:
                problem.solve(solver=cp.CLARABEL)
            except cp.SolverError as error:
                raise MarketError("the solver could not solve the stochastic program") from error
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            cause = _CAUSES[problem.status.removesuffix("_inaccurate")]
            raise MarketError(f"the stochastic program {cause}")

        lmp = rows.T @ balance.dual_value / (count * weights)
        slack = 1e-4 * (market.rules.cap - market.rules.floor)
        excess = np.maximum(lmp - market.rules.cap, market.rules.floor - lmp).max(axis=1)
        missing = np.setdiff1d(np.flatnonzero(excess > slack), self.buses)
        self.buses = np.union1d(self.buses, missing[np.argsort(-excess[missing])][:30])
        chosen = np.asarray(schedule.value)[:, 0]
        immaterial = (
            self.both & (ramp == np.inf) & (supply.traits[RAMP_COST] == 0) & (self.bend == 0) & (self.tilt == 0)
        )
        chosen = np.where(immaterial, total.value @ weights, chosen)
        chosen = np.where(self.in_da, np.clip(chosen, supply.min, supply.max), 0.0)
        # A curve's first piece was priced from 0 MW, even where the generator's min lies on a later piece.
        anchor = np.where(np.isfinite(supply.pieces[END]) & np.isinf(supply.pieces[START]), end, 0.0)
        curve = np.clip((owned @ anchor)[supply.owner], *supply.pieces[:2]) - np.clip(0.0, *supply.pieces[:2])
        offset = supply.traits[CONSTANT].sum() + supply.pieces[RT_PRICE] @ (curve - anchor)
        return chosen, float(problem.value / count + offset), not len(missing) and problem.status == cp.OPTIMAL
