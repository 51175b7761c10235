"""The day as the search for on and off sees it, which never costs more than the true one.

HiGHS takes no quadratic cost among integers, so tangents stand in for each parabola. And since few lines ever bind, it
gets no angles or flows: each island balances as a whole, and only the lines that are watched have their limits.
"""

import numpy as np
from scipy import sparse

from ..arrays import Floats
from ..errors import MarketError
from ..model.outages import to_watch
from ..model.program import Columns, Rows, stacked
from ..model.shift_factors import ShiftFactors
from ..model.solvers import Linear, LinearProblem, Unsolvable
from ..model.statement import Statement
from .inputs import Inputs

TANGENTS = 5  # for each parabola, to begin with
NEARLY_FULL = 0.8  # of a line's limit


class Relaxation:
    """After the day's columns comes one more for each quadratic one, which holds its ½·slope·x²."""

    def __init__(self, day: Statement, given: Inputs, columns: Columns) -> None:
        self.day, self.grid, self.hours, self.columns = day, given.grid, given.hours, columns
        self.bent = np.flatnonzero(columns.slope)
        self.has_tangents, self.network, self.rows = bool(len(self.bent)), ShiftFactors(day), list[Rows]()
        self.watched = np.zeros((len(day.lines), self.hours), dtype=bool)
        self.watched_outages = np.zeros((2, 0), dtype=np.int64)  # each a limit and an hour
        self._add(self.network.rows)
        self._first_tangents(given)
        try:
            while np.isfinite(self.grid.enforced_limit).any() and self.watch_overloaded(Linear(*self.problem()).x):
                pass  # a unit may be partly on here, so these rounds are quick
        except Unsolvable:
            raise
        except MarketError:
            pass  # tight ramps on such a unit can stall the simplex; the search finds the overloaded lines too

    def problem(self) -> LinearProblem:
        columns, more = self.columns, np.ones(len(self.bent))
        low, high = np.r_[columns.low, 0 * more], np.r_[columns.high, np.inf * more]
        return LinearProblem(stacked(self.rows), low, high, np.r_[columns.price, more])

    def _add(self, rows: Rows) -> None:
        """Rows over the day's own columns."""
        count = len(self.columns.slope)
        self.rows.append(rows._replace(matrix=rows.matrix @ sparse.eye_array(count, count + len(self.bent))))

    def watch_overloaded(self, x: Floats) -> bool:
        """If a solution overloads a line, watch each line in the hours when it is nearly full, and say so."""
        day, grid, buses = self.day, self.grid, len(self.grid.buses)
        injected = self.network.injection @ x[: len(self.columns.slope)]
        injected = injected.reshape((buses, self.hours), order="F")[np.argsort(day.buses)]
        flow = grid.flow_change(injected) + grid.idle_flow[:, None]
        loading = np.abs(flow[day.lines]) / grid.enforced_limit[day.lines, None] * ~self.watched
        new = (loading > NEARLY_FULL) & (loading > 1 + 1e-9).any()
        self.watched |= new
        limits, hours = outages = to_watch(day, flow.T, self.watched_outages)
        self.watched_outages = np.hstack([self.watched_outages, outages])
        for hour in np.union1d(np.flatnonzero(new.any(axis=0)), hours).tolist():
            self._add(self.network.limiting(np.r_[day.lines[new[:, hour]], limits[hours == hour]], hour))
        return bool(new.any() or len(limits))

    def _first_tangents(self, given: Inputs) -> None:
        day, columns = self.day, self.columns
        switch = np.full(len(columns.slope), -1)  # the column that says whether each is on
        owners = np.searchsorted(given.switched, given.owner[given.switched_pieces])
        switch[day.program.places(day.piece)[given.switched_pieces]] = day.program.places(day.on)[owners]
        self.switch = switch[self.bent]
        low, high, price, slope = (one[self.bent] for one in (columns.low, columns.high, columns.price, columns.slope))
        # An open end is closed where the offer's price passes any that the market can have.
        dearest = max(abs(given.price_cap or 1e4), abs(given.price_floor or 1e4))
        start = np.where(np.isfinite(low), low, np.minimum((-dearest - price) / slope, high))
        end = np.where(np.isfinite(high), high, np.maximum((dearest - price) / slope, start))
        for share in np.linspace(0, 1, TANGENTS):
            self._tangents(start + share * (end - start))

    def touch(self, x: Floats) -> bool:
        """Add a tangent to each parabola at a solution. Returns whether there are any."""
        self._tangents(x[self.bent])
        return self.has_tangents

    def _tangents(self, at: Floats) -> None:
        """½·slope·x² ≥ slope·at·x − ½·slope·at²·on."""
        count, width, slope = len(self.bent), len(self.columns.slope), self.columns.slope[self.bent]
        each, switched, drop = np.arange(count), self.switch >= 0, slope * at**2 / 2
        values = np.r_[slope * at, -np.ones(count), -drop[switched]]
        places = np.r_[each, each, each[switched]], np.r_[self.bent, width + each, self.switch[switched]]
        matrix = sparse.csr_array((values, places), shape=(count, width + count))
        self.rows.append(Rows(matrix, np.full(count, -np.inf), np.where(switched, 0.0, drop)))
