"""The convex day, with on and off held: its schedule at the true offers, and the LMPs that go with it."""

from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats
from .columns import day_columns
from .inputs import Inputs
from .solvers import Linear, solve_quadratic
from .statement import Statement

NUDGE = 1e-5  # MW more load at a bus: far above HiGHS's tolerance, and far below anything in a result
SAME_PRICE = 1e-4  # $/MWh


class Dispatch:
    def __init__(self, day: Statement, given: Inputs, on: Flags, *, diagnose: bool = False) -> None:
        self.day, self.given, self.on = day, given, on
        self.columns = columns = day_columns(day, given, on, diagnose=diagnose)
        self._is_quadratic = bool(columns.slope[columns.low < columns.high].any())
        self.x = solve_quadratic(day.program.rows, columns) if self._is_quadratic else self._linear.x
        self.cost = columns.cost(self.x)

    def value(self, variable: object) -> Floats:
        return self.columns.read(variable, self.x, self.given.hours)

    @property
    def output(self) -> Floats:
        given = self.given
        output = np.zeros(given.min.shape)
        np.add.at(output, given.owner, self.value(self.day.piece))
        output[given.switched] += self.on * given.min[given.switched]
        return output

    @cached_property
    def _linear(self) -> Linear:
        """A quadratic day has the duals of the linear one whose prices are its marginal costs.

        Where several sets of prices fit, an interior-point method gives their middle, which may be half the price cap.
        """
        rows, columns = self.day.program.rows, self.columns
        if not self._is_quadratic:
            return Linear(rows, columns.low, columns.high, columns.price)
        reach = np.where(columns.slope > 0, 1.0, np.inf)  # rounding must not send an unlimited generator off for ever
        low, high = np.maximum(columns.low, self.x - reach), np.minimum(columns.high, self.x + reach)
        return Linear(rows, low, high, columns.price + columns.slope * self.x)

    def prices(self) -> tuple[Floats, Floats]:
        """The LMPs, in the grid's order of buses, and the lines' shadow prices, signed as their flows are.

        An LMP is the cost of one more MW. Where that is not also what one MW less would save, each hour is asked for
        its extra MW alone.
        """
        day, linear, given = self.day, self._linear, self.given
        load, places = given.load[day.buses], day.program.places(day.load)
        nudge = NUDGE * (1 + np.random.default_rng(0).random(load.shape))

        def duals_with(extra: Floats, otherwise: Floats) -> Floats:
            """With no last resort there may be no more MW to have."""
            return linear.duals() if linear.move(places.ravel(), (load + extra).ravel()) else otherwise

        def lmp_of(duals: Floats) -> Floats:
            return duals[: load.size].reshape(load.shape, order="F")

        def shadow_of(duals: Floats) -> Floats:
            return self.columns.read(day.flow, day.program.rows.matrix.T @ duals, given.hours)

        plain = linear.duals()
        less = duals_with(-nudge, plain)
        more = duals_with(nudge, less)
        lmp, shadow = lmp_of(more).copy(), shadow_of(more)
        for hour in np.flatnonzero((np.abs(lmp - lmp_of(less)) > SAME_PRICE).any(axis=0)):
            own = duals_with(nudge * (np.arange(given.hours) == hour), more)
            lmp[:, hour], shadow[:, hour] = lmp_of(own)[:, hour], shadow_of(own)[:, hour]
        on_lines = np.zeros((len(given.grid.lines), given.hours))
        on_lines[day.lines] = np.where(np.abs(shadow) > SAME_PRICE / 10, shadow, 0.0)
        floor = -np.inf if given.price_floor is None else given.price_floor
        cap = np.inf if given.price_cap is None else given.price_cap
        return np.clip(lmp[np.argsort(day.buses)], floor, cap) + 0.0, on_lines
