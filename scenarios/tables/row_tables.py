"""A table of buses, lines, generators or producers, from a CSV or xlsx file."""

from pathlib import Path

from .. import limits
from ..faults import Log, some, suggest
from ..loading.tree import Node, Plain
from ..schema.models import TABLES, key_of, keys_of
from .decimals import normalise_numbers
from .reading import names_in, read_table
from .table import Table, heading, only_words

_TEXT = {"id", "name", "bus", "from", "to", "area", "market", "strategy", "curve", "in_service", "active", "remove"}
_REMARKS = {"note", "notes", "comment", "comments", "remarks", "description"}
_SYNONYMS = {
    "buses": {"bus": "id", "bus_id": "id"},
    "lines": {"line": "name", "from_bus": "from", "to_bus": "to"},
    "generators": {"generator": "name"},
    "producers": {"producer": "name"},
}


def read_rows(path: Path, kind: str, log: Log) -> list[Node]:
    spellings = {key: key for key in [*keys_of(TABLES[kind]), "remove"]} | _SYNONYMS[kind]
    fields = {spelling.replace("_", ""): key for spelling, key in spellings.items()}

    def field(text: str) -> str | None:
        return fields.get(heading(text).replace("_", ""))

    def score(cells: list[str]) -> int:
        found = set(map(field, cells)) - {None}
        return len(found) if len(found) > 1 or key_of(kind) in found else 0

    table = read_table(path, score, f"the column `{key_of(kind)}`", log, kind, limits.ROWS[kind])
    columns = _match_columns(table, [field(text) for text in table.header], kind, log)
    normalise_numbers(table, [column for key, column in columns.items() if key not in _TEXT])
    rows = []
    for index, cells in enumerate(table.rows):
        row = Node(table.origin(index), folder=path.parent)
        for key, column in columns.items():
            if (cell := cells[column]) != "":
                row[key] = Plain(names_in([cell])[0]) if key in _TEXT else cell
        rows += [row] if row else []
    if not rows:
        log.note(f"{table.file} has a header but no rows.")
    for key in ("load", "alpha", "beta"):
        if key in columns and (empty := [row.origin.place for row in rows if not {key, "curve"} & row.keys()]):
            log.note(f"{table.file}: `{key}` is empty on {some(empty)}, so it is 0 unless it is inherited.")
    return rows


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
            near = suggest(heading(text), known)
            if near or not only_words(table.column(column)):
                hint = near or f"; the columns are {', '.join(known)}."
                log.fault(table.origin(), text[:60], f"is not a column of {kind}{hint} Start it with # to skip it")
            else:
                log.note(f"{table.file}: the column {text[:60]!r} is not a field of {kind}, and is left out.")
    required = [field.alias or name for name, field in TABLES[kind].model_fields.items() if field.is_required()]
    if key_of(kind) not in columns:
        raise table.origin().error(f"the column is missing; {kind} need {', '.join(required)}", key_of(kind))
    return columns
