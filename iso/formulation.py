"""The dispatch in cvxpy, one function for each kind of cost or limit. The reference and the optimum are built from it.

Every quantity is a matrix with a column for each case. This reads the offers themselves, not the kernel's arrays, so
that the two can check each other.
"""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from scipy import sparse

from .arrays import Floats, Ints
from .grid import Grid
from .offers import Offer


class Terms(NamedTuple):
    cost: Any  # a column for each case
    limits: list[Any]


class Generators:
    """Generators × cases of cost, given the schedule q and the total output q + r."""

    def __init__(self, offers: Sequence[Offer]) -> None:
        def column(field: str) -> Floats:
            return np.array([getattr(offer, field) for offer in offers], dtype=float)  # None becomes NaN

        self.in_da = np.array([offer.market != "rt" for offer in offers], dtype=bool)
        self.in_rt = np.array([offer.market != "da" for offer in offers], dtype=bool)
        self.min, self.max, self.constant = column("min"), column("max"), column("constant")
        self.ramp = np.where(self.in_rt, np.where(self.in_da, column("ramp"), np.inf), 0.0)
        self.ramp_cost = column("ramp_cost") * self.in_rt
        self.curves = {g: np.array(offer.curve) for g, offer in enumerate(offers) if offer.curve is not None}
        smooth = np.array([offer.curve is None for offer in offers], dtype=bool)
        self.alpha, self.beta = column("alpha") * smooth, column("beta") * smooth
        repriced = smooth & self.in_da & self.in_rt
        self.rt_alpha = np.where(repriced & ~np.isnan(column("rt_alpha")), column("rt_alpha"), self.alpha)
        self.rt_beta = np.where(repriced & ~np.isnan(column("rt_beta")), column("rt_beta"), self.beta)

    def day_ahead(self, schedule: Any) -> Terms:
        """The paper's problem (1): Cᴰ(q)."""
        cost = parabola(self.alpha, self.beta, schedule) + self._curves(schedule) + self.constant[:, None]
        return Terms(cp.multiply(self.in_da[:, None], cost), self._schedule_limits(schedule))

    def real_time(self, schedule: Floats, total: Any) -> Terms:
        """The paper's problem (3), for a given schedule: Cᴿ(q + r) − Cᴿ(q) and ramping."""
        cost, limits = self._running(schedule, total)
        paid = self._running(schedule, cp.Constant(schedule)).cost.value
        return Terms(cost - self.in_da[:, None] * paid, limits)

    def both_stages(self, schedule: Any, total: Any) -> Terms:
        """The sum of the two, for one schedule that is still to be chosen. Convex if no rt_alpha is above its alpha."""
        every_case = np.ones((1, total.shape[1]))
        cost, limits = self._running(schedule @ every_case, total)
        bend = np.where(self.min < self.max, self.alpha - self.rt_alpha, 0.0)
        pinned = (self.alpha - self.rt_alpha - bend) / 2 * np.where(self.min < self.max, 0.0, self.min) ** 2
        repricing = parabola(bend, self.beta - self.rt_beta, schedule) + pinned[:, None]  # Cᴰ(q) − Cᴿ(q)
        return Terms(cost + repricing @ every_case, limits + self._schedule_limits(schedule))

    def _schedule_limits(self, schedule: Any) -> list[Any]:
        return within(schedule, np.where(self.in_da, self.min, 0.0), np.where(self.in_da, self.max, 0.0))

    def _running(self, schedule: Any, total: Any) -> Terms:
        """Cᴿ(q + r) and ramping, within the ramp and the output limits."""
        cost = parabola(self.rt_alpha, self.rt_beta, total) + self._curves(total) + self.constant[:, None]
        cost += parabola(self.ramp_cost, np.zeros(len(self.ramp)), total - schedule)
        limits = within(total, np.where(self.in_rt, self.min, -np.inf), np.where(self.in_rt, self.max, np.inf))
        return Terms(cost, limits + within(total - schedule, -self.ramp, self.ramp))

    def _curves(self, output: Any) -> Any:
        """A convex curve is the highest of its segments' lines. Curves with as many points go together, for speed."""
        cost: Any = 0
        for count in sorted({len(curve) for curve in self.curves.values()}):
            rows = np.array([g for g, curve in self.curves.items() if len(curve) == count])
            megawatts, dollars = np.array([self.curves[g] for g in rows]).T[..., None]
            prices = np.diff(dollars, axis=0) / np.diff(megawatts, axis=0)
            lines = [dollars[k] + cp.multiply(prices[k], output[rows] - megawatts[k]) for k in range(count - 1)]
            cost += placed(rows, len(self.ramp)) @ (cp.maximum(*lines) if len(lines) > 1 else lines[0])
        return cost


def parabola(alpha: Floats, beta: Floats, value: Any) -> Any:
    """½·alpha·value² + beta·value, with an alpha and a beta for each row."""
    cost, bent = sparse.diags_array(beta) @ value, np.flatnonzero(alpha)
    if len(bent):
        cost += (sparse.diags_array(alpha / 2) @ placed(bent, len(alpha))) @ cp.square(value[bent])
    return cost


def within(value: Any, low: Floats, high: Floats) -> list[Any]:
    """Bounds on the rows of a matrix, where they are finite."""
    fixed = np.flatnonzero(low == high)
    lower, upper = (np.flatnonzero(np.isfinite(bound) & (low != high)) for bound in (low, high))
    limits = [value[fixed] == low[fixed, None]] if len(fixed) else []
    limits += [value[lower] >= low[lower, None]] if len(lower) else []
    return limits + ([value[upper] <= high[upper, None]] if len(upper) else [])


def last_resort(shed: Any, spill: Any, cap: float | None, floor: float | None) -> Terms:
    """Buses × cases: load is shed at the price cap and surplus is spilled at the floor, where the market has them."""
    limits = [shed == 0 if cap is None else shed >= 0, spill == 0 if floor is None else spill >= 0]
    return Terms((cap or 0) * shed - (floor or 0) * spill, limits)


def link_terms(flow: Any, grid: Grid) -> Terms:
    """`flow` is links × cases."""
    return Terms(grid.link_cost[None] @ flow, within(flow, *grid.link_range))


def line_limits(flow: Any, limit: Floats, softness: float) -> Terms:
    """Lines × cases; the upper limit, then the lower. With `softness` 1/(2ψ), an overload of u MW costs ψ·u²."""
    if not softness:
        return Terms(0, [flow <= limit[:, None], -flow <= limit[:, None]])
    overload = cp.Variable(flow.shape)
    return Terms(cp.square(overload) / (2 * softness), line_limits(flow - overload, limit, 0.0).limits)


def solve(problem: cp.Problem, **settings: float) -> None:
    """By Clarabel. The caller judges `problem.status`, so cvxpy need not warn about it."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        problem.solve(solver=cp.CLARABEL, **settings)


def placed(rows: Ints, count: int) -> sparse.csr_array:
    """The matrix that adds each row of its operand to one of `count` rows."""
    return sparse.csr_array((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(count, len(rows)))
