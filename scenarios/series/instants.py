"""From what a wall clock shows to instants, across changes of the clocks."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from ...iso.arrays import Flags, Ints
from ..tables.table import Table
from .row_times import RowTimes
from .zones import DAY, moment, wall_offsets


class Instants(NamedTuple):
    """Seconds from 1970 for some of a table's rows. They are in UTC, unless there are no `offsets`."""

    rows: Ints
    seconds: Ints
    offsets: Ints | None


def place(table: Table, times: RowTimes, zone: tzinfo | None, empty: Flags, lead: int) -> Instants:
    """The clock is looked up `lead` seconds before each stamp. `empty` rows may be at times that never were.

    Operators end the hour before a change either as the old clock would (a lead of 1) or as the new one does.
    """
    rows, local = np.arange(len(times.wall)), np.isnan(times.offset)
    if zone is None and local.all():
        return Instants(rows, times.wall, None)
    offsets = np.nan_to_num(times.offset).astype(np.int64)
    if local.any():
        if zone is None:
            odd = int((local != local[0]).argmax())
            raise table.origin(odd).error("some stamps have a zone and some have none", "time")
        before, after = wall_offsets(times.wall - lead, zone)
        skipped = local & (before < after)
        for row in np.flatnonzero(skipped & ~empty)[:1]:
            message = f"the row is at {moment(times.wall[row], None):%Y-%m-%d %H:%M}, which the clocks skip in {zone}"
            raise table.origin(row).error(f"{message}; for standard time all year, use a zone like Etc/GMT+5", "time")
        offsets = np.where(local, np.where(_second_pass(times, local & (before > after)), after, before), offsets)
        rows = rows[~skipped]
    return Instants(rows, (times.wall - offsets)[rows], offsets[rows])


def _second_pass(times: RowTimes, repeated: Flags) -> Flags:
    """Which rows come after the clocks went back: by their marks or, with none, by their order."""
    wall, marked = times.wall, times.marked
    if (marked & repeated).any() and (repeated & ~marked).any():
        # DST may mark all of summer time, or only one pass: the second, unless the rows are in order and say otherwise.
        in_order = (np.diff(wall[~repeated]) > 0).all()
        summer = (marked & ~repeated).any() or (in_order and marked[repeated][0])
        return ~marked if summer else marked
    second, seen = np.zeros_like(repeated), set()
    for row in np.flatnonzero(repeated)[:: 1 if wall[0] <= wall[-1] else -1]:
        second[row] = wall[row] in seen
        seen.add(wall[row])
    return second


def with_late_midnights(wall: Ints) -> Ints:
    """End stamps that run 23:00, 00:00 under one date mean the midnight that ends that day."""
    late = np.zeros(len(wall), dtype=bool)
    rising = np.diff(wall) > 0
    if 2 * rising.sum() > len(rising):
        late[1:] = (wall[1:] == wall[:-1] // DAY * DAY) & (wall[:-1] % DAY >= DAY - 3600)
    elif len(wall) > 1:
        late[:-1] = (wall[:-1] == wall[1:] // DAY * DAY) & (wall[1:] % DAY >= DAY - 3600)
    return np.where(late, wall + DAY, wall)
