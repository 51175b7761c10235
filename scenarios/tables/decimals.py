"""Numbers in a table, whose decimal mark is worked out from the whole table and never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...iso.arrays import Floats
from .. import limits
from ..faults import Log
from ..schema.fields import to_number
from .table import Cell, Table

Marked = tuple[int, int, str]  # the row, column and text of a number with a point or a comma

_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f\u2009'’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand times 1.234, or the same
_STYLES = {
    ".": re.compile(r"[-+]?([1-9]\d{0,2}(,\d{3})+|\d*)(\.\d*)?([eE][-+]?\d+)?"),
    ",": re.compile(r"[-+]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?([eE][-+]?\d+)?"),
}


class _Evidence(NamedTuple):
    proof: dict[str, Marked]  # for each decimal mark, the first number that can only be read with it
    either: dict[str, Marked]  # for each mark, the first number in which it could also group thousands
    grouped: bool  # whether some number has both marks


def normalise_numbers(table: Table, columns: Sequence[int]) -> None:
    """Rewrite these columns' numbers with a decimal point and no grouping. Other text is left for its reader."""
    for row in table.rows:
        for column in columns:
            if isinstance(cell := row[column], str):
                row[column] = _plain(cell)
    proof, either, grouped = _evidence(table, columns)
    if table.decimal:
        for index, column, text in (item for mark, item in proof.items() if mark != table.decimal):
            message = f"{text} does not have the decimal mark that `decimal` gives, {table.decimal!r}"
            raise table.origin(index).error(message, table.header[column])
        marks = [table.decimal]
    else:
        if not proof and any(mark != "." or table.delimiter == ";" for mark in either):
            others = _evidence(table, [column for column in range(len(table.header)) if column not in columns])
            proof, grouped = (others.proof, others.grouped) if len(others.proof) == 1 else ({}, False)
        _refuse_doubt(table, _Evidence(proof, either, grouped))
        marks = list(proof)
    for row in table.rows:
        for column in columns:
            if isinstance(cell := row[column], str) and (fits := _marks(cell)):
                comma = marks == [","] or "." not in fits
                row[column] = cell.replace(".", "").replace(",", ".") if comma else cell.replace(",", "")


def _plain(text: str) -> str:
    return _SPACES.sub("", text.removeprefix("'").replace("−", "-"))


def _marks(text: str) -> list[str]:
    """The decimal marks with which a number that has a point or a comma can be read."""
    return [mark for mark in ".," if _STYLES[mark].fullmatch(text)] if "." in text or "," in text else []


def _evidence(table: Table, columns: Sequence[int]) -> _Evidence:
    proof: dict[str, Marked] = {}
    either: dict[str, Marked] = {}
    grouped = False
    for index, row in enumerate(table.rows):
        for column in columns:
            if isinstance(text := row[column], str) and (fits := _marks(text)):
                grouped = grouped or ("." in text and "," in text)
                if _EITHER.fullmatch(text):
                    either.setdefault(text[-4], (index, column, text))
                else:
                    proof.setdefault(fits[0], (index, column, text))
    return _Evidence(proof, either, grouped)


def _refuse_doubt(table: Table, evidence: _Evidence) -> None:
    proof, either, grouped = evidence
    if len(proof) == 2 and (either or table.delimiter == ","):
        (_, _, first), (index, column, text) = sorted(proof.values())
        message = f"{text} and {first} use different decimal marks; use one throughout"
        raise table.origin(index).error(message, table.header[column])
    usual = "," if table.delimiter == ";" else "."
    # One stray 0,5 in an English table must not turn its 1.234 into 1234.
    grouped = grouped or usual in proof
    for mark, (index, column, text) in either.items():
        if not (mark in proof or (grouped if proof else mark == usual == ".")):
            whole, decimal = text.replace(mark, ""), text + "0"
            message = f"{text} is ambiguous, with a decimal mark or a thousands separator; write {decimal} or {whole}"
            raise table.origin(index).error(
                f"{message} (or, for a series file, set its `decimal`)", table.header[column]
            )


def number_columns(table: Table, columns: Sequence[int]) -> Floats:
    """These columns as an array, or the faults of the cells that hold no number."""
    if table.delimiter and (plain := _plain_numbers(table, columns)) is not None:
        return plain
    normalise_numbers(table, columns)
    log = Log()
    values = np.zeros((len(table.rows), len(columns)))
    for position, column in enumerate(columns):
        failed: list[tuple[int, str]] = []
        for index, cell in enumerate(table.column(column)):
            try:
                values[index, position] = _number(cell)
            except ValueError as error:
                failed.append((index, str(error)))
        for count, (index, message) in enumerate(failed[:5], 1):
            more = f" (and {len(failed) - count:,} more in this column)" if count == 5 < len(failed) else ""
            log.fault(table.origin(index), table.header[column], message + more)
    log.raise_faults()
    return values


def _plain_numbers(table: Table, columns: Sequence[int]) -> Floats | None:
    """The quick way, for when no number is grouped and the decimal mark is beyond doubt."""
    cells = [row[column] for row in table.rows for column in columns]
    texts = [cell for cell in cells if isinstance(cell, str)]
    joined = "".join(texts)
    point, comma = "." in joined, "," in joined
    if point or comma:
        mark = "." if point else ","
        usual = point and table.delimiter in (",", "\t")
        proved = usual or any(mark in text and not _EITHER.fullmatch(text) for text in texts)
        if (point and comma) or not (table.decimal == mark if table.decimal else proved):
            return None
    with suppress(ValueError):
        values: Floats = np.fromiter((float(str(cell).replace(",", ".") if comma else cell) for cell in cells), float)
        if (np.abs(values) <= limits.MAGNITUDE).all():
            return values.reshape(len(table.rows), len(columns)) + 0.0
    return None


def _number(cell: Cell) -> float:
    if cell == "":
        raise ValueError("is empty")
    return to_number(cell)
