"""The joined day in cvxpy, with one function for each kind of constraint. Every quantity is things × hours.

What changes from day to day, such as the load, is a variable that `columns.py` fixes by its bounds. So the constraints
are compiled once, and each day only hands the solver new bounds and costs.
"""

from functools import lru_cache
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..arrays import Ints, by_name
from ..formulation import placed
from .inputs import Shape
from .program import Program


def _times(factors: Any, rows: Any) -> Any:
    return sparse.diags_array(np.asarray(factors, dtype=float)) @ rows


class Statement:
    """The variables of a day of one shape. Those of which it has none, such as `charge` without storage, are None."""

    def __init__(self, shape: Shape) -> None:
        def variable(count: int, hours: int = shape.hours) -> Any:
            return cp.Variable((count, hours)) if count else None

        grid, stores, switched, ramped = shape.grid, len(shape.storage_bus), len(shape.switched), len(shape.ramped)
        self.shape, self.buses = shape, by_name(grid.buses)
        self.lines = np.array(sorted(np.flatnonzero(grid.in_service).tolist(), key=self._line_key), dtype=np.int64)
        self.links = by_name([link.name for link in grid.links])
        self.load, self.shed, self.spill = (variable(len(grid.buses)) for _ in range(3))
        self.angle = variable(len(grid.buses) if len(self.lines) else 0)
        self.flow, self.link_flow = variable(len(self.lines)), variable(len(self.links))
        self.piece = variable(len(shape.owner))
        self.on, self.start, self.stop = (variable(switched) for _ in range(3))
        self.was_on = variable(switched, 1)
        self.waiver, self.last_low, self.last_high = variable(ramped), variable(ramped, 1), variable(ramped, 1)
        self.charge, self.discharge, self.level = (variable(stores) for _ in range(3))
        self.first_level = variable(stores, 1)
        self.output: Any = None if self.piece is None else placed(shape.owner, len(shape.offer_bus)) @ self.piece
        if switched:
            self.output += placed(shape.switched, len(shape.offer_bus)) @ cp.multiply(shape.least, self.on)
        self.program = Program([limit for kind in CONSTRAINTS for limit in kind(self)])

    def _line_key(self, line: int) -> tuple[str, str]:
        grid = self.shape.grid
        return grid.lines[line], grid.buses[grid.from_bus[line]]  # the lines within a zone have no names

    def before(self, rows: Any, first: Any) -> Any:
        """Each hour's value in the hour before."""
        hours = self.shape.hours
        return rows @ sparse.eye_array(hours, k=1, format="csr") + first @ np.eye(1, hours)


def power_balance(day: Statement) -> list[Any]:
    """What enters a bus leaves it. It comes first, so that the program's first duals are the LMPs."""
    shape, grid = day.shape, day.shape.grid
    entering = day.shed - day.spill
    if day.output is not None:
        entering += grid.at_buses(shape.offer_bus)[day.buses] @ day.output
    if day.level is not None:
        entering += grid.at_buses(shape.storage_bus)[day.buses] @ (day.discharge - day.charge)
    if day.flow is not None:
        entering -= sparse.csr_array(grid.incidence)[day.lines][:, day.buses].T @ day.flow
    if day.link_flow is not None:
        entering -= sparse.csr_array(grid.link_incidence)[day.links][:, day.buses].T @ day.link_flow
    return [entering - day.load == 0]


def power_flow(day: Statement) -> list[Any]:
    """flow = (θ_from − θ_to) / reactance + shift_flow, with the angles in units that make a usual reactance 1."""
    if day.flow is None:
        return []
    grid = day.shape.grid
    susceptance = grid.susceptance[day.lines] / np.median(np.abs(grid.susceptance[day.lines]))
    by_angles = _times(susceptance, sparse.csr_array(grid.incidence)[day.lines][:, day.buses]) @ day.angle
    return [day.flow == by_angles + np.outer(grid.shift_flow[day.lines], np.ones(day.shape.hours))]


def storage_levels(day: Statement) -> list[Any]:
    if day.level is None:
        return []
    charging, discharging = day.shape.efficiency
    gained = _times(charging, day.charge) - _times(1 / discharging, day.discharge)
    return [day.level == _times(1 - day.shape.standing_loss, day.before(day.level, day.first_level)) + gained]


def storage_cycles(day: Statement) -> list[Any]:
    cyclic = day.shape.cyclic
    return [day.level[cyclic][:, -1:] == day.first_level[cyclic]] if len(cyclic) else []


def starts_and_stops(day: Statement) -> list[Any]:
    return [] if day.on is None else [day.on - day.before(day.on, day.was_on) == day.start - day.stop]


def output_while_on(day: Statement) -> list[Any]:
    """Each piece on its own, which gives the search for on and off a tighter bound than their sum would."""
    if day.on is None:
        return []
    shape = day.shape
    own = np.flatnonzero(np.isin(shape.owner, shape.switched))
    return [day.piece[own] <= cp.multiply(shape.width, day.on[np.searchsorted(shape.switched, shape.owner[own])])]


def minimum_times(day: Statement) -> list[Any]:
    """A unit that started within its last `min_up` hours is on, and one that stopped within `min_down` is off."""
    if day.on is None:
        return []

    def lately(switches: Any, spans: Ints) -> Any:
        hours = day.shape.hours
        windows = [sparse.csr_array(np.tri(hours) - np.tri(hours, k=-span)) for span in spans.tolist()]
        return sparse.block_diag(windows, format="csr") @ cp.vec(switches, order="C")

    on = cp.vec(day.on, order="C")
    return [lately(day.start, day.shape.min_up) <= on, lately(day.stop, day.shape.min_down) <= 1 - on]


def hourly_ramps(day: Statement) -> list[Any]:
    """A start or a stop lifts the limit to the unit's whole span. The first hour answers to both ends of the last."""
    if day.waiver is None:
        return []
    shape, output = day.shape, day.output[day.shape.ramped]
    switched = np.isin(shape.ramped, shape.switched)
    up, down = (day.waiver + np.outer(ramp * ~switched, np.ones(shape.hours)) for ramp in shape.ramp)
    if switched.any():
        own = sparse.csr_array(1.0 * (shape.ramped[:, None] == shape.switched))
        start, stop, (bottom, top) = own @ day.start, own @ day.stop, shape.span
        staying = own @ day.on - start
        up = up + _times(shape.ramp[0], staying) + _times(top, start) - _times(bottom, stop)
        down = down + _times(shape.ramp[1], staying) + _times(top, stop) - _times(bottom, start)
    return [output - day.before(output, day.last_low) <= up, day.before(output, day.last_high) - output <= down]


def first_and_last_hours(day: Statement) -> list[Any]:
    """The output lies in `start_range` in the hour of a start, and in `stop_range` in the hour before a stop."""
    shape, limits = day.shape, []
    if len(rows := shape.edged):
        output, on, (bottom, top) = day.output[shape.switched[rows]], day.on[rows], shape.edges[0]
        stops_next = day.stop[rows] @ sparse.eye_array(shape.hours, k=-1, format="csr")
        for switch, (low, high) in zip((day.start[rows], stops_next), shape.edges[1:], strict=True):
            limits.append(_times(bottom, on - switch) + _times(low, switch) <= output)
            limits.append(output <= _times(top, on - switch) + _times(high, switch))
    return limits


CONSTRAINTS = (
    power_balance,
    power_flow,
    storage_levels,
    storage_cycles,
    starts_and_stops,
    output_while_on,
    minimum_times,
    hourly_ramps,
    first_and_last_hours,
)


class _ByContent:
    def __init__(self, shape: Shape) -> None:
        self.shape, self.key = shape, shape.key()

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _ByContent) and self.key == other.key


@lru_cache(maxsize=2)
def _compiled(known: _ByContent) -> Statement:
    return Statement(known.shape)


def statement_of(shape: Shape) -> Statement:
    """Compiled again only when the grid, or the limits of a committable generator, have changed."""
    return _compiled(_ByContent(shape))
