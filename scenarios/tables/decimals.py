"""Numbers in a table, whose decimal mark is worked out from the whole table and never guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress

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


def normalise_numbers(table: Table, columns: Sequence[int]) -> None:
    """Rewrite these columns' numbers with a decimal point and no grouping. Other text is left for its reader."""
    marked: list[Marked] = []
    proof: dict[str, Marked] = {}
    for index, row in enumerate(table.rows):
        for column in columns:
            if not isinstance(cell := row[column], str):
                continue
            row[column] = text = _SPACES.sub("", cell.removeprefix("'").replace("−", "-"))
            if ("." in text or "," in text) and (fits := [mark for mark in ".," if _STYLES[mark].fullmatch(text)]):
                marked.append((index, column, text))
                if not _EITHER.fullmatch(text):
                    proof.setdefault(fits[0], marked[-1])
    _refuse_doubt(table, marked, proof)
    for index, column, text in marked:
        comma = list(proof) == [","] or not _STYLES["."].fullmatch(text)
        table.rows[index][column] = text.replace(".", "").replace(",", ".") if comma else text.replace(",", "")


def _refuse_doubt(table: Table, marked: list[Marked], proof: dict[str, Marked]) -> None:
    """`proof` holds, for each decimal mark, a number that can only be read with it."""
    either = [item for item in marked if _EITHER.fullmatch(item[2])]
    if len(proof) == 2 and (either or table.delimiter == ","):
        (_, _, first), (index, column, text) = sorted(proof.values())
        message = f"{text} and {first} use different decimal marks; use one throughout"
        raise table.origin(index).error(message, table.header[column])
    usual = "," if table.delimiter == ";" else "."
    # One stray 0,5 in an English table must not turn its 1.234 into 1234.
    grouped = usual in proof or any("." in text and "," in text for _, _, text in marked)
    for index, column, text in either:
        mark = text[-4]
        if not (mark in proof or (grouped if proof else mark == usual == ".")):
            whole, decimal = text.replace(mark, ""), text + "0"
            message = f"{text} is ambiguous, with a decimal mark or a thousands separator; write {decimal} or {whole}"
            raise table.origin(index).error(message, table.header[column])


def number_columns(table: Table, columns: Sequence[int]) -> Floats:
    """These columns as an array, or the faults of the cells that hold no number."""
    if table.delimiter in (",", "\t"):
        with suppress(ValueError):
            values: Floats = np.array([[float(row[column]) for column in columns] for row in table.rows])
            if (np.abs(values) <= limits.MAGNITUDE).all():
                return values.reshape(len(table.rows), len(columns)) + 0.0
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


def _number(cell: Cell) -> float:
    if cell == "":
        raise ValueError("is empty")
    return to_number(cell)
