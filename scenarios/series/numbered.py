"""Hours and periods that are numbered within their day, which has 23 or 25 hours when the clocks change."""

from dataclasses import replace
from datetime import tzinfo

import numpy as np

from ...iso.arrays import Flags, Ints
from ..tables.table import Table, cell_text
from .row_times import RowTimes
from .time_columns import COUNT, TimeColumns
from .zones import DAY, HOUR, wall_offsets


def add_numbers(table: Table, columns: TimeColumns, days: RowTimes, zone: tzinfo | None) -> RowTimes:
    """Hours run from 0 to 23 or from 1 to 24, and periods from 1 to however many a day has."""
    read: dict[str, tuple[Ints, Flags]] = {
        part: _numbers(table, columns.parts[part]) for part in ("hour", "period", "minute") if part in columns.parts
    }
    part = "period" if "hour" not in read or ("period" in read and read["period"][0].max() > 24) else "hour"
    numbers, marked = read[part]
    from_one = bool(numbers.min() >= 1)
    count, marked = numbers - from_one, marked | days.marked
    within = _within_hour(read) if part == "hour" else np.zeros_like(count)
    start = np.zeros_like(count) if zone is None else wall_offsets(days.wall, zone)[0]
    seconds = DAY + (start if zone is None else start - wall_offsets(days.wall + DAY, zone)[0])
    if part == "hour":
        # Some operators call the repeated hour 25, and list it where it happens.
        for row in np.flatnonzero((count[1:] == 24) & (seconds[1:] > DAY)) + 1:
            if count[row - 1] < 4 and days.wall[row - 1] == days.wall[row]:
                count[row], marked[row] = count[row - 1], True
    step = _step(count, seconds, part == "hour")
    if step is None:
        hint = "; if the clocks changed, set `series.timezone`" if zone is None and numbers.max() > 22 else ""
        message = f"runs from {numbers.min()} to {numbers.max()}, which is not one day{hint}"
        raise table.origin().error(message, table.header[columns.parts[part]])
    since, offset = count * step + within, days.offset.copy()
    for day in np.unique(days.wall[seconds != DAY]):
        rows = (days.wall == day) & np.isnan(offset)
        if rows.any() and _runs_on(since[rows], step, int(seconds[rows][0])):
            offset[rows] = start[rows]
    return replace(days, wall=days.wall + since, offset=offset, marked=marked, side="start" if from_one else "")


def _numbers(table: Table, column: int) -> tuple[Ints, Flags]:
    found = [COUNT.fullmatch(cell_text(cell)) for cell in table.column(column)]
    if None in found:
        message = "hours, periods and minutes must be small whole numbers"
        raise table.origin(found.index(None)).error(message, table.header[column])
    marks = [(match[2] or "a").lower() != "a" for match in found if match]
    return np.array([int(match[1]) for match in found if match], dtype=np.int64), np.array(marks)


def _within_hour(read: dict[str, tuple[Ints, Flags]]) -> Ints:
    """Seconds past the hour, from minutes or from intervals that are numbered within it."""
    if "minute" in read:
        return 60 * read["minute"][0]
    hours, periods = read["hour"][0], read.get("period", read["hour"])[0]
    # A tariff's periods, such as peak and off-peak, do not divide every hour.
    if (last := int(periods.max())) in (2, 4, 6, 12) and len(np.unique(hours * 100 + periods)) >= 23 * last:
        return (periods - 1) * (HOUR // last)
    return np.zeros_like(hours)


def _step(count: Ints, seconds: Ints, hourly: bool) -> int | None:
    """The length of a period: the longest with which no day overflows, if some day is then full."""
    for step in (HOUR,) if hourly else (minutes * 60 for minutes in range(60, 0, -1) if 60 % minutes == 0):
        ends = (count + 1) * step
        if (ends <= np.maximum(seconds, DAY)).all():
            return step if ((ends == seconds) | (ends == DAY)).any() else None
    return None


def _runs_on(since: Ints, step: int, seconds: int) -> bool:
    """Whether a day's numbers count the time since midnight, and do not follow the clock when it changes."""
    numbers = np.unique(since // step)
    last = (numbers[-1] + 1) * step
    unbroken = len(np.unique(since)) == len(since) and len(numbers) == numbers[-1] - numbers[0] + 1
    return bool(unbroken and (last == seconds or (numbers[0] == 0 and last < seconds and last != DAY)))
