"""What a careful researcher would write instead of gridnash's kernel."""

import cvxpy as cp
import daqp
import numpy as np

from gridnash.iso.kernel import PREFERRED, PRICE, SLOPE

SLACK = 1e-6  # MW. A must-take generator has min = max, and an interior-point solver needs some room.


def shift_factors(market):
    grid = market.grid
    limited = np.flatnonzero(np.isfinite(grid.limit))
    return grid.shift_factors(limited), grid.limit[limited], grid.idle_flow[limited]


class DaqpRealTime:
    """One warm-started DAQP workspace on the shift-factor form, looped over the samples.

    It has no last resort, which keeps it small; a sample that would use one gets NaN prices.
    """

    def __init__(self, market, scheduled):
        slope, price, low, high = market.supply.real_time_units(scheduled)[:PREFERRED]
        bus, moving = market.supply.unit_bus, low < high
        factors, limit, idle = shift_factors(market)
        self.floor, self.cap = market.price_floor, market.price_cap
        self.rows = np.vstack([np.ones(len(market.load)), factors])
        held = np.bincount(bus[~moving], low[~moving], len(market.load)) - market.load
        base, room = self.rows @ held + np.r_[0, idle], np.r_[0, limit]
        self.units = int(moving.sum())
        self.upper = np.r_[np.minimum(high[moving], 1e30), room - base]
        self.lower = np.r_[np.maximum(low[moving], -1e30), -room - base]
        self.by_output = np.vstack(
            [np.zeros((self.units, len(market.producer_bus))), self.rows[:, market.producer_bus]]
        )
        sense = np.zeros(len(self.upper), dtype=np.intc)
        sense[self.units] = 5  # the balance is an equality
        self.problem = (
            np.diag(slope[moving]),
            price[moving].copy(),
            np.ascontiguousarray(self.rows[:, bus[moving]]),
            sense,
        )

    def prices(self, outputs):
        hessian, linear, matrix, sense = self.problem
        model = daqp.Model()
        model.setup(hessian, linear, matrix, self.upper, self.lower, sense.copy())
        shifts = outputs @ self.by_output.T
        uppers, lowers = self.upper - shifts, self.lower - shifts
        duals = np.empty((len(outputs), len(self.rows)))
        for i in range(len(outputs)):
            model.update(bupper=uppers[i], blower=lowers[i])
            _, _, flag, info = model.solve()
            duals[i] = info["lam"][self.units :] if flag > 0 else np.nan
        used = np.flatnonzero((duals != 0).any(axis=0))
        lmp = -duals[:, used] @ self.rows[used]
        lmp[(lmp.min(axis=1) < self.floor) | (lmp.max(axis=1) > self.cap)] = np.nan
        return lmp


class CvxpyMarket:
    """Both markets as parametrised cvxpy problems on the sparse angle form, compiled once and solved by Clarabel.

    It takes generators with one cost piece each. Loads, limits, commitments and outputs are parameters.
    """

    def __init__(self, market):
        self.market = market
        self.stages = [
            self._stage(market.supply.day_ahead_units(), "rt"),
            self._stage(market.supply.real_time_units(0 * market.supply.bus.astype(float)), "da"),
        ]

    def _stage(self, units, absent):
        market, grid, supply = self.market, self.market.grid, self.market.supply
        present = np.flatnonzero([offer.market != absent for offer in market.offers])
        buses, limited = len(grid.buses), np.flatnonzero(np.isfinite(grid.limit))
        output, angle = cp.Variable(len(present)), cp.Variable(buses)
        shed, spill = cp.Variable(buses, nonneg=True), cp.Variable(buses, nonneg=True)
        fixed, low, high = cp.Parameter(buses), cp.Parameter(len(present)), cp.Parameter(len(present))
        flow = cp.multiply(grid.susceptance, grid.incidence @ angle) + grid.shift_flow
        balance = grid.incidence.T @ flow - (grid.at_buses(supply.bus[present]) @ output + fixed + shed - spill) == 0
        limits = [
            balance,
            angle[grid.reference] == 0,
            flow[limited] <= grid.limit[limited],
            -flow[limited] <= grid.limit[limited],
        ]
        limits += [output >= low, output <= high] if np.isfinite(supply.max).all() else []
        cost = units[SLOPE, present] / 2 @ cp.square(output) + units[PRICE, present] @ output
        cost += market.price_cap * cp.sum(shed) - market.price_floor * cp.sum(spill)
        return cp.Problem(cp.Minimize(cost), limits), present, output, fixed, low, high, balance

    def clear(self, load, least, most, commitments, outputs):
        """The day-ahead and the real-time LMPs."""
        supply, buses = self.market.supply, len(load)
        scheduled, results = np.zeros(len(supply.bus)), []
        for (problem, present, output, fixed, low, high, balance), injected, ramp in zip(
            self.stages, (commitments, outputs), (np.inf, supply.ramp), strict=True
        ):
            held = scheduled.copy()
            held[present] = 0.0
            fixed.value = (
                np.bincount(self.market.producer_bus, injected, buses) + np.bincount(supply.bus, held, buses) - load
            )
            low.value = np.maximum(np.maximum(least, scheduled - ramp), -1e9)[present] - SLACK
            high.value = np.minimum(np.minimum(most, scheduled + ramp), 1e9)[present] + SLACK
            try:
                problem.solve(solver=cp.CLARABEL)
            except cp.SolverError:  # the reused solver keeps the scaling of an earlier hour
                problem.solve(solver=cp.CLARABEL, warm_start=False)
            results.append(balance.dual_value.copy())
            scheduled[present] = np.clip(output.value, least[present], most[present])
        return results
