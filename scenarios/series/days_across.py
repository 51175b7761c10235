"""A file with a row for each hour and a column for each day, turned into one with a row for each time."""

import re
from collections.abc import Collection
from dataclasses import replace

from ..faults import some
from ..schema.fields import NUMBER
from ..tables.named_columns import Headings
from ..tables.reading import names_in
from ..tables.table import Cell, Table, cell_text, is_data, is_unknown
from ..tables.units import UNITS, Unit, split_unit, unit_named
from .time_headings import time_heading

_DAY = re.compile(
    r"(?i)((mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/. ](\d\d?|[a-z]{3,9})[-/. ]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4})([T ]00:00(:00)?)?"
)
_IN_A_TITLE = re.compile(r"(?:[(\[]|\bin )([\w.%/]+)")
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


def one_row_a_time(table: Table, wanted: Collection[str], what: str, has_unit: bool) -> Table:
    """Such a file's values have no heading. Unless a column has names, they are those of the one that is `wanted`."""
    days, names = day_columns(table.header), Headings(wanted)
    if not days or any(map(names.find, table.header)):
        return table
    table.refuse_flaws(days if table.flaws else (), days)
    others = [column for column in range(len(table.header)) if column not in days and any(table.column(column))]
    hours, hours_heading = _hours_column(table, others, days[0])
    labels = {cell for column in others if column != hours for cell in names_in(table.column(column))}
    name = "value" if any(map(names.find, labels)) else _only_name(table, wanted, what)
    if not has_unit and (unit := _unit(table, [hours, *days])):
        name += f" ({unit.name})"
    rows: list[list[Cell]] = []
    lines, dates = [], []
    for day in days:
        date = split_unit(table.header[day])[0]
        for line, cells in zip(table.lines, table.rows, strict=True):
            # The first day begins when the forecast is issued, and one day a year has an hour more.
            if is_unknown(cells[day]) and (not rows or _ONLY_IN_AUTUMN.fullmatch(cell_text(cells[hours]))):
                continue
            rows.append([date, *(cells[column] for column in others), cells[day]])
            lines.append(line)
            dates.append(date)
    header = ["date", *(hours_heading if column == hours else table.header[column] for column in others), name]
    return replace(table, header=header, rows=rows, lines=lines, days=dates, flaws={})


def _hours_column(table: Table, others: list[int], first_day: int) -> tuple[int, str]:
    """The row of dates may leave the hours' heading to a row above it. With none, they are just before the days."""
    for cells in (table.header, *table.above[::-1]):
        for column in (column for column in others if column < len(cells)):
            heading = time_heading(text := split_unit(cells[column])[0])
            if heading.part in ("hour", "time", "period") and (heading.known or cells is table.header):
                return column, text
    return max((column for column in others if column < first_day), default=0), "hour"


def _unit(table: Table, columns: list[int]) -> Unit | None:
    """With no heading for the values, it may stand in the corner, beside the dates, or in a title."""
    units = {split_unit(table.header[column])[1] for column in columns}
    for text in (cell for cells in table.above for cell in cells):
        units |= {unit for part in (text, *_IN_A_TITLE.findall(text)) if (unit := unit_named(part)) in UNITS}
    if len(stated := sorted(filter(None, units))) > 1:
        raise table.origin().error(f"names the units {some(unit.name for unit in stated)}; set this file's `unit`")
    return next(iter(stated), None)


def _only_name(table: Table, wanted: Collection[str], what: str) -> str:
    if len(wanted) != 1:
        message = f"has a column for each day, and does not say for which {what} ({some(wanted) or 'there are none'})"
        raise table.origin().error(f"{message}; name one, as in `{{file: FILE, columns: {{NAME: days}}}}`")
    return next(iter(wanted))
