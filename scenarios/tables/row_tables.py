"""Any table of a scenario, from a file or a DataFrame."""

import re
import unicodedata
from pathlib import Path

from ...iso.levers import LEVERS
from .. import limits
from ..faults import Log, some, suggest
from ..loading.tree import Node, Plain
from ..readings import Reading
from ..schema.models import TABLES, key_of, keys_of, required_keys
from .decimals import normalise_numbers
from .field_units import SHARES, convert, field_units, has_units_row, split_field
from .footers import refuse_total
from .frames import Frame
from .reading import names_in, read_table
from .table import Table, heading, only_words, whole_name
from .units import PER_UNIT

_TEXT = {"id", "name", "bus", "from", "to", "area", "market", "strategy", "curve", "in_service", "active", "remove"}
_TEXT |= {"owner", "zone", "committable", "initially_on", "start_range", "stop_range", "cyclic", *LEVERS}
_TEXT |= {"plants", "strategic", "areas"}
_TEXT |= {"seller", "buyer", "plant"}
_BUSES = {"id", "bus", "from", "to", "area", "zone"}
_REMARKS = {"note", "notes", "comment", "comments", "remarks", "description"}
_SYNONYMS = {
    "buses": {"bus": "id", "bus_id": "id"},
    "lines": {"line": "name", "from_bus": "from", "to_bus": "to"},
    "generators": {"generator": "name", "min_up_time": "min_up", "min_down_time": "min_down"},
    "producers": {"producer": "name"},
    "demands": {"demand": "name"},
    "contracts": {"contract": "name", "volume": "mw", "quantity": "mw", "price": "strike", "strike_price": "strike"},
    "storage": {"storage": "name"},
    "reserves": {"reserve": "name", "area": "areas", "requirement": "mw"},
    "links": {"link": "name", "from_bus": "from", "to_bus": "to"},
    "borders": {"border": "name", "from_zone": "from", "to_zone": "to"},
    "firms": {"firm": "name", "owner": "name"} | dict.fromkeys(("plant", "generator", "generators", "unit"), "plants"),
}


def read_rows(path: Path | Frame, kind: str, log: Log) -> list[Node]:
    spellings = {key: key for key in [*keys_of(TABLES[kind]), "remove"]} | _SYNONYMS[kind]
    fields = {spelling.replace("_", ""): key for spelling, key in spellings.items()}

    def field(text: str) -> str | None:
        return fields.get(heading(split_field(text)[0]).replace("_", ""))

    def score(cells: list[str]) -> int:
        found = set(map(field, cells)) - {None}
        return len(found) if len(found) > 1 or key_of(kind) in found else 0

    table = read_table(path, score, f"the column `{key_of(kind)}`", log, kind, limits.ROWS[kind])
    if isinstance(path, Frame) and not table.header[0] and key_of(kind) not in map(field, table.header):
        table.header[0] = key_of(kind)  # an index of names
    found = [field(text) for text in table.header]
    refuse_total(table, next((found.index(key) for key in ("bus", "from") if key in found), None))
    units_row = has_units_row(table, [column for column, key in enumerate(found) if key and key not in _TEXT])
    headed, table = table, table.take(range(units_row, len(table.rows)))
    columns = _match_columns(table, found, kind, log)
    units = field_units(headed, columns, units_row, log)
    shares = [column for key, column in columns.items() if key in SHARES or units.get(key) == PER_UNIT]
    table.refuse_flaws(columns.values(), shares)
    normalise_numbers(table, [column for key, column in columns.items() if key not in _TEXT])
    for key in _BUSES & columns.keys():
        _make_whole(table, columns[key])
    rows = []
    for index, cells in enumerate(table.rows):
        row = Node(table.origin(index), folder=path.parent)
        for key, column in columns.items():
            if (cell := cells[column]) != "":
                row[key] = Plain(names_in([cell])[0]) if key in _TEXT else convert(cell, key, units.get(key))
        rows += [row] if row else []
    if not rows:
        log.note(f"{table.file} has a header but no rows.")
    for key in ("load", "alpha", "beta"):
        if key in columns and (empty := [row.origin.place for row in rows if not {key, "curve"} & row.keys()]):
            log.note(f"{table.file}: `{key}` is empty on {some(empty)}, so it is 0 unless it is inherited.")
    headings = {key: table.header[column] for key, column in columns.items()}
    unused = tuple(text for text in table.header if text and text not in headings.values())
    log.readings.append(Reading(table.file, kind, headings, {key: unit.name for key, unit in units.items()}, unused))
    return _one_row_for_each_firm(rows) if kind == "firms" else rows


def _one_row_for_each_firm(rows: list[Node]) -> list[Node]:
    """A register of ownership has a row for each plant. Rows that disagree stay apart, and so are duplicates."""
    firms: dict[str, Node] = {}
    plants: dict[str, list[str]] = {}
    kept = []
    for row in rows:
        first = firms.setdefault(name := unicodedata.normalize("NFC", row.get("name", "")), row)
        others = [key for key in row if key != "plants"]
        if first is row:
            plants[name] = [row["plants"]] if "plants" in row else []
        elif name and "plants" in row and all(first.get(key, row[key]) == row[key] for key in others):
            plants[name].append(row["plants"])
            for key in (key for key in others if key not in first):
                first.take(row, key)
            continue
        kept.append(row)
    for name, cells in plants.items():
        if cells:
            firms[name]["plants"] = Plain(cells[0] if len(cells) == 1 else ";".join(cells))
    return kept


def _make_whole(table: Table, column: int) -> None:
    """Bus 35.0 is bus 35, unless the column also has a bus like 35.1."""
    names = {cell: whole_name(cell) for cell in table.column(column) if isinstance(cell, str)}
    if not any(re.fullmatch(r"\d+[.,]\d+", name) for name in names.values()):
        for row in table.rows:
            row[column] = names.get(cell, cell) if isinstance(cell := row[column], str) else cell


def _match_columns(table: Table, fields: list[str | None], kind: str, log: Log) -> dict[str, int]:
    """An unknown column of numbers is a fault, since it may be a misspelt limit."""
    known = keys_of(TABLES[kind])
    columns: dict[str, int] = {}
    for column, (text, key) in enumerate(zip(table.header, fields, strict=True)):
        if key:
            if columns.setdefault(key, column) != column:
                log.fault(table.origin(), text, f"is a second column for `{key}`")
        elif not text or heading(text) == "unnamed:_0":
            cells = names_in(table.column(column))
            if any(cells) and not (column == 0 and all(map(str.isdigit, cells))):  # pandas writes its index so
                log.fault(table.origin(), f"column {column + 1}", "has values but no heading")
        elif heading(text) not in _REMARKS and not text.startswith("#"):
            near = suggest(heading(text), [key for key in known if key != "zone"])  # a bus's `owner` is no misspelling
            if near or not only_words(table.column(column)):
                hint = near or f"; the columns are {', '.join(known)}."
                log.fault(table.origin(), text[:60], f"is not a column of {kind}{hint} Start it with # to skip it")
            else:
                log.note(f"{table.file}: the column {text[:60]!r} is not a field of {kind}, and is left out.")
    required = required_keys(TABLES[kind])
    if key_of(kind) in required and key_of(kind) not in columns:
        raise table.origin().error(f"the column is missing; {kind} need {', '.join(required)}", key_of(kind))
    return columns
