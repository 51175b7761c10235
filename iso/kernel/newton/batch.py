"""The one entry from Python. A second would compile the whole method again, so walks come through it too."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Flags, Floats, Ints
from ...grid import Network
from ...security import Table
from ..compiled import cached, inner, whole
from ..problem import UNSETTLED, Batch, Constants, Problem, Revisions
from ..shortcuts import by_address
from .answer import remove_nudge, write_basis, write_detail
from .ascent import ascend, restart, revise
from .border import FOLLOWING, LEG_SIZE, STRIDE, Course, solve_rates, write_leg
from .state import NEEDS_ROOM, Model, Work, new_work

FIRST_ROOM = 24  # lines that may bind before the work arrays have to grow
_STAY, _NO_LEGS = Course(0, 0.0, 0.0, 0.0, 0.0, 0.0), np.zeros((0, LEG_SIZE))


class _Job(NamedTuple):
    """The arguments of `settle`."""

    guess: Floats
    basis: Flags
    samples: Floats
    todo: Ints
    price_bus: Ints
    out: Batch
    course: Course
    legs: Floats
    revisions: Revisions


def settle(
    problem: Problem,
    guess: Floats,
    basis: Flags,
    samples: Floats,
    todo: Ints,
    price_bus: Ints,
    out: Batch,
    course: Course = _STAY,
    legs: Floats = _NO_LEGS,
) -> int:
    """Clear the samples `todo`, each starting from the one before, into their rows of `out`. Returns how many.

    `basis` marks marginal units, last-resort buses and lines: going in, those that go with `guess`, if any; coming
    out, the last sample's. If `legs` has rows, this walks the `course`: each sample after the first is moved to just
    past the border of the one before, and the walk stops at its end or before a sample that it cannot settle.
    """
    rules = problem.rules
    units = problem.units.copy() if problem.is_revised else problem.units  # revisions are written into them
    arrays = rules.limits, rules.pinned, rules.nudge, units, problem.unit_bus, problem.fixed, problem.source_bus
    # Numba reads a named tuple's field names on every call, which would take as long as a small market's clearing.
    plain = (
        rules.grid.network[:],
        rules.grid.security.table[:],
        rules.constants[:],
        arrays,
        out[:],
        course[:],
        problem.revisions[:],
    )
    return _settle(plain, guess, basis, samples, todo, price_bus, legs)


@cached
def _settle(
    plain: tuple[Any, ...], guess: Floats, basis: Flags, samples: Floats, todo: Ints, price_bus: Ints, legs: Floats
) -> int:
    network, security, constants, arrays, results, route, revisions = plain
    model = by_address(Model(Network(*network), Table(*security), Constants(*constants), *arrays))
    out, course = Batch(*results), Course(*route)
    job = by_address(_Job(guess, basis, samples, todo, price_bus, out, course, legs, Revisions(*revisions)))
    islands, lines = model.net.island_count, len(model.security.factor)
    room, done, stride = islands + min(lines, FIRST_ROOM), whole(0), job.course.stride
    while True:
        work = new_work(model, room)
        done, stride, finished = _settle_from(done, stride, model, job, by_address(work))
        if finished:
            write_basis(work, basis)  # not by address, which keeps its arrays alive until here
            return done
        room = min(4 * room, islands + lines)


@inner
def _settle_from(done: int, stride: float, model: Model, job: _Job, w: Work) -> tuple[int, float, bool]:
    """Go on after `done` samples. Returns that count, a walk's stride, and False if `w` has run out of room."""
    samples, todo, out, course, legs = job.samples, job.todo, job.out, job.course, job.legs
    result, revision = UNSETTLED, -1
    while done < len(todo):
        i = todo[done]
        if len(job.revisions.unit) and job.revisions.of_sample[i] != revision:
            revision = job.revisions.of_sample[i]
            revise(model, job.revisions.unit, job.revisions.rows[revision], w)
        _inject(model.fixed, model.source_bus, samples[i], w.base)
        started = result < UNSETTLED or restart(model, job.guess, job.basis, w)
        result = ascend(model, w) if started else NEEDS_ROOM
        if result == NEEDS_ROOM:
            return done, stride, False
        if result != UNSETTLED:
            result = min(result | remove_nudge(model, w), UNSETTLED)
        out.status[i] = result
        if result != UNSETTLED:
            for p in range(len(job.price_bus)):
                out.prices[i, p] = w.lmp_step[job.price_bus[p]]
            if out.detail.shape[1]:
                write_detail(model, w, out.detail[i])
        elif len(legs):
            break
        done += 1
        if len(legs):
            at, regular = samples[i, course.source], solve_rates(model, course, w)
            write_leg(model, course, stride, at, regular, out.prices[i], out.detail[i], w, legs[i])
            if np.isnan(legs[i, FOLLOWING]) or done == len(todo):
                break
            samples[todo[done], course.source], stride = legs[i, FOLLOWING], legs[i, STRIDE]
    return done, stride, True


@inner
def _inject(fixed: Floats, source_bus: Ints, sample: Floats, base: Floats) -> None:
    for bus in range(len(base)):
        base[bus] = fixed[bus]
    for k in range(len(sample)):
        base[source_bus[k]] += sample[k]
