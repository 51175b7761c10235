"""CSV and xlsx files as people save them, reduced to a header and rows."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path

from .. import limits
from ..faults import Log, Origin, shown, some
from ..text import decode, read_bytes
from .table import Cell, Row, Table, cell_text, has_words

Score = Callable[[list[str]], int]  # how much a row looks like the header; 0 if it cannot be

_HEADER_WITHIN = 50
_TOTALS = ("total", "totals", "sum", "grand total", "summe", "gesamt")
_ESCAPED = re.compile(r"'+[=+\-@\t\r]")


def read_table(
    path: Path, score: Score, wanted: str, log: Log, sheet: str = "", most: int = limits.TABLE_ROWS
) -> Table:
    """`wanted` says what a header holds. `sheet` is the one to prefer, unless the path ends in `#sheet`."""
    book, chosen = re.fullmatch(r"(?is)(.*\.xls[xm])#(.+)|.*", str(path)).groups()  # type: ignore[union-attr]
    data = read_bytes(Path(book) if book else path)
    origin, enough = Origin(str(path)), most + 2 * _HEADER_WITHIN
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise origin.error("is an old or password-protected Excel file; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        from .workbook import read_sheet  # openpyxl is slow to import

        def has_header(rows: Iterable[Row]) -> bool:
            return _find_header(rows, score)[0] > 0

        rows, delimiter = read_sheet(data, origin.file, chosen, sheet, has_header, enough, log), ""
    else:
        text = decode(data, origin.file, log)
        delimiter = max(",;\t|", key=lambda mark: _find_header(_csv_rows(text, mark, None), score)[0])
        if text.count(delimiter) + text.count("\n") > limits.TABLE_CELLS:
            raise origin.error(f"has more than the limit of {limits.TABLE_CELLS:,} cells")
        rows = list(islice(_csv_rows(text, delimiter, origin.file), enough))
    if not rows:
        raise origin.error("is empty")
    points, position = _find_header(rows, score)
    if not points:
        first = shown(", ".join(map(cell_text, rows[0][1][:20])))
        raise origin.error(f"has no header row with {wanted}; its first row is {first}")
    if len(rows) == enough or len(rows) - position - 1 > most:
        raise origin.error(f"has more than the limit of {most:,} rows")
    return _tidy(origin.file, rows[position:], delimiter, log)


def _csv_rows(text: str, delimiter: str, file: str | None) -> Iterator[Row]:
    """Rows that hold something. With no `file` this is only a look at the start, which raises nothing."""
    if file is None:
        text = text[: 2**22]
    if '" ' in text:
        text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=file is not None)
    line = 1
    try:
        for cells in reader:
            stripped: list[Cell] = list(map(str.strip, cells))
            if any(stripped):
                yield line, stripped
            line = reader.line_num + 1
    except csv.Error as error:
        if file is not None:
            raise Origin(file, f"line {line}").error(f"is not valid CSV ({error}); check its quotes") from error


def _unescape(cell: Cell) -> Cell:
    """Undo the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return cell[1:] if isinstance(cell, str) and _ESCAPED.match(cell) else cell


def names_in(cells: Iterable[Cell]) -> list[str]:
    return [cell_text(_unescape(cell)) for cell in cells]


def _find_header(rows: Iterable[Row], score: Score) -> tuple[int, int]:
    scores = [score(names_in(cells)) for _, cells in islice(rows, _HEADER_WITHIN)]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _tidy(file: str, rows: list[Row], delimiter: str, log: Log) -> Table:
    (header_line, header), *body = rows
    while header[-1] == "":
        header = header[:-1]
    table, width, short = Table(file, names_in(header), header_line, [], [], delimiter), len(header), []
    if width * len(body) > limits.TABLE_CELLS:
        raise Origin(file).error(f"has more than the limit of {limits.TABLE_CELLS:,} cells")
    body = _without_footer(body, width, file, log)
    faults = Log()
    worded = has_words(header)  # if so, a row like the header is a repeat of it and not data
    for line, cells in body:
        if (worded and cells[:width] == header) or (str(cells[0]).startswith(("# ", "```")) and not any(cells[1:])):
            continue
        table.rows.append(cells if len(cells) == width else [*cells, *[""] * width][:width])
        table.lines.append(line)
        if len(cells) < width and delimiter:
            short.append(line)
        if len(cells) > width and any(cell != "" for cell in cells[width:]):
            hint = "; a decimal comma needs quotes or semicolons" if delimiter == "," else ""
            faults.fault(table.origin(-1), "", f"has more cells than the header's {width}{hint}")
    if table.rows and (last := str(table.rows[-1][0])).casefold() in _TOTALS and len(table.rows) > 1:
        faults.fault(table.origin(-1), "", f"{last!r} looks like a sum of the rows above it; delete or rename the row")
    faults.raise_faults()
    if short:
        log.note(f"{file}: line {some(short)} has fewer cells than the header; the last ones count as empty.")
    return table


def _without_footer(body: list[Row], width: int, file: str, log: Log) -> list[Row]:
    """Remarks under a table are lone cells of text, set off by an empty row."""
    end = len(body)
    while end > 1 and width > 1 and " " in str(body[end - 1][1][0]) and all(c == "" for c in body[end - 1][1][1:]):
        end -= 1
        if body[end][0] > body[end - 1][0] + 1:
            log.note(f"{file}: the text under the table, from line {body[end][0]}, is left out.")
            return body[:end]
    return body
