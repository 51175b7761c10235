"""What stands under a table, and is no row of it."""

import math
import re
from contextlib import suppress

from ..faults import Log
from .table import Cell, Row, Table, is_data

_TOTALS = ("total", "totals", "sum", "grand total", "summe", "gesamt")
_WORDS = re.compile(r"[^\W\d_]{2}\W* \W*[^\W\d_]{2}|^[^\W\d_]+: ")
_SENTENCE = re.compile(r"(\S+ ){3,}\S*[.!]|(?i:sources?|notes?|quelle|copyright) ?: .+|[*©] ?\S+ .+")


def without_footer(body: list[Row], width: int, numeric: bool, file: str, log: Log) -> list[Row]:
    """`numeric` says that each true row has a number or a time, so that a row of words alone is a remark."""
    if _ends_a_report(body):
        return body[:-1]
    end = len(body)
    while end > 1 and (_is_prose(body[end - 1][1]) if numeric else width > 1 and _is_sentence(body[end - 1][1])):
        end -= 1
    end = min(end, _set_off(body, width))
    if end < len(body):
        log.note(f"{file}: the text under the table, from line {body[end][0]}, is left out.")
    return body[:end]


def _ends_a_report(body: list[Row]) -> bool:
    """AEMO's last line, or ISO New England's, which tags its rows of data with D and its trailer with T."""
    if len(body) < 2:
        return False
    before, last = ([str(cell).upper() for cell in cells if cell != ""] for _, cells in body[-2:])
    if last[:2] == ["C", "END OF REPORT"]:
        return True
    if "T" not in body[-1][1] or len(body) < 4 or len(last) >= len(before):
        return False
    tag = body[-1][1].index("T")
    return all(cells[tag : tag + 1] in (["D"], ["H"]) for _, cells in body[:-1])


def _set_off(body: list[Row], width: int) -> int:
    """Where lone cells of text begin that an empty row sets off."""
    end = len(body)
    while end > 1 and width > 1 and " " in str(body[end - 1][1][0]) and _is_lone(body[end - 1][1]):
        end -= 1
        if body[end][0] > body[end - 1][0] + 1:
            return end
    return len(body)


def _is_lone(cells: list[Cell]) -> bool:
    return all(cell == "" for cell in cells[1:])


def _is_sentence(cells: list[Cell]) -> bool:
    """A few words alone may be the name of a row whose other fields have their defaults."""
    return _is_lone(cells) and bool(_SENTENCE.fullmatch(str(cells[0])[:1000]))


def _is_prose(cells: list[Cell]) -> bool:
    return not any(map(is_data, cells)) and any(_WORDS.search(str(cell)) for cell in cells)


def is_total(name: Cell) -> bool:
    return str(name).casefold() in _TOTALS


def refuse_total(table: Table, place: int | None = None) -> None:
    """A last row called Total is a plant of that name only if its column `place` has a bus, and it sums nothing."""
    if len(table.rows) < 2 or not is_total(name := table.rows[-1][0]):
        return
    if place is None or table.rows[-1][place] == "" or any(map(_sums, map(table.column, range(len(table.header))))):
        raise table.origin(-1).error(f"{name!r} looks like a sum of the rows above it; delete or rename the row")


def _sums(cells: list[Cell]) -> bool:
    with suppress(ValueError):
        *parts, last = (float(str(cell).replace(",", ".") or 0) for cell in cells)
        return sum(map(bool, parts)) > 1 and math.isclose(sum(parts), last, rel_tol=1e-3)
    return False
