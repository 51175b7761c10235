"""A convex dispatch, solved: its quantities, and the prices that the market's rules give it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from ..errors import MarketError
from .outages import outage_prices, solve_securely, watch_full
from .program import Columns, Rows
from .solvers import KeptBasis, Linear, Solved, solve_quadratic
from .statement import Statement

NUDGE = 1e-5  # MW more load at a bus: far above HiGHS's tolerance, and far below anything in a result
MOST_RESIDUAL = 1e-6  # of the highest price. On a large grid, Clarabel may call a wrong answer almost solved
SAME_PRICE = 1e-4  # $/MWh


def bus_prices(model: Statement, duals: Floats) -> Floats:
    """Buses × hours, in the grid's order. `duals` is what one more unit on each row's limit would add to the cost."""
    return duals[: model.load.size].reshape(model.load.shape, order="F")[np.argsort(model.buses)]


def line_prices(model: Statement, columns: Columns, duals: Floats) -> Floats:
    """The lines' shadow prices in the grid's order, signed as the flows are, and then `outage_prices`; by hour."""
    worth, shadow = columns.rows.matrix.T @ duals, np.zeros((len(model.shape.grid.lines), model.shape.hours))
    for lines, limited in ((model.lines, model.flow), (model.shape.soft, model.rated)):
        if limited is not None:
            shadow[lines] = worth[model.program.places(limited)]
    return np.vstack([shadow, outage_prices(model, columns, duals)])


def branch_flows(model: Statement, x: Floats) -> tuple[Floats, Floats]:
    """On the lines, and on the links, in the grid's order."""
    hours, read = model.shape.hours, model.program.read
    flow = np.zeros((len(model.shape.grid.lines), hours))
    flow[model.lines] = read(model.flow, x, hours)
    return flow, read(model.link_flow, x, hours)[np.argsort(model.links)]


def shed_less_spilled(model: Statement, x: Floats) -> Floats:
    """Buses × hours, in the grid's order."""
    return (x[model.program.places(model.shed)] - x[model.program.places(model.spill)])[np.argsort(model.buses)]


def reserves_held(model: Statement, x: Floats) -> Floats:
    """What each holder holds, and then each reserve's shortage, by hour."""
    own = (model.reserves.held, model.reserves.shortage) if model.reserves else (None,)
    return np.vstack([model.program.read(variable, x, model.shape.hours) for variable in own])


def reserve_prices(model: Statement, columns: Columns, duals: Floats) -> Floats:
    """Reserves × hours."""
    required = model.reserves and model.reserves.required
    return np.maximum(model.program.read(required, -(columns.rows.matrix.T @ duals), model.shape.hours), 0.0)


class Solution:
    """`basis` speeds up the prices of a quadratic dispatch. One more MW has one cost, from any start."""

    def __init__(self, model: Statement, columns: Columns, basis: KeptBasis | None = None) -> None:
        self.model, self.columns, self._basis = model, columns, basis
        self._is_quadratic = bool(columns.slope[columns.low < columns.high].any())
        solved = solve_securely(model, columns, self._solve)
        self.x: Floats = solved.x
        if not watch_full(model, columns, self.x) and isinstance(solved, Linear):
            self._linear = solved
        self.cost = columns.cost(self.x)

    def _solve(self) -> Linear | Solved:
        problem = self.columns.problem()
        if not self._is_quadratic:
            return Linear(*problem[:-1])
        solved = solve_quadratic(problem)
        if not solved.converged and solved.residual > MOST_RESIDUAL * max(np.abs(problem.price).max(), 1e3):
            raise MarketError("the market could not be solved accurately; look for numbers of very different sizes")
        return solved

    def value(self, variable: object) -> Floats:
        return self.model.program.read(variable, self.x, self.model.shape.hours)

    @cached_property
    def _linear(self) -> Linear:
        """A quadratic dispatch has the duals of the linear one whose prices are its marginal costs.

        Where several sets of prices fit, an interior-point method gives their middle, which may be half the price cap.
        """
        rows, columns = self.columns.rows, self.columns
        if not self._is_quadratic:
            return Linear(rows, columns.low, columns.high, columns.price)
        reach = np.where(columns.slope > 0, 1.0, np.inf)  # rounding must not send an unlimited generator off for ever
        low, high = np.maximum(columns.low, self.x - reach), np.minimum(columns.high, self.x + reach)
        return Linear(rows, low, high, columns.price + columns.slope * self.x, self._basis)

    def prices(self, groups: Iterable[Flags]) -> tuple[Floats, Floats]:
        """The LMPs and the lines' shadow prices.

        An LMP is the cost of one more MW. Where that is not also what one MW less would save, each of `groups`, which
        flag buses × hours, is asked for its extra MW alone.
        """
        model, columns, linear = self.model, self.columns, self._linear
        places = model.program.places(model.load)
        load, nudge = self.columns.low[places], NUDGE * (1 + np.random.default_rng(0).random(places.shape))

        def duals_with(extra: Floats, otherwise: Floats) -> Floats:
            """With no last resort there may be no more MW to have."""
            return linear.duals() if linear.move(places.ravel(), (load + extra).ravel()) else otherwise

        less = duals_with(-nudge, linear.duals())
        more = duals_with(nudge, less)
        lmp, shadow = bus_prices(model, more), line_prices(model, columns, more)
        is_open = (np.abs(lmp - bus_prices(model, less)) > SAME_PRICE).any(axis=0)
        for group in (group for group in groups if (group & is_open).any()):
            own, whole_hours = duals_with(nudge * group[model.buses], more), group.all(axis=0)
            lmp[group] = bus_prices(model, own)[group]
            shadow[:, whole_hours] = line_prices(model, columns, own)[:, whole_hours]
        return lmp, np.where(np.abs(shadow) > SAME_PRICE / 10, shadow, 0.0)

    def reserve_prices(self) -> Floats:
        """Reserves × hours: the cost of one more MW of each, alone."""
        model, columns = self.model, self.columns
        if model.reserves is None:
            return np.zeros((0, model.shape.hours))
        load, places = model.program.places(model.load).ravel(), model.program.places(model.reserves.required)
        moved, nudge = np.r_[load, places.ravel()], NUDGE * (1 + np.random.default_rng(0).random(places.size))

        def prices_with(extra: Floats) -> Floats:
            self._linear.move(moved, columns.low[moved] + np.r_[np.zeros(len(load)), extra])  # it can always go short
            return reserve_prices(model, columns, self._linear.duals()).ravel()

        prices = prices_with(nudge)
        if places.size > 1:
            is_open = (np.abs(prices - prices_with(-nudge)) > SAME_PRICE).reshape(places.shape).any(axis=0)
            for one in np.flatnonzero(np.broadcast_to(is_open, places.shape)).tolist():
                prices[one] = prices_with(nudge * (np.arange(places.size) == one))[one]
        return prices.reshape(places.shape)

    def equally_cheap(self, tie: float) -> Columns | None:
        """The rows and bounds, at no cost, of all dispatches that are as cheap, unless this is the only one.

        Prices within `tie` are equal.
        """
        (matrix, low, high), duals, columns = self.columns.rows, self._linear.duals(), self.columns
        is_open = (columns.slope == 0) & (np.abs(columns.price - matrix.T @ duals) < tie)
        binds, (is_basic, is_slack) = (np.abs(duals) >= tie) | (low == high), self._linear.basic()
        if not (is_open & ~is_basic & (columns.low < columns.high)).any() and (binds | is_slack).all():
            return None
        face, value = Columns(self.model.program), matrix @ self.x
        face.low, face.high = np.where(is_open, columns.low, self.x), np.where(is_open, columns.high, self.x)
        face.rows = Rows(matrix, np.where(binds, value, low), np.where(binds, value, np.maximum(high, value)))
        face.watched = columns.watched
        return face
