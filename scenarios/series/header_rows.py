"""A header of several rows, as pandas writes columns that have several levels."""

from collections.abc import Callable
from dataclasses import replace

from ..faults import some
from ..tables.named_columns import Headings, loose
from ..tables.reading import names_in
from ..tables.table import Cell, Table, is_data, is_unknown
from ..tables.units import UNITS, unit_named

BETWEEN_LEVELS = " / "
_MOST_LEVELS = 8
_OUTPUT, _INTAKE = "actual_aggregated", "actual_consumption"  # ENTSO-E's words for what a plant makes, and uses


def with_levels(table: Table, names: Headings) -> Table:
    """Rows of words under the header join it, and so does the row above if it has units, or tells `names` apart."""
    below = 0
    while below < min(_MOST_LEVELS, len(table.rows) - 1) and _is_level(table.rows[below]):
        below += 1
    rows = [table.header, *map(names_in, table.rows[:below])]
    headings = [cells for cells in zip(*rows, strict=True) if any(map(names.find, cells))]
    above = [cell for cell in table.above[-1][1:] if cell] if table.above else []
    has_units = len(above) >= len(table.header) - 1 and all(unit_named(cell) in UNITS for cell in above)
    if above and (has_units or len(set(headings)) < len(headings)):
        rows.insert(0, ["", *table.above[-1][1:], *[""] * len(table.header)][: len(table.header)])
    if len(rows) == 1:
        return table
    top = list(rows[0])
    for column in range(2, len(top)):
        if not top[column] and any(row[column] for row in rows[1:]):  # a spreadsheet merges equal neighbours
            top[column] = top[column - 1]
    levels = [tuple(dict.fromkeys(filter(None, cells))) for cells in zip(top, *rows[1:], strict=True)]
    header = [BETWEEN_LEVELS.join(parts) for parts in levels]
    return replace(table.take(range(below, len(table.rows))), header=header, levels=levels)


def _is_level(cells: list[Cell]) -> bool:
    is_timed = any(":" in str(cell) and any(map(str.isdigit, str(cell))) for cell in cells)
    return not is_timed and not any(map(is_data, cells)) and not all(map(is_unknown, cells))


def named_by_level(table: Table, named: Callable[[str], str | None], kind: str) -> dict[int, str]:
    """The columns that have a wanted name in one of their levels. Of several, the kind of series may pick one."""
    found: dict[str, list[int]] = {}
    is_load = kind.endswith("load")
    for column, parts in enumerate(table.levels):
        if _INTAKE in map(loose, parts) and not is_load:
            continue
        if not named(table.header[column]) and (name := next(filter(None, map(named, parts)), None)):
            found.setdefault(name, []).append(column)
    telling = {kind} if is_load else {kind, _OUTPUT}
    chosen = {}
    for name, columns in found.items():
        fitting = [column for column in columns if telling & set(map(loose, table.levels[column]))] or columns
        if len(fitting) > 1:
            headings = some(repr(table.header[column]) for column in fitting)
            raise table.origin().error(
                f"has the columns {headings}; give the whole heading of one under `columns`", name
            )
        chosen[fitting[0]] = name
    return chosen
