"""The constraints of units that are on or off."""

from typing import TYPE_CHECKING, Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from ..arrays import Ints
from .algebra import before, times

if TYPE_CHECKING:
    from .statement import Statement


def starts_and_stops(model: "Statement") -> list[Any]:
    return [] if model.on is None else [model.on - before(model.on, model.was_on) == model.start - model.stop]


def output_while_on(model: "Statement") -> list[Any]:
    """Each piece on its own, which gives the search for on and off a tighter bound than their sum would."""
    if model.on is None:
        return []
    shape = model.shape
    own = np.flatnonzero(np.isin(shape.owner, shape.switched))
    return [model.piece[own] <= cp.multiply(shape.width, model.on[np.searchsorted(shape.switched, shape.owner[own])])]


def minimum_times(model: "Statement") -> list[Any]:
    """A unit that started within its last `min_up` hours is on, and one that stopped within `min_down` is off."""
    if model.on is None:
        return []

    def lately(switches: Any, spans: Ints) -> Any:
        hours = model.shape.hours
        windows = [sparse.csr_array(np.tri(hours) - np.tri(hours, k=-span)) for span in spans.tolist()]
        return sparse.block_diag(windows, format="csr") @ cp.vec(switches, order="C")

    on = cp.vec(model.on, order="C")
    return [lately(model.start, model.shape.min_up) <= on, lately(model.stop, model.shape.min_down) <= 1 - on]


def first_and_last_hours(model: "Statement") -> list[Any]:
    """The output lies in `start_range` in the hour of a start, and in `stop_range` in the hour before a stop."""
    shape, limits = model.shape, []
    if len(rows := shape.edged):
        output, on, (bottom, top) = model.output[shape.switched[rows]], model.on[rows], shape.edges[0]
        stops_next = model.stop[rows] @ sparse.eye_array(shape.hours, k=-1, format="csr")
        for switch, (low, high) in zip((model.start[rows], stops_next), shape.edges[1:], strict=True):
            limits.append(times(bottom, on - switch) + times(low, switch) <= output)
            limits.append(output <= times(top, on - switch) + times(high, switch))
    return limits
