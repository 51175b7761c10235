"""One file of a series, as hourly MW for each name."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..faults import Log, some
from ..readings import Reading
from ..schema.fields import NUMBER
from ..schema.models import SeriesSettings
from ..schema.series_file import SeriesFile
from ..schema.spec import Columns
from ..tables.decimals import number_columns
from ..tables.footers import refuse_total
from ..tables.frames import Frame
from ..tables.named_columns import Headings
from ..tables.power_columns import power_columns, unit_in_comments, with_units_row
from ..tables.reading import names_in, read_table
from ..tables.table import Table, cell_text, is_unknown
from ..tables.units import MW, UNITS, Unit, unit_named
from .days_across import day_columns, one_row_a_time
from .header_rows import BETWEEN_LEVELS, with_levels
from .layout import Finder, Layout, Source, Subject, chosen_rows, column_named
from .tail import cut_tail
from .time_columns import TimeColumns, find_time_columns
from .time_headings import time_heading
from .timeline import Timeline, TimeReader, stamp, zone_of
from .unused import Usage

_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[-/.]\w{1,3}[-/.]\d\d|\d\d?:\d\d")
_DAYS_ACROSS = 4.5  # as a header's score: above a time's heading alone, and below one with a name


class HourlyFile(NamedTuple):
    """The names of a file that have the same hours. `shares` has the unit of those that are not yet in MW."""

    file: str
    start: datetime
    columns: Columns
    shares: dict[str, str]
    bare: tuple[str, ...]  # the names for which no unit is given
    lends_zone: bool  # whether a file with no zone may be taken to be on the same clock

    @property
    def end(self) -> datetime:
        return self.start + timedelta(hours=len(self.columns.values))


def read_hourly(
    path: Path | Frame, subject: Subject, own: SeriesFile, shared: SeriesSettings, log: Log
) -> tuple[list[HourlyFile], Usage]:
    table = chosen_rows(_table(path, subject, own, log), own)
    finder = Finder(table, subject, own)
    if own.time:
        time = find_time_columns(table, [column_named(table, text, "time") for text in own.time], chosen=True)
    else:
        named = finder.named_columns()
        time = find_time_columns(table, [column for column in finder.open if column not in named], chosen=False)
    table.refuse_flaws(time.parts.values())
    layout = finder.layout({*time.parts.values(), *time.spare})
    stated = {name: _unit(table, source, layout.labels, own) for name, source in layout.sources.items()}
    units = {name: unit or MW for name, unit in stated.items()}
    reader = TimeReader(time, own, shared)
    files, timelines = [], []
    for part, columns in _parts(table, layout):
        hourly, timeline = _hourly(part, columns, stated, reader, log)
        files.append(hourly)
        timelines.append(timeline)
    reading = _reading(table, subject, layout, time, units, files, timelines, shared)
    log.readings.append(reading)
    _note(reading, table, timelines[0], time.side == "end" and not own.stamps, log)
    choosing = {table.header[column_named(table, text, "where")] for text in own.where or ()}
    return files, Usage(table.file, frozenset(layout.used | choosing), layout.unused, layout.unused_names)


def _table(path: Path | Frame, subject: Subject, own: SeriesFile, log: Log) -> Table:
    """The file with one row of headings, and its times running down."""
    wanted = f"`time` and a {subject.what}'s name ({some(subject.names) or 'there are none'})"
    names = _sought(subject, own)
    table = read_table(path, _header_score(names, own), wanted, log, subject.kind, numeric=True)
    below = {names.find(text) for cells in table.rows[:1] for text in names_in(cells)}
    if below <= {None, *map(names.find, table.header)}:  # a row with a new name, such as W, is no row of units
        table = with_units_row(table)
    refuse_total(table)
    headings = list(own.columns.values()) if own.columns else subject.names
    table = one_row_a_time(table, headings, subject.what, has_unit=bool(own.unit))
    if not table.rows:
        raise table.origin().error("has a header but no rows")
    table.decimal = own.decimal
    return with_levels(table, names)


def _sought(subject: Subject, own: SeriesFile) -> Headings:
    """What a row of the header may hold."""
    mapped = [part for text in (own.columns or {}).values() for part in (text, *text.split(BETWEEN_LEVELS))]
    return Headings(mapped or subject.names)


def _header_score(names: Headings, own: SeriesFile) -> Callable[[list[str]], float]:
    settings = [*(own.time or ()), *(own.where or ()), *filter(None, (own.names, own.values))]
    named_in_settings = Headings(settings)

    def score(cells: list[str]) -> float:
        if day_columns(cells):
            return _DAYS_ACROSS
        if any(_DATE.match(cell) and not names.find(cell) for cell in cells):
            return 0
        width = sum(map(bool, cells))
        headings = [time_heading(cell) for cell in cells[:50]] if width > 1 else []
        timed = max(
            (4 if heading.known else 0.5 for heading in headings if heading.part not in ("", "zone")), default=0
        )
        points = names.count(cells) + 4 * named_in_settings.count(cells) + timed
        points = points or 0.25 * (width > 2 and not any(map(NUMBER.fullmatch, cells)))
        return points and points + min(width, 100) / 1000

    return score


def _unit(table: Table, source: Source, labels: int | None, own: SeriesFile) -> Unit | None:
    """The unit in the settings, the heading, a column of units or a comment."""
    if unit := (own.unit and unit_named(own.unit)) or source.unit:
        return unit
    for column, text in enumerate(table.header):
        if column != labels and re.search(r"(?i)units?$|^uom$|^einheit$|unit.of.meas", text):
            cells = table.column(column) if source.rows is None else [table.rows[row][column] for row in source.rows]
            units = {unit_named(cell_text(cell)) for cell in set(cells) - {""}} - {None}
            if len(units) > 1:
                raise table.origin().error(f"gives several units for {source.text}; choose one with `where`", text)
            if units and (unit := units.pop()):
                return unit
    return unit_in_comments(table, source.column)


def _parts(table: Table, layout: Layout) -> list[tuple[Table, dict[str, int]]]:
    """Tables with one row for each time, and the column of each name in them."""
    sources = dict(sorted(layout.sources.items()))
    if all(source.rows is None for source in sources.values()):
        return [(table, {name: source.column for name, source in sources.items()})]
    # The decimal mark is that of the whole column, so its text becomes numbers before it is shared out.
    column = next(iter(sources.values())).column
    rows = sorted({row for source in sources.values() for row in source.rows or []})
    written = table.take(
        [row for row in rows if isinstance(cell := table.rows[row][column], str) and not is_unknown(cell)]
    )
    for cells, value in zip(written.rows, number_columns(written, [column]).ravel().tolist(), strict=True):
        cells[column] = value
    return [(table.take(source.rows or []), {name: source.column}) for name, source in sources.items()]


def _hourly(
    table: Table, columns: dict[str, int], stated: dict[str, Unit | None], reader: TimeReader, log: Log
) -> tuple[HourlyFile, Timeline]:
    units = {name: stated[name] or MW for name in columns}
    empty = np.array([all(is_unknown(row[column]) for column in columns.values()) for row in table.rows], dtype=bool)
    faults, kept = Log(), np.flatnonzero(~empty)
    with faults.collecting():
        timeline = reader.read(table, empty)
        cut = cut_tail(table, columns, timeline.hours.blocks)
        kept = np.sort(np.concatenate([rows.ravel() for rows in cut.blocks]))
    with faults.collecting():
        values = np.zeros((len(empty), len(columns)))
        values[kept] = power_columns(table.take(kept.tolist()), list(columns.values()), list(units.values()))
    faults.raise_faults()
    start, energy = timeline.hours.start, [unit.kind == "energy" for unit in units.values()]
    hourly = np.vstack([np.where(energy, values[rows].sum(axis=1), values[rows].mean(axis=1)) for rows in cut.blocks])
    if left := len(empty) - len(kept) - len(cut.tail) - len(timeline.never_were):
        log.note(f"{Path(table.file).name}: {left} rows at its ends fill no whole hour and are left out.")
    if cut.hours:
        span = f"the last {cut.hours:,} hours, from {table.origin(cut.tail[0]).place}"
        log.note(f"{Path(table.file).name}: {some(cut.names)} has no value yet for {span}, so they are left out.")
    shares = {name: unit.name for name, unit in units.items() if unit.kind == "share"}
    lends = bool(timeline.zone.label) and isinstance(timeline.zone.info, timezone) and not reader.columns.two_clocks
    bare = tuple(name for name in columns if not stated[name])
    return HourlyFile(table.file, start, Columns(tuple(columns), hourly), shares, bare, lends), timeline


def _reading(
    table: Table,
    subject: Subject,
    layout: Layout,
    time: TimeColumns,
    units: dict[str, Unit],
    files: list[HourlyFile],
    timelines: list[Timeline],
    shared: SeriesSettings,
) -> Reading:
    first, last = min(files, key=lambda file: file.start), max(files, key=lambda file: file.end)
    zone = timelines[0].zone
    return Reading(
        table.file,
        f"series.{subject.kind}",
        {name: source.text for name, source in layout.sources.items()},
        {name: unit.name for name, unit in units.items()},
        (*layout.unused, *layout.unused_names),
        tuple(table.header[column] or f"column {column + 1}" for column in time.parts.values()),
        "end" if timelines[0].ends else "start",
        str(zone.info) if zone.info else (zone.label or "as stamped") if first.start.tzinfo else None,
        tuple(dict.fromkeys(60 / rows.shape[1] for timeline in timelines for rows in timeline.hours.blocks)),
        stamp(first.start, 0, zone_of(shared)),
        stamp(last.start, len(last.columns.values) - 1, zone_of(shared)),
    )


def _note(reading: Reading, table: Table, timeline: Timeline, headed_end: bool, log: Log) -> None:
    """Whatever was concluded from the file's own words."""
    notes = []
    energies = {unit.name for unit in UNITS if unit.kind == "energy"}
    if headed_end and timeline.ends:
        notes.append("its heading says that each stamp ends its interval")
    if timeline.zone.label:
        meaning = f", read as {reading.zone or 'no zone'}" if reading.zone != timeline.zone.label else ""
        notes.append(f"its times are in {timeline.zone.label}{meaning}")
    if reading.step_minutes != (60,):
        steps = " and then ".join(f"{minutes:g}" for minutes in reading.step_minutes)
        how = "summed" if set(reading.units.values()) <= energies else "averaged"
        notes.append(f"steps of {steps} minutes are {how} to hours")
    for unit in UNITS:
        names = [name for name, given in reading.units.items() if given == unit.name]
        if names and unit != MW and unit.kind != "share":
            what = f"energy in {unit.name} for each step" if unit.kind == "energy" else f"in {unit.name}"
            notes.append(f"{some(names)} is {what}, and is converted to MW")
    if len(timeline.never_were):
        notes.append("the empty rows for the hour that the clocks skip are left out")
    if table.levels:
        notes.append(f"its header has several rows, and {some(map(repr, reading.columns.values()))} is read")
    if table.days:
        notes.append(f"it has a column for each day, read as the hours of {some(reading.columns)}")
    for note in notes:
        log.note(f"{Path(reading.file).name}: {note}.")
