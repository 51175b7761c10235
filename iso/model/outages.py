"""The limits after an outage. Each gets a row only once a solution comes near it."""

from collections.abc import Callable
from typing import Protocol, TypeVar

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from .program import Columns, Rows, stacked
from .statement import Statement

BROKEN = 1e-7  # MW over a limit
FULL = 1e-3  # MW under one: more than is added to a load when its next MW is priced
LIKELY = 0.1  # of a limit. While some are broken, those with less room are watched too, which saves rounds.
LIMIT, HOUR, SIGN = range(3)  # rows of `Columns.watched`


class _Solved(Protocol):
    @property
    def x(self) -> Floats: ...


Solved = TypeVar("Solved", bound=_Solved)


def solve_securely(model: Statement, columns: Columns, solve: Callable[[], Solved]) -> Solved:
    """Call `solve`, and add rows to `columns`, until its answer survives every outage."""
    solved = solve()
    while model.shape.grid.security.outage_limits:
        if not len(limits := to_watch(model, _flows(model, solved.x), columns.watched).T):
            break
        _watch(model, columns, limits.T)
        solved = solve()
    return solved


def watch_full(model: Statement, columns: Columns, x: Floats) -> bool:
    """Add the limits that a solution just fills, since they may price one more MW. Says if there were any."""
    security = model.shape.grid.security
    if not security.outage_limits:
        return False
    flows = _flows(model, x)
    full = [_unwatched(security.within_reach(flow, margin=FULL), h, columns.watched) for h, flow in enumerate(flows)]
    if not any(map(len, full)):
        return False
    _watch(model, columns, _listed(model, full))
    return True


def to_watch(model: Statement, flows: Floats, watched: Ints) -> Ints:
    """For hours × lines of flows: nothing if they break no more limits, or else the worst outage of each tight line."""
    security, chosen, is_broken = model.shape.grid.security, [], False
    margin = LIKELY * np.where(np.isfinite(security.emergency), security.emergency, 0.0)
    for hour, flow in enumerate(flows):
        near = _unwatched(security.within_reach(flow, margin=margin), hour, watched)
        chosen.append(worst := security.worst_of_each_line(flow, near))
        is_broken |= bool((np.abs(security.flows(flow, worst)) > security.rating(worst) + BROKEN).any())
    return _listed(model, chosen) if is_broken else watched[:SIGN, :0]


def outage_prices(model: Statement, columns: Columns, duals: Floats) -> Floats:
    """The kernel's `Detail.after_outage`, with a column for each hour."""
    places, (limit, hour, sign) = model.shape.grid.security.most_binding, columns.watched
    shadow, listed = -sign * duals[len(duals) - len(limit) :], np.zeros((2, places, model.shape.hours))
    for h in np.unique(hour).tolist():
        own = np.flatnonzero((hour == h) & (np.abs(shadow) > 1e-9))
        own = own[np.argsort(-np.abs(shadow[own]))[:places]]
        listed[:, : len(own), h] = limit[own], shadow[own]
    return listed.reshape(2 * places, model.shape.hours)


def _flows(model: Statement, x: Floats) -> Floats:
    flows = np.zeros((model.shape.hours, len(model.shape.grid.lines)))
    flows[:, model.lines] = x[model.program.places(model.flow)].T
    return flows


def _unwatched(limits: Ints, hour: int, watched: Ints) -> Ints:
    return np.setdiff1d(limits, watched[LIMIT, watched[HOUR] == hour])


def _listed(model: Statement, by_hour: list[Ints]) -> Ints:
    """In order of the lines' names, as all of a statement is."""
    security, listed = model.shape.grid.security, []
    for hour, limits in enumerate(by_hour):
        monitored, lost, _ = security.pairs.only(limits)
        limits = limits[np.lexsort((model.rows_of(lost), model.rows_of(monitored)))]
        listed.append([limits, np.full(len(limits), hour)])
    return np.hstack(listed)


def _watch(model: Statement, columns: Columns, new: Ints) -> None:
    """Each limit gets a row for each direction."""
    security, flow = model.shape.grid.security, model.program.places(model.flow)
    (limit, hour), sign = np.tile(new, 2), np.repeat([1, -1], new.shape[1])
    (monitored, lost, factor), row = security.pairs.only(limit), np.arange(len(limit))
    places = np.r_[row, row], np.r_[flow[model.rows_of(monitored), hour], flow[model.rows_of(lost), hour]]
    matrix = sparse.csr_array((np.r_[sign, sign * factor], places), shape=(len(row), len(columns.low)))
    columns.rows = stacked([columns.rows, Rows(matrix, np.full(len(row), -np.inf), security.rating(limit))])
    columns.watched = np.hstack([columns.watched, [limit, hour, sign]])
