"""The one entry from Python. A second would compile the whole method again, so walks come through it too."""

import numpy as np

from ...arrays import Flags, Floats, Ints
from ..compiled import cached, part
from ..problem import UNSETTLED, Batch
from .answer import remove_nudge, write_basis, write_detail
from .ascent import ascend, restart
from .border import Course, write_leg
from .state import NEEDS_ROOM, Model, Work, new_work

FIRST_ROOM = 24  # lines that may bind before the work arrays have to grow


@cached
def settle(
    model: Model,
    guess: Floats,
    basis: Flags,
    samples: Floats,
    todo: Ints,
    price_bus: Ints,
    out: Batch,
    course: Course,
    legs: Floats,
) -> int:
    """Clear the samples `todo`, each starting from the one before, into their rows of `out`. Returns how many.

    `basis` marks marginal units, last-resort buses and lines: going in, those that go with `guess`, if any; coming
    out, the last sample's. If `legs` has rows, this walks the `course`: each sample after the first is moved to just
    past the border of the one before, and the walk stops at its end or before a sample that it cannot settle.
    """
    islands, lines = model.net.island_count, model.limits.shape[1]
    room = islands + min(lines, FIRST_ROOM)
    w = new_work(model, room)
    done, result, stride = 0, UNSETTLED, course.stride
    while done < len(todo):
        i = todo[done]
        started = result < UNSETTLED or restart(model, guess, basis, w)
        result = _solve(model, samples[i], w) if started else NEEDS_ROOM
        if result == NEEDS_ROOM:
            room = min(4 * room, islands + lines)
            w = new_work(model, room)
            continue
        out.status[i] = result
        if result != UNSETTLED:
            for p in range(len(price_bus)):
                out.prices[i, p] = w.lmp_step[price_bus[p]]
            if out.detail.shape[1]:
                write_detail(model.net, model.unit_bus, w, out.detail[i])
        elif len(legs):
            break
        done += 1
        if len(legs):
            at = samples[i, course.source]
            at, stride = write_leg(model, course, stride, at, out.prices[i], out.detail[i], w, legs[i])
            if np.isnan(at) or done == len(todo):
                break
            samples[todo[done], course.source] = at
    write_basis(w, basis)
    return done


@part
def _solve(model: Model, sample: Floats, w: Work) -> int:
    for bus in range(len(w.base)):
        w.base[bus] = model.fixed[bus]
    for k in range(len(sample)):
        w.base[model.source_bus[k]] += sample[k]
    result = ascend(model, w)
    return result if result >= UNSETTLED else min(result | remove_nudge(model, w), UNSETTLED)
