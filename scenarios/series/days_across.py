"""A file with a row for each hour and a column for each day, turned into one with a row for each time."""

import re
from collections.abc import Collection
from dataclasses import replace

from ..faults import some
from ..schema.fields import NUMBER
from ..tables.named_columns import Headings
from ..tables.reading import names_in
from ..tables.table import Cell, Table, cell_text, is_data, is_unknown
from ..tables.units import split_unit
from .time_headings import time_heading

_DAY = re.compile(
    r"(?i)((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4})([T ]00:00(:00)?)?"
)
_ONLY_IN_AUTUMN = re.compile(r"(?i)25|\d\d?\s*([bx*]|dst)")


def day_columns(cells: list[str]) -> list[int]:
    """The columns that a header gives to days. A title may hold a date or two as well, and a row of data numbers."""
    if any(map(NUMBER.fullmatch, cells)):
        return []
    days = [column for column, text in enumerate(cells) if _DAY.fullmatch(split_unit(text)[0])]
    if not days or any(is_data(text) for column, text in enumerate(cells) if column not in days):
        return []
    parts = {heading.part for heading in map(time_heading, cells[:50]) if heading.known}
    needed = 1 if "hour" in parts else 2 if "time" in parts or not cells[0] else 3
    return days if len(days) >= needed else []


def one_row_a_time(table: Table, wanted: Collection[str], what: str) -> Table:
    """Such a file's values have no heading. Unless a column has names, they are those of the one that is `wanted`."""
    days = day_columns(table.header)
    if not days or any(map(Headings(wanted).find, table.header)):
        return table
    table.refuse_flaws(days if table.flaws else (), days)
    others = [column for column in range(len(table.header)) if column not in days and any(table.column(column))]
    timed = [at for at in others if time_heading(_heading(table, at)).part in ("hour", "time", "period")]
    hours = (timed or [column for column in others if column < days[0]][-1:] or [0])[0]
    header = [table.header[at] if at != hours else _heading(table, at) if timed else "hour" for at in others]
    labels = [cell for column in others if column != hours for cell in names_in(table.column(column))]
    name = "value" if any(map(Headings(wanted).find, set(labels))) else _only_name(table, wanted, what)
    units = {split_unit(table.header[day])[1] for day in days}
    if len(units) > 1:
        raise table.origin().error("its days are in different units")
    name += f" ({unit.name})" if (unit := units.pop()) else ""
    rows: list[list[Cell]] = []
    lines, headings = [], []
    for day in days:
        date = split_unit(table.header[day])[0]
        for line, cells in zip(table.lines, table.rows, strict=True):
            # The first day begins when the forecast is issued, and one day a year has an hour more.
            if is_unknown(cells[day]) and (not rows or _ONLY_IN_AUTUMN.fullmatch(cell_text(cells[hours]))):
                continue
            rows.append([date, *(cells[column] for column in others), cells[day]])
            lines.append(line)
            headings.append(date)
    return replace(table, header=["date", *header, name], rows=rows, lines=lines, days=headings, flaws={})


def _heading(table: Table, column: int) -> str:
    """The row of dates may leave the hours' heading to the row above it."""
    above = table.above[-1] if table.above else []
    return table.header[column] or (above[column] if column < len(above) else "")


def _only_name(table: Table, wanted: Collection[str], what: str) -> str:
    if len(wanted) != 1:
        message = f"has a column for each day, and does not say for which {what} ({some(wanted) or 'there are none'})"
        raise table.origin().error(f"{message}; name one, as in `{{file: FILE, columns: {{NAME: days}}}}`")
    return next(iter(wanted))
