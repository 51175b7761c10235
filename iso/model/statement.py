"""The dispatch in cvxpy: its variables, and one function for each kind of constraint. Each is things × hours.

What changes from one dispatch to the next, such as the load, is a variable that is fixed by its bounds. So the
constraints are compiled once, and each dispatch only hands the solver new bounds and costs: see `terms.py`.
"""

from collections.abc import Sequence
from functools import lru_cache
from threading import Lock
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Ints, by_name
from .algebra import placed
from .network import power_balance, power_flow, soft_limits
from .program import Program
from .ramps import hourly_ramps, real_time_adjustments
from .reserves import ReserveVariables
from .shape import Shape
from .storage import storage_cycles, storage_levels
from .unit_commitment import first_and_last_hours, minimum_times, output_while_on, starts_and_stops

# Among equally good plans a solver's choice depends on this order, and so do stored runs that are resumed.
CONSTRAINTS = (
    power_balance,
    power_flow,
    soft_limits,
    real_time_adjustments,
    storage_levels,
    storage_cycles,
    starts_and_stops,
    output_while_on,
    minimum_times,
    hourly_ramps,
    first_and_last_hours,
)


class Statement:
    """The variables of one shape. Those of which it has none, such as `charge` without storage, are None.

    `buses`, `lines` and `links` are the grid's, in the order of the variables' rows, which is that of their names.
    """

    def __init__(self, shape: Shape) -> None:
        grid, stores, switched, ramped = shape.grid, len(shape.storage_bus), len(shape.switched), len(shape.ramped)
        self.shape, self.buses, variable = shape, by_name(grid.buses), self.variable
        self.lines = np.array(sorted(np.flatnonzero(grid.in_service).tolist(), key=self._line_key), dtype=np.int64)
        self._row = {line: row for row, line in enumerate(self.lines.tolist())}
        self.links = by_name([link.name for link in grid.links])
        self.load, self.shed, self.spill = (variable(len(grid.buses)) for _ in range(3))
        self.angle = variable(len(grid.buses) if len(self.lines) else 0)
        self.flow, self.link_flow = variable(len(self.lines)), variable(len(self.links))
        self.rated, self.overload = (variable(len(shape.soft)) for _ in range(2))
        self.piece = variable(len(shape.owner))
        self.schedule, self.adjustment = (variable(len(shape.names) * shape.adjusts) for _ in range(2))
        self.on, self.start, self.stop = (variable(switched) for _ in range(3))
        self.was_on = variable(switched, 1)
        self.waiver, self.last_low, self.last_high = variable(ramped), variable(ramped, 1), variable(ramped, 1)
        self.charge, self.discharge, self.level = (variable(stores) for _ in range(3))
        self.first_level = variable(stores, 1)
        self.output: Any = None if self.piece is None else placed(shape.owner, len(shape.names)) @ self.piece
        if switched:
            self.output += placed(shape.switched, len(shape.names)) @ cp.multiply(shape.least, self.on)
        self.priced: list[tuple[Any, ArrayLike, ArrayLike, ArrayLike]] = []
        self.reserves: ReserveVariables | None = None
        kinds = (*CONSTRAINTS, *(constraint.state for constraint in shape.constraints))
        self.program = Program([limit for kind in kinds for limit in kind(self)])

    def variable(self, count: int, hours: int | None = None) -> Any:
        return cp.Variable((count, hours or self.shape.hours)) if count else None

    def _line_key(self, line: int) -> tuple[str, str]:
        grid = self.shape.grid
        return grid.lines[line], grid.buses[grid.from_bus[line]]  # the lines within a zone have no names

    def rows_of(self, lines: Ints) -> Ints:
        """The rows of `flow` for some of the grid's lines, which must be in service."""
        return np.array([self._row[line] for line in lines], dtype=np.int64)

    def flow_on(self, lines: Ints) -> Any:
        return self.flow[self.rows_of(lines)]

    def output_of(self, generators: Sequence[str]) -> Any:
        return self.output[[self.shape.names.index(name) for name in generators]]

    def priced_variable(self, count: int, low: ArrayLike, high: ArrayLike, price: ArrayLike) -> Any:
        """A variable of a `Constraint`'s own, whose cost the ISO counts."""
        variable = cp.Variable((count, self.shape.hours))
        self.priced.append((variable, low, high, price))
        return variable


_compiling = Lock()  # cvxpy numbers its variables with one counter


@lru_cache(maxsize=8)
def statement_of(shape: Shape) -> Statement:
    with _compiling:
        return Statement(shape)
