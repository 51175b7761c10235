"""One file of a series: a time column, and a column of MW for each name."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ...iso.arrays import Floats
from ..faults import Log, Origin, some, suggest
from ..schema.models import SeriesSettings
from ..schema.spec import Columns
from ..tables.decimals import number_columns
from ..tables.named_columns import Headings
from ..tables.reading import read_table
from ..tables.table import Table, heading, only_words
from .stamps import TIME_WORDS
from .timeline import read_timeline


class HourlyFile(NamedTuple):
    file: str
    start: datetime
    columns: Columns


def read_hourly(
    path: Path, names: Sequence[str], what: str, kind: str, settings: SeriesSettings, log: Log
) -> HourlyFile:
    """`names` are those that a column may have, and `what` is the word for one of them."""
    headings = Headings(names)

    def score(cells: list[str]) -> int:
        return headings.count(cells) + 4 * any(heading(cell) in TIME_WORDS for cell in cells)

    table = read_table(path, score, f"`time` and a {what}'s name ({some(names) or 'there are none'})", log, kind)
    if not table.rows:
        raise table.origin().error("has a header but no rows")
    faults = Log()
    clock, data = _split_columns(table, headings, what, faults)
    if not data:
        faults.fault(table.origin(), "", f"has no column for any {what}")
    ordered = tuple(sorted(data))
    with faults.collecting():
        values: Floats = number_columns(table, [data[name] for name in ordered])
    with faults.collecting():
        start, rows = read_timeline(table, clock, settings)
    faults.raise_faults()
    log.notes += faults.notes
    if rows.shape[1] > 1:
        log.note(f"{path.name}: steps of {60 / rows.shape[1]:g} minutes are averaged to hours.")
    if rows.size < len(values):
        log.note(f"{path.name}: {len(values) - rows.size} rows at its ends fill no whole hour and are left out.")
    if not len(rows):
        raise Origin(table.file).error("holds no whole hour")
    return HourlyFile(table.file, start, Columns(ordered, values[rows].mean(axis=1)))


def _split_columns(table: Table, headings: Headings, what: str, log: Log) -> tuple[dict[str, int], dict[str, int]]:
    clock: dict[str, int] = {}
    data: dict[str, int] = {}
    timed = any(heading(text) in TIME_WORDS for text in table.header)
    for column, text in enumerate(table.header):
        word, name = heading(text), headings.find(text)
        if column == 0 and not timed and not name:
            clock["time"] = column
        elif word in TIME_WORDS and word not in clock and (column == 0 or not name):
            clock[word] = column
        elif name:
            if data.setdefault(name, column) != column:
                log.fault(table.origin(), text, f"is a second column for {name}")
        elif text and only_words(table.column(column)) and not suggest(text, headings.names):
            log.note(f"{table.file}: the column {text[:60]!r} holds no numbers, and is left out.")
        elif not text.startswith("#") and (text or (column and any(table.column(column)))):
            hint = suggest(text, headings.names) or "."
            log.fault(
                table.origin(), text[:60] or f"column {column + 1}", f"names no {what}{hint} Start it with # to skip it"
            )
    if "(utc)" in table.header[next(iter(clock.values()), 0)].lower() and len(clock) == 1:
        _mark_utc(table, next(iter(clock.values())))
    return clock, data


def _mark_utc(table: Table, column: int) -> None:
    """A heading such as `Time (UTC)` gives the zone of the stamps below it."""
    for row in table.rows:
        text = str(row[column])
        if ":" in text and not text.endswith(("Z", "UTC", "+00:00", "+0000")):
            row[column] = text + "Z"
