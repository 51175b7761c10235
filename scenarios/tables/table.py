"""A header and rows of cells, whatever file they came from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from ..faults import Origin
from ..schema.fields import NUMBER

Cell = str | float | bool  # only a workbook holds anything but text
Row = tuple[int, list[Cell]]  # with its line in the file
_NUMERIC = re.compile(r"(?i)[-+−$]?[\d.,].*|true|false|yes|no|on|off|da|rt|both", re.S)
_UNIT = re.compile(r"\s*[(\[](mwh?|p\.?u\.?|\$(/mwh?2?|/h)?|deg(rees)?|°|utc)[)\]]$")


@dataclass
class Table:
    """Every row has a cell for each column of `header`, with "" for an empty one."""

    file: str
    header: list[str]
    header_line: int
    rows: list[list[Cell]]
    lines: list[int]
    delimiter: str  # empty for a workbook

    def origin(self, row: int | None = None) -> Origin:
        line = self.header_line if row is None else self.lines[row]
        return Origin(self.file, f"{'line' if self.delimiter else 'row'} {line}")

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]


def heading(text: str) -> str:
    """A heading without its letter case, spacing and unit: `From Bus` and `Limit (MW)` give from_bus and limit."""
    return re.sub(r"[\s_-]+", "_", _UNIT.sub("", " ".join(text.casefold().split())))


def cell_text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def has_words(cells: Iterable[Cell]) -> bool:
    return any(isinstance(cell, str) and cell and not NUMBER.fullmatch(cell) for cell in cells)


def only_words(cells: Iterable[Cell]) -> bool:
    """Whether a column holds remarks, and so cannot be a column of numbers under a wrong heading."""
    return all(isinstance(cell, str) and not _NUMERIC.fullmatch(cell) for cell in cells)
