"""One day's bounds and costs, on the variables of its statement."""

import numpy as np

from ..arrays import Flags
from ..model.program import Columns
from ..model.shape import Pieces
from ..model.statement import Statement
from ..model.terms import market_columns
from .inputs import Inputs

DEAR = 1e6  # $/MWh for a last resort that the market does not have; it is used only to find where a day fails


def day_columns(day: Statement, given: Inputs, on: Flags | None, *, diagnose: bool = False) -> Columns:
    """With `on`, the convex problem that is left when on and off are held."""
    cap = DEAR if diagnose and given.price_cap is None else given.price_cap
    floor = -DEAR if diagnose and given.price_floor is None else given.price_floor
    high = given.high.copy()
    if on is not None:
        high[given.switched_pieces] *= on[np.searchsorted(given.switched, given.owner[given.switched_pieces])]
    pieces = Pieces(given.slope, given.price, given.low, high)
    columns = market_columns(day, given.load, pieces, cap, floor, reserves=given.reserves)
    _storage(columns, day, given)
    _switching(columns, day, given, on)
    _ramps(columns, day, given)
    return columns


def _storage(columns: Columns, day: Statement, given: Inputs) -> None:
    is_last = np.arange(given.hours) == given.hours - 1
    columns.set(day.charge, 0, given.power)
    columns.set(day.discharge, 0, given.power, given.discharge_price)
    columns.set(day.level, np.outer(given.reserve, is_last), given.energy[:, None])
    is_free, level = np.isnan(given.level)[:, None], given.level[:, None]
    columns.set(day.first_level, np.where(is_free, 0, level), np.where(is_free, given.energy[:, None], level))


def _switching(columns: Columns, day: Statement, given: Inputs, on: Flags | None) -> None:
    was_on = given.was_on[given.switched, None]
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


def _ramps(columns: Columns, day: Statement, given: Inputs) -> None:
    columns.set(day.waiver, 0, given.waiver)
    columns.fix(day.last_low, given.last_hour[0, :, None])
    columns.fix(day.last_high, given.last_hour[1, :, None])
