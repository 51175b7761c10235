"""A convex dispatch, solved: its quantities, and the prices that the market's rules give it."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from .program import Columns, Rows
from .solvers import Linear, solve_quadratic
from .statement import Statement

NUDGE = 1e-5  # MW more load at a bus: far above HiGHS's tolerance, and far below anything in a result
SAME_PRICE = 1e-4  # $/MWh


def bus_prices(model: Statement, duals: Floats) -> Floats:
    """Buses × hours, in the grid's order. `duals` is what one more unit on each row's limit would add to the cost."""
    return duals[: model.load.size].reshape(model.load.shape, order="F")[np.argsort(model.buses)]


def line_prices(model: Statement, duals: Floats) -> Floats:
    """The shadow prices, as lines × hours in the grid's order, signed as the flows are."""
    worth, shadow = model.program.rows.matrix.T @ duals, np.zeros((len(model.shape.grid.lines), model.shape.hours))
    for lines, limited in ((model.lines, model.flow), (model.shape.soft, model.rated)):
        if limited is not None:
            shadow[lines] = worth[model.program.places(limited)]
    return shadow


def branch_flows(model: Statement, x: Floats) -> tuple[Floats, Floats]:
    """On the lines, and on the links, in the grid's order."""
    hours, read = model.shape.hours, model.program.read
    flow = np.zeros((len(model.shape.grid.lines), hours))
    flow[model.lines] = read(model.flow, x, hours)
    return flow, read(model.link_flow, x, hours)[np.argsort(model.links)]


def shed_less_spilled(model: Statement, x: Floats) -> Floats:
    """Buses × hours, in the grid's order."""
    return (x[model.program.places(model.shed)] - x[model.program.places(model.spill)])[np.argsort(model.buses)]


class Solution:
    def __init__(self, model: Statement, columns: Columns) -> None:
        self.model, self.columns = model, columns
        self._is_quadratic = bool(columns.slope[columns.low < columns.high].any())
        self.x = solve_quadratic(columns.problem()).x if self._is_quadratic else self._linear.x
        self.cost = columns.cost(self.x)

    def value(self, variable: object) -> Floats:
        return self.model.program.read(variable, self.x, self.model.shape.hours)

    @cached_property
    def _linear(self) -> Linear:
        """A quadratic dispatch has the duals of the linear one whose prices are its marginal costs.

        Where several sets of prices fit, an interior-point method gives their middle, which may be half the price cap.
        """
        rows, columns = self.model.program.rows, self.columns
        if not self._is_quadratic:
            return Linear(rows, columns.low, columns.high, columns.price)
        reach = np.where(columns.slope > 0, 1.0, np.inf)  # rounding must not send an unlimited generator off for ever
        low, high = np.maximum(columns.low, self.x - reach), np.minimum(columns.high, self.x + reach)
        return Linear(rows, low, high, columns.price + columns.slope * self.x)

    def prices(self, groups: Iterable[Flags]) -> tuple[Floats, Floats]:
        """The LMPs and the lines' shadow prices.

        An LMP is the cost of one more MW. Where that is not also what one MW less would save, each of `groups`, which
        flag buses × hours, is asked for its extra MW alone.
        """
        model, linear = self.model, self._linear
        places = model.program.places(model.load)
        load, nudge = self.columns.low[places], NUDGE * (1 + np.random.default_rng(0).random(places.shape))

        def duals_with(extra: Floats, otherwise: Floats) -> Floats:
            """With no last resort there may be no more MW to have."""
            return linear.duals() if linear.move(places.ravel(), (load + extra).ravel()) else otherwise

        less = duals_with(-nudge, linear.duals())
        more = duals_with(nudge, less)
        lmp, shadow = bus_prices(model, more), line_prices(model, more)
        is_open = (np.abs(lmp - bus_prices(model, less)) > SAME_PRICE).any(axis=0)
        for group in (group for group in groups if (group & is_open).any()):
            own, whole_hours = duals_with(nudge * group[model.buses], more), group.all(axis=0)
            lmp[group], shadow[:, whole_hours] = bus_prices(model, own)[group], line_prices(model, own)[:, whole_hours]
        return lmp, np.where(np.abs(shadow) > SAME_PRICE / 10, shadow, 0.0)

    def equally_cheap(self, tie: float) -> tuple[Rows, Columns]:
        """The rows and bounds, at no cost, of all dispatches that are as cheap. Prices within `tie` are equal."""
        (matrix, low, high), duals, columns = self.model.program.rows, self._linear.duals(), self.columns
        is_open = (columns.slope == 0) & (np.abs(columns.price - matrix.T @ duals) < tie)
        face, value = Columns(self.model.program), matrix @ self.x
        face.low, face.high = np.where(is_open, columns.low, self.x), np.where(is_open, columns.high, self.x)
        binds = (np.abs(duals) >= tie) | (low == high)
        return Rows(matrix, np.where(binds, value, low), np.where(binds, value, np.maximum(high, value))), face
