"""A header and rows of cells, whatever file they came from."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

from ..faults import Log, Origin
from ..schema.fields import NUMBER

Cell = str | float | bool  # only a workbook or a DataFrame holds anything but text
Row = tuple[int, list[Cell]]  # with its line in the file
_NUMERIC = re.compile(r"(?i)[-+−$]?[\d.,].*|true|false|yes|no|on|off|da|rt|both", re.S)
_UNIT = re.compile(r"\s*[(\[](mwh?|p\.?u\.?|\$(/mwh?2?|/h)?|deg(rees)?|°|utc)[)\]]$")
_DATUM = re.compile(
    r"[-+−']?[.,]?\d[\d.,\s'’]*([eE][-+]?\d+)?$|\d{4}-\d\d-\d\d|\d\d?[-/. ]\w{1,3}[-/. ]\d\d|\d\d?:\d\d"
)
_NO_VALUE = {"", "-", "--", "–", "—", "n/a", "n/d", "n/e", "na", "nd", "n.a.", "n.d.", "#n/a", "nan", "none", "null"}
_ERROR = re.compile(r"(?i)#(N/[AD]|NV|[¡¿]?[A-Z/0_]{3,12}[!?]|#{3,})")  # a spreadsheet's, in any language


class Percent(float):
    """A workbook's 0.15 that is shown as 15%."""

    __slots__ = ()


@dataclass
class Table:
    """Every row has a cell for each column of `header`, with "" for an empty one."""

    file: str
    header: list[str]
    header_line: int
    rows: list[list[Cell]]
    lines: list[int]
    delimiter: str  # empty for a workbook or a DataFrame
    above: list[list[str]] = field(default_factory=list)  # the rows above the header
    flaws: dict[tuple[int, int], str] = field(default_factory=dict)  # why the cell at a line and column is unusable
    decimal: str | None = None  # the decimal mark, if the user has said which
    levels: list[tuple[str, ...]] = field(default_factory=list)  # the parts of each heading, if it has several rows
    days: list[str] = field(default_factory=list)  # each row's column, in a file that has one for each day

    @property
    def preamble(self) -> list[str]:
        return [", ".join(filter(None, cells)) for cells in self.above]

    def origin(self, row: int | None = None) -> Origin:
        line = self.header_line if row is None else self.lines[row]
        column = f"column {self.days[row]}, " if self.days and row is not None else ""
        return Origin(self.file, f"{column}{'line' if self.delimiter else 'row'} {line}" if line > 0 else "header")

    def column(self, index: int) -> list[Cell]:
        return [row[index] for row in self.rows]

    def take(self, rows: Sequence[int]) -> "Table":
        days = self.days and [self.days[row] for row in rows]
        return replace(self, rows=[self.rows[row] for row in rows], lines=[self.lines[row] for row in rows], days=days)

    def refuse_flaws(self, columns: Collection[int], shares: Collection[int] = ()) -> None:
        """Refuse the cells of these columns that do not hold what they show. Only `shares` may be percentages."""
        log = Log()
        rows = {line: row for row, line in enumerate(self.lines)} if self.flaws else {}
        for (line, column), cause in self.flaws.items():
            if line in rows and column in columns:
                log.fault(self.origin(rows[line]), self.header[column], cause)
        for column in columns:
            cells = self.column(column)
            for error in sorted(filter(is_error, set(cells)), key=str):
                message = f"holds the spreadsheet error {error}; mend its formula"
                log.fault(self.origin(cells.index(error)), self.header[column], message)
            if not self.delimiter and column not in shares:
                for row in [row for row, cell in enumerate(cells) if isinstance(cell, Percent)][:1]:
                    message = f"is shown as {100 * float(cells[row]):g}%, but a percentage has no meaning here"
                    log.fault(self.origin(row), self.header[column], f"{message}; give the amount itself")
        log.raise_faults()


def is_error(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith("#") and bool(_ERROR.fullmatch(cell))


def is_data(cell: Cell) -> bool:
    """Whether it is a number, or starts like a date or a time."""
    return not isinstance(cell, str) or bool(_DATUM.match(cell))


def is_unknown(cell: Cell) -> bool:
    """Whether it is empty, or has one of the marks that operators write for no value."""
    return isinstance(cell, str) and cell.casefold() in _NO_VALUE


def heading(text: str) -> str:
    """A heading without its letter case, spacing and unit: `From Bus` and `Limit (MW)` give from_bus and limit."""
    return re.sub(r"[\s_-]+", "_", _UNIT.sub("", " ".join(text.casefold().split())))


def cell_text(cell: Cell) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def whole_name(text: str) -> str:
    """35 for 35.0, which is how a column of floats holds a bus's number."""
    return found[1] if (found := re.fullmatch(r"(\d+)[.,]0", text)) else text


def has_words(cells: Iterable[Cell]) -> bool:
    return any(isinstance(cell, str) and cell and not NUMBER.fullmatch(cell) for cell in cells)


def only_words(cells: Iterable[Cell]) -> bool:
    """Whether a column holds remarks, and so cannot be a column of numbers under a wrong heading."""
    return all(isinstance(cell, str) and not _NUMERIC.fullmatch(cell) for cell in cells)
