"""The preset `paper`, worked out with none of gridnash's code, as a yardstick for the examples.

Real time has two generators and one balance, so its dispatch is one number, clipped to what the lines allow.
"""

from pathlib import Path

import cvxpy as cp
import numpy as np
import yaml
from scipy.optimize import root
from scipy.stats import norm, qmc

PAPER = yaml.safe_load((Path(__file__).resolve().parents[1] / "scenarios/presets/paper.yaml").read_text())


def _columns(rows, *keys):
    return [np.array([row[key] for row in rows]) for key in keys]


class PlainPaper:
    def __init__(self, w4_std=10.5, l19_limit=32):
        start, end, reactance, self.limit = _columns(PAPER["grid"]["lines"], "from", "to", "reactance", "limit")
        self.limit[18] = l19_limit
        (load,), buses = _columns(PAPER["grid"]["buses"], "load"), np.eye(14)
        incidence = buses[start] - buses[end]
        flows = incidence / reactance[:, None]
        self.shift = flows @ np.linalg.pinv(incidence.T @ flows)
        self.at, mean, std = _columns(PAPER["producers"], "bus", "mean", "std")
        normal = norm.ppf(qmc.Sobol(2, rng=0).random(8192)) @ np.linalg.cholesky([[1, 0.2], [0.2, 1]]).T
        self.outputs = mean + normal * [w4_std, std[1]]
        bus, alpha, beta = _columns(PAPER["generators"][:3], "bus", "alpha", "beta")
        self.sold, dispatch = cp.Parameter(2), cp.Variable(3)
        injection = buses[:, bus] @ dispatch + buses[:, self.at] @ self.sold - load
        self.flow = self.shift @ injection
        limits = [cp.sum(injection) == 0, self.flow <= self.limit, -self.flow <= self.limit]
        self.day_ahead = cp.Problem(cp.Minimize(alpha / 2 @ cp.square(dispatch) + beta @ dispatch), limits)

    def clear(self, sold):
        """The producers' expected payoffs, their DA less their mean RT prices, and the expected system cost."""
        self.sold.value = sold = np.array(sold, dtype=float)
        cost = self.day_ahead.solve(solver=cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-12)
        balance, upper, lower = (limit.dual_value for limit in self.day_ahead.constraints)
        ahead = (-balance - (upper - lower) @ self.shift)[self.at]
        (one, two), alpha, beta = _columns(PAPER["generators"][3:], "bus", "alpha", "beta")
        surplus = self.outputs - sold
        need, per_mw = -surplus.sum(axis=1), self.shift[:, one] - self.shift[:, two]
        base = self.flow.value + surplus @ self.shift[:, self.at].T + np.outer(need, self.shift[:, two])
        least, most = ((side * np.sign(per_mw) * self.limit - base) / per_mw for side in (-1, 1))
        free = (alpha[1] * need + beta[1] - beta[0]) / alpha.sum()
        first = np.clip(free, least.max(axis=1), most.min(axis=1))
        line = np.where(first > free, least.argmax(axis=1), most.argmin(axis=1))
        moved = np.column_stack([first, need - first])
        marginal = beta + alpha * moved
        shadow = (marginal[:, 0] - marginal[:, 1]) / per_mw[line]
        later = marginal[:, 1:] + shadow[:, None] * (self.shift[line][:, self.at] - self.shift[line, two][:, None])
        cost += (moved * (beta + alpha * moved / 2)).sum(axis=1).mean()
        return ahead * sold + (later * surplus).mean(axis=0), ahead - later.mean(axis=0), cost

    def equilibrium(self):
        """Where each payoff is flat in its producer's own commitment."""

        def slopes(sold):
            steps = 0.1 * np.eye(2)
            return [(self.clear(sold + steps[k])[0] - self.clear(sold - steps[k])[0])[k] for k in range(2)]

        return root(slopes, [75, 48], options={"eps": 1e-5, "xtol": 1e-4}).x
