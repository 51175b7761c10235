"""A scenario's series files, checked against its tables and cut to the whole days that they share."""

from datetime import datetime, timedelta
from functools import partial
from typing import Any
from zoneinfo import ZoneInfoNotFoundError, available_timezones

import numpy as np

from ...iso.arrays import Flags
from ..faults import Log, Origin, some, suggest
from ..loading.checks import generator_range
from ..loading.files import Files
from ..loading.rows import Checked
from ..schema.models import SERIES_FILES, Bus, Generator, Producer, SeriesSettings
from ..schema.spec import HOURS, Columns, Series
from .series_file import HourlyFile, read_hourly
from .timeline import at_offset, stamp, zone_of

_HOUR = timedelta(hours=1)
_OVERSHOOT = 0.1  # of capacity: meters stray a little outside [0, capacity], and wrong units stray a lot


def area_members(buses: list[Bus] | tuple[Bus, ...]) -> dict[str, list[int]]:
    """The buses of each area. `all` is the whole grid, unless an area has that name."""
    members: dict[str, list[int]] = {}
    for index, bus in enumerate(buses):
        if bus.area is not None:
            members.setdefault(bus.area, []).append(index)
    return {"all": list(range(len(buses)))} | members


def load_series(item: Checked[SeriesSettings], rows: dict[str, list[Any]], files: Files) -> Series | None:
    settings, log = item.row, item.log
    try:
        zone_of(settings)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(str(settings.timezone), sorted(available_timezones())) or "; write it like Europe/Oslo"
        item.fault("timezone", f"unknown time zone{hint}")
        return None
    generators, producers = (tuple(row.name for row in rows[table]) for table in ("generators", "producers"))
    subjects = {"load": ("bus", tuple(bus.id for bus in rows["buses"]))}
    subjects |= {"area_load": ("area", tuple(area_members(rows["buses"])))}
    subjects |= dict.fromkeys(("available", "must_take"), ("generator", generators))
    subjects |= dict.fromkeys(("forecast", "actual"), ("producer", producers))
    kinds = [kind for kind in SERIES_FILES if getattr(settings, kind)]
    read = {}
    for kind in kinds:
        path, (what, names) = item.node.path(kind), subjects[kind]
        key = (kind, path, frozenset(names), settings.timezone, settings.dates, settings.stamps)
        with log.collecting():
            read[kind] = files.read(key, partial(read_hourly, path, names, what, kind, settings, log), log)
    if len(read) < len(kinds):
        return None
    checker = _Checker(_align(read, settings, log), {kind: found.file for kind, found in read.items()}, log)
    checker.loads(rows["buses"])
    checker.generators(rows["generators"])
    checker.producers(rows["producers"])
    return checker.series


def _align(read: dict[str, HourlyFile], settings: SeriesSettings, log: Log) -> Series:
    first = next(iter(read.values()))
    for found in read.values():
        if (found.start.tzinfo is None) != (first.start.tzinfo is None):
            message = f"only one of this file and {first.file} has time zones; set `series.timezone` for the other"
            raise Origin(found.file).error(message, "time")
        if (found.start - first.start) % _HOUR:
            raise Origin(found.file).error(f"its hours start at other minutes than those of {first.file}", "time")
    zone = zone_of(settings)
    start: datetime = max(found.start for found in read.values())
    start = at_offset(start.astimezone(zone)) if zone else start
    skips = {kind: (start - found.start) // _HOUR for kind, found in read.items()}
    shared, shortest = min((len(found.columns.values) - skips[kind], found.file) for kind, found in read.items())
    hours = shared // HOURS * HOURS
    if hours <= 0:
        message = f"has {max(shared, 0)} hours from {start.isoformat()} that every series covers, and a day needs 24"
        raise Origin(shortest).error(message, "time")
    tables = {}
    for kind, found in read.items():
        names, values = found.columns
        tables[kind] = Columns(names, values[skips[kind] : skips[kind] + hours])
        if len(values) > hours:
            span = f"the {hours // HOURS} whole days from {start.isoformat()} that every series covers"
            log.note(f"{found.file}: {len(values) - hours:,} hours are left out, being outside {span}.")
    if start.hour:
        hint = " If the stamps end their hours, set `series.stamps: end`." if start.hour == 1 else ""
        log.note(f"The series starts at {start:%H:%M}, so that is hour 0 of day 1.{hint}")
    return Series(start, tables, settings)


class _Checker:
    def __init__(self, series: Series, files: dict[str, str], log: Log) -> None:
        self.series, self.files, self.log = series, files, log

    def _refuse(self, kind: str, name: str, wrong: Flags, problem: str) -> None:
        if wrong.any():
            hour = int(wrong.argmax())
            origin = Origin(self.files[kind], stamp(self.series.start, hour, zone_of(self.series.settings)))
            more = f" (and in {wrong.sum() - 1:,} more hours)" if wrong.sum() > 1 else ""
            self.log.fault(origin, name, f"{self.series.tables[kind].column(name)[hour]:g} {problem}{more}")

    def loads(self, buses: list[Bus]) -> None:
        members = area_members(buses)
        covered = set(self.series.table("load").names)
        for area in self.series.table("area_load").names:
            inside = [buses[index] for index in members[area]]
            if twice := [bus.id for bus in inside if bus.id in covered]:
                self.log.fault(Origin(self.files["area_load"]), area, f"bus {some(twice)} already has a load series")
            if sum(bus.load for bus in inside) <= 1e-9:
                message = "is shared out in proportion to its buses' `load`, which must add up to more than 0"
                self.log.fault(Origin(self.files["area_load"]), area, message)
            covered.update(bus.id for bus in inside)
        if covered and (steady := [bus.id for bus in buses if bus.load and bus.id not in covered]):
            self.log.note(f"Bus {some(steady)} has no load series, so its load is the same in every hour.")

    def generators(self, generators: list[Generator]) -> None:
        available, must_take = self.series.table("available"), self.series.table("must_take")
        raised, lowered = [], []
        for row in generators:
            low, high = generator_range(row)
            most = available.column(row.name) if row.name in available.names else np.array(high)
            if row.name in must_take.names:
                self._refuse("must_take", row.name, must_take.column(row.name) > most, "is more than is available")
            elif row.name in available.names:
                self._refuse("available", row.name, most < min(low if np.isfinite(low) else 0, 0), "is negative")
                lowered += [row.name] * bool((most < low).any())
            raised += [row.name] * bool((most > high).any())
        if raised:
            self.log.note(f"series.available replaces the max of {some(raised)}, and is above it in some hours.")
        if lowered:
            self.log.note(f"In hours when less is available than the min of {some(lowered)}, the min falls to match.")

    def producers(self, producers: list[Producer]) -> None:
        forecast, actual = self.series.table("forecast"), self.series.table("actual")
        for row in producers:
            if row.name in forecast.names:
                self._refuse("forecast", row.name, forecast.column(row.name) < 0, "is negative")
            if actual.names and row.name not in actual.names and (row.std or row.name in forecast.names):
                message = "has no column; with actual outputs, every uncertain producer needs one"
                self.log.fault(Origin(self.files["actual"]), row.name, message)
            for kind, table in (("forecast", forecast), ("actual", actual)):
                if row.capacity is not None and row.name in table.names:
                    self._within_capacity(kind, row.name, row.capacity)
        if unused := [row.name for row in producers if row.name in forecast.names and row.mean]:
            self.log.note(
                f"{some(unused)}: the forecast is the series; mean and std only give the prior error, std/mean."
            )

    def _within_capacity(self, kind: str, name: str, capacity: float) -> None:
        values = self.series.tables[kind].column(name)
        excess = np.abs(values - np.clip(values, 0, capacity))
        self._refuse(kind, name, excess > _OVERSHOOT * capacity, f"is far outside [0, capacity = {capacity:g}]")
        if (outside := int((excess > 1e-9).sum())) > 0:
            amount = f"{outside:,} hours, by {excess.sum():,.6g} MWh in all"
            self.log.note(f"The {kind} series of {name} is clipped to [0, {capacity:g}] in {amount}.")
