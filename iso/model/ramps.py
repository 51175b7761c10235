"""The constraints on how far a generator may move."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from .algebra import before, times

if TYPE_CHECKING:
    from .statement import Statement


def hourly_ramps(model: "Statement") -> list[Any]:
    """A start or a stop lifts the limit to the unit's whole span. The first hour answers to both ends of the last."""
    if model.waiver is None:
        return []
    shape, output = model.shape, model.output[model.shape.ramped]
    switched = np.isin(shape.ramped, shape.switched)
    up, down = (model.waiver + np.outer(ramp * ~switched, np.ones(shape.hours)) for ramp in shape.ramp)
    if switched.any():
        own = sparse.csr_array(1.0 * (shape.ramped[:, None] == shape.switched))
        start, stop, (bottom, top) = own @ model.start, own @ model.stop, shape.span
        staying = own @ model.on - start
        up = up + times(shape.ramp[0], staying) + times(top, start) - times(bottom, stop)
        down = down + times(shape.ramp[1], staying) + times(top, stop) - times(bottom, start)
    return [output - before(output, model.last_low) <= up, before(output, model.last_high) - output <= down]


def real_time_adjustments(model: "Statement") -> list[Any]:
    """The output is q + r. The bounds of r are the generator's `ramp`."""
    return [] if model.adjustment is None else [model.output == model.schedule + model.adjustment]
