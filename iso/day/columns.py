"""One day's bounds and costs, on the variables of its statement."""

import numpy as np

from ..arrays import Flags
from .inputs import Inputs
from .program import Columns
from .statement import Statement

DEAR = 1e6  # $/MWh for a last resort that the market does not have; it is used only to find where a day fails


def day_columns(day: Statement, given: Inputs, on: Flags | None, *, diagnose: bool = False) -> Columns:
    """With `on`, the convex problem that is left when on and off are held."""
    columns = Columns(day.program)
    _network(columns, day, given)
    _last_resort(columns, day, given, diagnose)
    _storage(columns, day, given)
    _generators(columns, day, given, on)
    return columns


def _network(columns: Columns, day: Statement, given: Inputs) -> None:
    grid = given.grid
    limit, free = grid.enforced_limit[day.lines, None], np.where(np.isin(day.buses, grid.reference), 0.0, np.inf)
    columns.fix(day.load, given.load[day.buses])
    columns.set(day.flow, -limit, limit)
    columns.set(day.angle, -free[:, None], free[:, None])
    least, most = grid.link_range[:, day.links, None]
    columns.set(day.link_flow, least, most, grid.link_cost[day.links, None])


def _last_resort(columns: Columns, day: Statement, given: Inputs, diagnose: bool) -> None:
    for variable, price, sign in ((day.shed, given.price_cap, 1), (day.spill, given.price_floor, -1)):
        is_open = price is not None or diagnose
        columns.set(variable, 0, np.inf if is_open else 0, DEAR * is_open if price is None else sign * price)


def _storage(columns: Columns, day: Statement, given: Inputs) -> None:
    is_last = np.arange(given.hours) == given.hours - 1
    columns.set(day.charge, 0, given.power[:, None])
    columns.set(day.discharge, 0, given.power[:, None], given.discharge_cost[:, None])
    columns.set(day.level, np.outer(given.reserve, is_last), given.energy[:, None])
    is_free, level = np.isnan(given.level)[:, None], given.level[:, None]
    columns.set(day.first_level, np.where(is_free, 0, level), np.where(is_free, given.energy[:, None], level))


def _generators(columns: Columns, day: Statement, given: Inputs, on: Flags | None) -> None:
    was_on, high = given.was_on[given.switched, None], given.high.copy()
    columns.fix(day.was_on, was_on)
    if on is None:
        columns.set(day.on, given.must_run, given.may_run, given.cost_at_min)
        columns.set(day.start, 0, 1, given.startup_cost[:, None])
        columns.set(day.stop, 0, 1, given.shutdown_cost[:, None])
    else:
        switch = np.diff(1.0 * on, prepend=was_on)
        columns.fix(day.on, on, given.cost_at_min)
        columns.fix(day.start, switch > 0, given.startup_cost[:, None])
        columns.fix(day.stop, switch < 0, given.shutdown_cost[:, None])
        high[given.switched_pieces] *= on[np.searchsorted(given.switched, given.owner[given.switched_pieces])]
    columns.set(day.piece, given.low, high, given.price, given.slope)
    columns.set(day.waiver, 0, given.waiver)
    columns.fix(day.last_low, given.last_hour[0, :, None])
    columns.fix(day.last_high, given.last_hour[1, :, None])
