"""The choice of on and off.

HiGHS searches a looser problem than the day's: see `relaxation.py`. So its bound holds for the true day too. Each
choice is then costed truly, and the looser problem is tightened where that choice showed it wrong, until cost and bound
meet within the gap. So the gap that is reported includes the error of every stand-in.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..model.solvers import Unsolvable, solve_mixed
from ..model.statement import Statement
from .columns import day_columns
from .dispatch import Dispatch
from .inputs import Inputs
from .relaxation import Relaxation

ROUNDS = 30
ROUNDING = 1e-7  # a gap this small is the solvers' own tolerance


class Choice(NamedTuple):
    dispatch: Dispatch
    gap: float  # the share of its cost that a better choice could save, at most
    stopped: bool  # at a limit, before the gap that was asked for


def choose(day: Statement, given: Inputs, gap: float, nodes: int, *, diagnose: bool = False) -> Choice:
    if day.on is None:
        return Choice(Dispatch(day, given, given.must_run, diagnose=diagnose), 0.0, False)
    looser, whole = Relaxation(day, given, day_columns(day, given, None, diagnose=diagnose)), day.program.places(day.on)
    best: Dispatch | None = None
    bound, left, seen = -np.inf, np.inf, set()
    asked = gap / 2 if looser.has_tangents else gap  # the other half is left to the tangents
    for _ in range(ROUNDS):
        start = None if best is None else best.on.ravel()
        found = solve_mixed(looser.problem(), whole.ravel(), asked, nodes, start)
        on, bound = found.x[whole] > 0.5, max(bound, found.bound)
        tightened = looser.watch_overloaded(found.x)
        if on.tobytes() not in seen:
            seen.add(on.tobytes())
            with suppress(Unsolvable):  # with no last resort, a line that was not watched may rule it out
                latest = Dispatch(day, given, on, diagnose=diagnose)
                best = latest if best is None or latest.cost < best.cost else best
                tightened |= looser.touch(latest.x)
        if best is not None:
            left = max(best.cost - bound, 0.0) / max(abs(best.cost), 1.0)
        if left <= gap + ROUNDING or not tightened or (found.stopped and best is not None):
            break
    if best is None:
        raise Unsolvable("no choice of on and off was found that the lines can carry")
    return Choice(best, left if left > ROUNDING else 0.0, left > gap + ROUNDING)
