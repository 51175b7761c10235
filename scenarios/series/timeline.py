"""The one reading of a file's times that gives an unbroken run of hours."""

import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from ...iso.arrays import Flags, Ints
from ..faults import ScenarioError, shown
from ..schema.models import SeriesSettings
from ..schema.series_file import SeriesFile
from ..schema.spec import HOURS, Series
from ..tables.table import Table
from .instants import place, with_late_midnights
from .numbered import add_numbers
from .row_times import RowTimes, read_row_times
from .stamps import parse_stamp
from .steps import Hours, whole_hours
from .time_columns import TimeColumns
from .zones import SECOND, moment, words_of, zones_named

_SAYS_UTC = re.compile(r"(?i)\btime(?:s|\s?stamps?|\s?zone)?(?: are| is)?(?: in|[:,=]) *(utc\S*)")


class Zone(NamedTuple):
    """The zone of the rows that give no offset, and the file's own word for it, if that is where it comes from."""

    info: tzinfo | None
    label: str = ""


class Timeline(NamedTuple):
    hours: Hours
    ends: bool
    zone: Zone
    never_were: Ints  # empty rows at times that the clocks skip


def zone_of(settings: SeriesSettings | SeriesFile) -> tzinfo | None:
    return ZoneInfo(settings.timezone) if settings.timezone else None


def stamp(start: datetime, hours: int, zone: tzinfo | None) -> str:
    time = start + timedelta(hours=hours)
    return (time.astimezone(zone) if zone else time).isoformat()


def stamps(series: Series) -> list[str]:
    zone = zone_of(series.settings)
    return [stamp(series.start, hour, zone) for hour in range(series.hours)]


def dates(series: Series) -> list[str]:
    """Of each day's noon, since a day need not begin at midnight on the local clock."""
    zone = zone_of(series.settings)
    return [stamp(series.start, noon, zone)[:10] for noon in range(HOURS // 2, series.hours, HOURS)]


class TimeReader:
    """A file's own settings come first, then what the file says, and then the settings of all series."""

    def __init__(self, columns: TimeColumns, own: SeriesFile, shared: SeriesSettings) -> None:
        self.columns, self.own_zone, self.local = columns, zone_of(own), zone_of(shared)
        self.dates = own.dates or shared.dates
        self.ends = (own.stamps or columns.side or shared.stamps) == "end"
        # In long form each stamp comes once for every name, and usually in the same order.
        self.parse = cache(parse_stamp)
        self._last: tuple[object, Timeline] | None = None

    def read(self, table: Table, empty: Flags) -> Timeline:
        cells = [empty.tobytes(), *map(table.column, self.columns.parts.values())]
        if self._last is None or self._last[0] != cells:
            self._last = cells, self._read(table, empty)
        return self._last[1]

    def _read(self, table: Table, empty: Flags) -> Timeline:
        """01/02/2024 is read both ways. The reading that gives an unbroken series wins; if both do, that is a fault."""
        timelines, errors = [], []
        for times in self._date_orders(table):
            try:
                timelines.append(self._first_unbroken(table, times, empty))
            except ScenarioError as error:
                errors.append(error)
        if len(timelines) == 2:
            first, second = (f"{timeline.hours.start:%d %B %Y}" for timeline in timelines)
            message = f"is ambiguous: {first} or {second}; set `series.dates` to day-first or month-first"
            raise table.origin(0).error(message, "time")
        if not timelines:
            raise errors[0]
        return timelines[0]

    def _date_orders(self, table: Table) -> list[RowTimes]:
        """The different readings of the dates, the one that spans the least time first."""
        readings: list[RowTimes] = []
        errors = []
        for day_first in [self.dates == "day-first"] if self.dates else [True, False]:
            try:
                times = read_row_times(table, self.columns, day_first, self.ends, self.parse)
            except ScenarioError as error:
                errors.append(error)
                continue
            if not readings or not np.array_equal(readings[0].wall, times.wall):
                readings.append(times)
            if all(re.match(r"\d{4}", str(cell)) for cell in table.column(next(iter(self.columns.parts.values())))):
                break
        if not readings:
            raise max(errors, key=lambda error: int(error.faults[0].place.split()[-1]))
        return sorted(readings, key=lambda times: int(np.ptp(times.wall)))

    def _first_unbroken(self, table: Table, given: RowTimes, empty: Flags) -> Timeline:
        errors = []
        given, zones = self._zones(table, given)
        for zone in zones:
            for lead in (1, 0) if self.ends else (0,):
                try:
                    return self._timeline(table, given, zone, empty, lead)
                except ScenarioError as error:
                    errors.append(error)
        # A reading that got as far as the gaps, and has the fewest, is the likeliest.
        raise min(errors, key=lambda error: ("clocks skip" in str(error), len(error.faults)))

    def _timeline(self, table: Table, times: RowTimes, zone: Zone, empty: Flags, lead: int) -> Timeline:
        if {"hour", "period"} & self.columns.parts.keys():
            times = add_numbers(table, self.columns, times, zone.info)
        ends = self.ends and times.side != "start"
        if ends:
            times = replace(times, wall=with_late_midnights(times.wall))
        instants = place(table, times, zone.info, empty, lead * ends)
        hours = whole_hours(table, instants, times.length, ends, self.local)
        return Timeline(hours, ends, zone, np.setdiff1d(np.arange(len(empty)), instants.rows))

    def _zones(self, table: Table, times: RowTimes) -> tuple[RowTimes, list[Zone]]:
        """The times with the offsets that their rows name, and the zones to try for the other rows."""
        if not np.isnan(times.offset).any():
            return times, [Zone(None)]
        if not np.isnan(times.offset).all() and not any(times.labels):
            return times, [Zone(None)]  # which `place` refuses: an offset has probably been lost
        year = moment(times.wall[0], None).year
        meanings = {label: zones_named(label, self.own_zone or self.local, year) for label in set(times.labels)}
        if self.own_zone is None and (unknown := [label for label in meanings if label and not meanings[label]]):
            row = min(map(times.labels.index, unknown))
            if len(meanings) == 1 and "zone" in self.columns.parts:
                return times, [Zone(self.local, unknown[0])]  # such as "local" in every row
            message = f"{shown(times.labels[row])} is not a known time zone; set this file's `timezone`"
            raise table.origin(row).error(message, "time")
        fixed = {label: zones[0] for label, zones in meanings.items() if zones and isinstance(zones[0], timezone)}
        if len(meanings) > 1:
            seconds = {label: zone.utcoffset(None) // SECOND for label, zone in fixed.items()}
            named = np.array([seconds.get(label) for label in times.labels], dtype=float)
            times = replace(times, offset=np.where(np.isnan(times.offset), named, times.offset))
            meanings = {label: zones for label, zones in meanings.items() if label not in fixed}
            if not np.isnan(times.offset).any():
                return times, [Zone(None, "/".join(sorted(fixed)))]
        if self.own_zone:
            return times, [Zone(self.own_zone)]
        in_rows = [Zone(zone, label) for label, zones in sorted(meanings.items()) for zone in zones]
        if len({zone.label for zone in in_rows}) > 1:
            raise table.origin().error("its rows name several regions; choose one with `where`", "time")
        return times, in_rows or self._zones_above(table, year)

    def _zones_above(self, table: Table, year: int) -> list[Zone]:
        """The zones that the heading names or, where the scenario's own would be wrong, a comment above it."""
        said = _SAYS_UTC.search("\n".join(table.preamble))
        for label in (*self.columns.labels, *([said[1].rstrip(",.;")] if said and self.local else [])):
            if zones := zones_named(label, self.local, year):
                # Under the scenario's own word, such as CET, its summer time is meant too.
                own_word = self.local and label in words_of(self.local, year) and len(zones) > 1
                return [Zone(zone, label) for zone in (zones[::-1] if own_word else zones)]
        return [Zone(self.local)]
