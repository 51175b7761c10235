"""The choice of on and off.

HiGHS searches a looser problem than the day's: see `relaxation.py`. So its bound holds for the true day too. Each
choice is then costed truly, and the looser problem is tightened where that choice showed it wrong, until cost and bound
meet within the gap. So the gap that is reported includes the error of every stand-in.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..arrays import Flags
from ..errors import MarketError
from ..market import SHORTFALL
from ..model.solvers import Unsolvable, solve_mixed
from ..model.statement import Statement
from .columns import day_columns
from .dispatch import Dispatch
from .inputs import Inputs
from .relaxation import Relaxation

ROUNDS = 30
ROUNDING = 1e-7  # a gap this small is the solvers' own tolerance
NARROWING = (1, 1 / 4, 1 / 32)  # shares of the gap, for searches that must tell whether a choice is within it


class Choice(NamedTuple):
    dispatch: Dispatch
    gap: float  # the share of its cost that a better choice could save, at most
    stopped: bool  # at a limit, before the gap that was asked for


def choose(
    day: Statement, given: Inputs, gap: float, nodes: int, *, diagnose: bool = False, start: Flags | None = None
) -> Choice:
    """Among the choices within the gap, one that sheds nothing, if there is one. `start` is a choice to improve on."""
    if day.on is None:
        return Choice(Dispatch(day, given, given.must_run, diagnose=diagnose), 0.0, False)
    search = _Search(day, given, nodes, diagnose=diagnose)
    best = search.run(gap, start)
    if _sheds(best) and not diagnose:
        with suppress(MarketError):  # every choice sheds
            best = _without_shedding(search, _Search(day, given, nodes, may_shed=False), gap)
    left = _gap(best.cost, search.bound)
    return Choice(best, left if left > ROUNDING else 0.0, left > gap + ROUNDING)


def _without_shedding(everything: "_Search", serving: "_Search", gap: float) -> Dispatch:
    """A little shedding costs less than the gap allows, yet it lifts that hour's prices to the cap."""
    for share in NARROWING:
        served = serving.run(share * gap)
        if share < 1 and _gap(served.cost, everything.bound) > gap + ROUNDING:
            everything.run(share * gap)
        cheapest = everything.best or served
        if _gap(served.cost, everything.bound) <= gap + ROUNDING:
            return served
        if not _sheds(cheapest) or _gap(serving.bound, cheapest.cost) > gap + ROUNDING:
            return cheapest
    return served if _gap(served.cost, cheapest.cost) <= gap + ROUNDING else cheapest


def _gap(cost: float, bound: float) -> float:
    return max(cost - bound, 0.0) / max(abs(cost), 1.0)


def _sheds(dispatch: Dispatch) -> bool:
    return bool(dispatch.value(dispatch.model.shed).sum() > SHORTFALL)


class _Search:
    """`best` is the cheapest choice so far, and none costs less than `bound`. A later run goes on from those."""

    def __init__(
        self, day: Statement, given: Inputs, nodes: int, *, diagnose: bool = False, may_shed: bool = True
    ) -> None:
        self.day, self.given, self.nodes, self.diagnose, self.may_shed = day, given, nodes, diagnose, may_shed
        columns = day_columns(day, given, None, diagnose=diagnose)
        if not may_shed:
            columns.fix(day.shed, 0)
        self._looser, self._seen = Relaxation(day, given, columns), set[bytes]()
        self.best: Dispatch | None = None
        self.bound = -np.inf

    def run(self, gap: float, start: Flags | None = None) -> Dispatch:
        looser, whole = self._looser, self.day.program.places(self.day.on)
        asked = gap / 2 if looser.has_tangents else gap  # the other half is left to the tangents
        if start is not None:
            self._try(start)
        for _ in range(ROUNDS):
            guess = None if self.best is None else self.best.on.ravel()
            found = solve_mixed(looser.problem(), whole.ravel(), asked, self.nodes, guess)
            self.bound = max(self.bound, found.bound)
            tightened = looser.watch_overloaded(found.x) | self._try(found.x[whole] > 0.5)
            if self.best is not None and (found.stopped or _gap(self.best.cost, self.bound) <= gap + ROUNDING):
                break
            if not tightened:
                break
        if self.best is None:
            raise Unsolvable("no choice of on and off was found that the lines can carry")
        return self.best

    def _try(self, on: Flags) -> bool:
        """Cost a choice truly. Returns whether that tightened the looser problem."""
        if on.tobytes() in self._seen:
            return False
        self._seen.add(on.tobytes())
        try:
            latest = Dispatch(self.day, self.given, on, diagnose=self.diagnose)
        except Unsolvable:  # with no last resort, a line that was not watched may rule it out
            return False
        if (self.may_shed or not _sheds(latest)) and (self.best is None or latest.cost < self.best.cost):
            self.best = latest
        return self._looser.touch(latest.x)
