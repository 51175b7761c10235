"""Columns of power under a heading's unit, as MW."""

import re
from collections.abc import Mapping
from dataclasses import replace

from ...iso.arrays import Floats
from ..faults import Log, Origin, some
from ..schema.spec import Columns
from .decimals import number_columns
from .table import Percent, Table, cell_text
from .units import UNITS, Unit, unit_named

_STRAY = 0.1  # how far measured capacity factors may lie outside [0, 1]


def power_columns(table: Table, columns: list[int], units: list[Unit]) -> Floats:
    """The numbers in MW, in MWh or as shares of 1, whichever kind each column's unit is."""
    for column, unit in zip(columns, units, strict=True):
        if unit.kind == "other":
            raise table.origin().error(f"the unit {unit.name} is not one of power or energy", table.header[column])
    shares = [column for column, unit in zip(columns, units, strict=True) if unit.kind == "share"]
    table.refuse_flaws(columns, shares)
    values = number_columns(table, columns)
    for position, (column, unit) in enumerate(zip(columns, units, strict=True)):
        if unit.exponent:
            rows = [not isinstance(cell, Percent) for cell in table.column(column)]  # 15% is stored as 0.15
            values[rows, position] = unit.scale(values[rows, position])
    return values


def with_units_row(table: Table) -> Table:
    """A row of units under the header, which has no number in it, becomes part of the headings."""
    cells = list(map(cell_text, table.rows[0])) if table.rows else []
    has_units = any(cell == "-" or unit_named(cell) for cell in cells)
    if not has_units or any(re.search(r"\d", cell) and not unit_named(cell) for cell in cells):
        return table
    header = [
        f"{text} ({cell.strip('()[]')})" if unit_named(cell) or "UTC" in cell.upper() else text
        for text, cell in zip(table.header, cells, strict=True)
    ]
    return replace(table.take(range(1, len(table.rows))), header=header)


def unit_in_comments(table: Table, column: int) -> Unit | None:
    """The unit that the lines above the header give for a column: `wind in kW`, or `Unit: kW` for all."""
    above = "\n".join(line[:1000] for line in table.preamble)
    for lead in (
        rf"(?<!\w){re.escape(table.header[column])} in ",
        r"^\W*(?:units?[:,=] *|(?:all )?values (?:are )?in )",
    ):
        if (found := re.search(lead + r"([\w.%/]+)", above, re.I | re.M)) and (unit := unit_named(found[1])) in UNITS:
            return unit
    return None


def like_shares(table: Columns, sizes: Mapping[str, float | None]) -> list[str]:
    """The names in `sizes` whose values look like shares of 1, although their size in MW is far more, or not known."""
    return [
        name
        for name, size in sizes.items()
        if (size is None or size > 2)
        and 0 < table.column(name).max() <= 1 + _STRAY
        and table.column(name).min() >= -_STRAY
    ]


def series_entry(kind: str, file: str, table: Columns) -> str | dict[str, str]:
    """What a written scenario says under `series`. Small values in MW say so, lest they be taken for shares."""
    is_doubtful = kind not in ("must_run", "outage") and like_shares(table, dict.fromkeys(table.names))
    return {"file": file, "unit": "MW"} if is_doubtful else file


def from_shares(
    table: Columns, shares: Mapping[str, str], bases: Mapping[str, float | None], base: str, file: str, log: Log
) -> Columns:
    """`shares` has the unit of each column that is a share of its name's field `base`, whose values are `bases`."""
    if not shares:
        return table
    values, faults = table.values.copy(), Log()
    for name, unit in shares.items():
        if (size := bases.get(name)) is None:
            cure = f"give {name} a `{base}`, or the column in MW" if base else "give it in MW"
            faults.fault(Origin(file), name, f"the unit {unit} has no known base; {cure}")
        else:
            values[:, table.names.index(name)] *= size
    faults.raise_faults()
    log.note(f"{file}: {some(shares)} is in {some(dict.fromkeys(shares.values()))}, read as a share of its `{base}`.")
    return Columns(table.names, values)
