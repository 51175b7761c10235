"""From time stamps in any zone and step to one unbroken run of hours."""

from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ...iso.arrays import Ints
from ..faults import Log, Origin, ScenarioError
from ..schema.models import SeriesSettings
from ..schema.spec import HOURS, Series
from ..tables.table import Table
from .stamps import read_stamps, year_comes_first

_EPOCH = datetime(1970, 1, 1)
_SECOND = timedelta(seconds=1)
_SHOWN = 10  # gaps and duplicates that are named one by one


class Timeline(NamedTuple):
    """`rows` is hours × steps: the table's rows for each whole hour from `start`, which is naive or at an offset."""

    start: datetime
    rows: Ints


def zone_of(settings: SeriesSettings) -> tzinfo | None:
    return ZoneInfo(settings.timezone) if settings.timezone else None


def stamp(start: datetime, hours: int, zone: tzinfo | None) -> str:
    time = start + timedelta(hours=hours)
    return (time.astimezone(zone) if zone else time).isoformat()


def stamps(series: Series) -> list[str]:
    zone = zone_of(series.settings)
    return [stamp(series.start, hour, zone) for hour in range(series.days * HOURS)]


def read_timeline(table: Table, columns: dict[str, int], settings: SeriesSettings) -> Timeline:
    """01/02/2024 is read both ways. The reading that gives an unbroken series wins; if both do, that is a fault."""
    orders = [settings.dates == "day-first"] if settings.dates else [True, False]
    readings: list[tuple[list[datetime], bool]] = []
    errors: list[ScenarioError] = []
    for day_first in orders:
        try:
            reading = read_stamps(table, columns, day_first, settings.stamps == "end")
        except ScenarioError as error:
            errors.append(error)
            continue
        if reading not in readings:
            readings.append(reading)
        if year_comes_first(table, columns):
            break
    if not readings:
        raise max(errors, key=lambda error: int(error.faults[0].place.split()[-1]))
    timelines, errors = [], []
    for times, ends in sorted(readings, key=lambda reading: _span(reading[0])):
        try:
            timelines.append(_regular(table, times, ends, zone_of(settings)))
        except ScenarioError as error:
            errors.append(error)
    if len(timelines) == 2:
        first, second = (f"{timeline.start:%d %B %Y}" for timeline in timelines)
        message = f"is ambiguous: {first} or {second}; set `series.dates` to day-first or month-first"
        raise table.origin(0).error(message, "time")
    if not timelines:
        raise errors[0]
    return timelines[0]


def _span(times: list[datetime]) -> int:
    days = [time.toordinal() for time in times]
    return max(days) - min(days)


def _regular(table: Table, times: list[datetime], ends: bool, zone: tzinfo | None) -> Timeline:
    zoned = [time.tzinfo is not None for time in times]
    if any(zoned) and not all(zoned):
        raise table.origin(zoned.index(not zoned[0])).error("some stamps have a zone and some have none", "time")
    step = _step(table, _seconds(times))
    if ends:
        times = [time - step * _SECOND for time in times]
    if zone and not zoned[0]:
        times = _localise(table, times, zone, ends)
    seconds = _seconds(times)
    order = np.argsort(seconds, kind="stable")
    _check_steps(table, times, order, np.diff(seconds[order]), step)
    first = times[order[0]].astimezone(zone) if zone else times[order[0]]
    per_hour = 3600 // step
    skipped = -((first.minute * 60 + first.second) // step) % per_hour
    hours = max(len(order) - skipped, 0) // per_hour
    return Timeline(
        at_offset(first) + skipped * step * _SECOND, order[skipped:][: hours * per_hour].reshape(-1, per_hour)
    )


def at_offset(time: datetime) -> datetime:
    """The same time at a fixed offset, where adding an hour always adds 60 minutes."""
    offset = time.utcoffset()
    return time if offset is None else time.replace(tzinfo=timezone(offset), fold=0)


def _seconds(times: list[datetime]) -> Ints:
    epoch = _EPOCH.replace(tzinfo=UTC) if times[0].tzinfo else _EPOCH
    return np.array([(time - epoch) // _SECOND for time in times], dtype=np.int64)


def _step(table: Table, seconds: Ints) -> int:
    steps, counts = np.unique(np.diff(np.unique(seconds)), return_counts=True)
    step = int(steps[counts.argmax()]) if len(steps) else 3600
    if 3600 % step:
        message = f"the stamps are {step * _SECOND} apart; a series needs one hour, or an even part of one"
        raise Origin(table.file).error(message, "time")
    return step


def _localise(table: Table, times: list[datetime], zone: tzinfo, ends: bool) -> list[datetime]:
    """When the clocks go back, the first row with a time is in summer time and the second is not."""
    seen: set[datetime] = set()
    local = list(times)
    rows = range(len(times))
    for row in rows if times[0] <= times[-1] else reversed(rows):
        time = times[row]
        local[row] = at_offset(time.replace(tzinfo=zone, fold=int(time in seen)))
        seen.add(time)
        if local[row].astimezone(zone).replace(tzinfo=None) != time:
            what = "the interval that ends here starts at" if ends else "the row is at"
            message = f"{what} {time:%Y-%m-%d %H:%M}, which the clocks skip in {zone}"
            raise table.origin(row).error(f"{message}; for standard time all year, use a zone like Etc/GMT+5", "time")
    return local


def _check_steps(table: Table, times: list[datetime], order: Ints, steps: Ints, step: int) -> None:
    log = Log()
    broken = np.flatnonzero(steps != step)
    for position in broken[:_SHOWN]:
        before, row, gap = int(order[position]), int(order[position + 1]), int(steps[position])
        if gap == 0:
            message = f"duplicate: {times[row].isoformat(' ', 'minutes')} is also on {table.origin(before).place}"
        elif gap % step:
            message = f"{times[row].isoformat(' ')} is off the series' step of {step * _SECOND}"
        else:
            missing = (times[before] + step * _SECOND).isoformat(" ", "minutes")
            message = f"gap: {missing} is missing" + (f", and {gap // step - 2:,} more" if gap > 2 * step else "")
        if times[row].tzinfo is None and times[row].hour <= 4 and gap in (0, step + 3600):
            message += "; if the clocks changed then, set `series.timezone`"
        log.fault(table.origin(row), "time", message)
    if len(broken) > _SHOWN:
        log.fault(Origin(table.file), "time", f"has {len(broken) - _SHOWN:,} more gaps or duplicates")
    log.raise_faults()
