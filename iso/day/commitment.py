"""The choice of on and off.

HiGHS takes no quadratic cost among integers, so tangents stand in for each parabola. They lie below it, so the search's
bound holds for the true costs too. The choice is then costed truly, and tangents are added where it ran, until the two
meet within the gap. So the gap that is reported includes the stand-in's error.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats
from .columns import day_columns
from .dispatch import Dispatch
from .inputs import Inputs
from .program import Columns, Rows
from .solvers import solve_mixed
from .statement import Statement

TANGENTS = 5  # for each parabola, to begin with
ROUNDS = 30
ROUNDING = 1e-7  # a gap this small is the solvers' own tolerance


class Choice(NamedTuple):
    dispatch: Dispatch
    gap: float  # the share of its cost that a better choice could save, at most
    stopped: bool  # at a limit, before the gap that was asked for


def choose(day: Statement, given: Inputs, gap: float, nodes: int, *, diagnose: bool = False) -> Choice:
    if day.on is None:
        return Choice(Dispatch(day, given, given.must_run, diagnose=diagnose), 0.0, False)
    columns, whole = day_columns(day, given, None, diagnose=diagnose), day.program.places(day.on)
    stand_in = _Tangents(day, given, columns)
    tried: dict[bytes, Dispatch] = {}
    bound, asked = -np.inf, gap / 2 if len(stand_in.bent) else gap  # the other half is left to the tangents
    for _ in range(ROUNDS):
        found = solve_mixed(*stand_in.program(), whole.ravel(), asked, nodes)
        on, bound = found.x[whole] > 0.5, max(bound, found.bound)
        if is_new := on.tobytes() not in tried:
            tried[on.tobytes()] = Dispatch(day, given, on, diagnose=diagnose)
        best = min(tried.values(), key=lambda dispatch: dispatch.cost)
        left = max(best.cost - bound, 0.0) / max(abs(best.cost), 1.0)
        if left <= gap + ROUNDING or found.stopped or not is_new or not len(stand_in.bent):
            break
        stand_in.touch(tried[on.tobytes()].x[stand_in.bent])
    return Choice(best, left if left > ROUNDING else 0.0, left > gap + ROUNDING)


class _Tangents:
    """One more column for each quadratic one, which holds its ½·slope·x²."""

    def __init__(self, day: Statement, given: Inputs, columns: Columns) -> None:
        self.columns, self.rows = columns, day.program.rows
        self.bent = np.flatnonzero(columns.slope)
        switch = np.full(len(columns.slope), -1)  # the column that says whether each is on
        owners = np.searchsorted(given.switched, given.owner[given.switched_pieces])
        switch[day.program.places(day.piece)[given.switched_pieces]] = day.program.places(day.on)[owners]
        self.switch, self.cuts = switch[self.bent], list[Rows]()
        low, high, price, slope = (
            side[self.bent] for side in (columns.low, columns.high, columns.price, columns.slope)
        )
        # An open end is closed where the offer's price passes any that the market can have.
        dearest = max(abs(given.price_cap or 1e4), abs(given.price_floor or 1e4))
        start = np.where(np.isfinite(low), low, np.minimum((-dearest - price) / slope, high))
        end = np.where(np.isfinite(high), high, np.maximum((dearest - price) / slope, start))
        for share in np.linspace(0, 1, TANGENTS) if len(self.bent) else ():
            self.touch(start + share * (end - start))

    def touch(self, at: Floats) -> None:
        """½·slope·x² ≥ slope·at·x − ½·slope·at²·on."""
        count, width, slope = len(self.bent), len(self.columns.slope), self.columns.slope[self.bent]
        each, switched, drop = np.arange(count), self.switch >= 0, slope * at**2 / 2
        values = np.r_[slope * at, -np.ones(count), -drop[switched]]
        places = np.r_[each, each, each[switched]], np.r_[self.bent, width + each, self.switch[switched]]
        matrix = sparse.csr_array((values, places), shape=(count, width + count))
        self.cuts.append(Rows(matrix, np.full(count, -np.inf), np.where(switched, 0.0, drop)))

    def program(self) -> tuple[Rows, Floats, Floats, Floats]:
        """The rows, and the columns' bounds and prices."""
        columns, more = self.columns, np.ones(len(self.bent))
        wide = sparse.hstack([self.rows.matrix, sparse.csc_array((len(self.rows.low), len(more)))])
        matrices, lows, highs = zip(self.rows._replace(matrix=wide), *self.cuts, strict=True)
        rows = Rows(sparse.vstack(matrices), np.concatenate(lows), np.concatenate(highs))
        return rows, np.r_[columns.low, 0 * more], np.r_[columns.high, np.inf * more], np.r_[columns.price, more]
