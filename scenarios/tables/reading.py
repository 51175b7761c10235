"""CSV and xlsx files as people save them, and DataFrames, reduced to a header and rows."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path

from .. import limits
from ..faults import Log, Origin, shown, some
from ..text import decode, read_bytes
from .archive import ZIP, is_archive, unpack
from .footers import without_footer
from .frames import Frame
from .table import Cell, Row, Table, cell_text, has_words, is_data, is_error

# How much a row looks like the header: 0 if it cannot be, and below 1 if it will do only for want of a better one.
Score = Callable[[list[str]], float]

_HEADER_WITHIN = 50
_STAMP = re.compile(r"\d{4}-\d\d-\d\d")
_ESCAPED = re.compile(r"'+[=+\-@\t\r]")


def read_table(
    path: Path | Frame,
    score: Score,
    wanted: str,
    log: Log,
    sheet: str = "",
    most: int = limits.TABLE_ROWS,
    numeric: bool = False,
) -> Table:
    """`wanted` says what a header holds. `sheet` is the one to prefer, unless the path ends in `#sheet`.

    `numeric` says that every row of data has a number or a time in it.
    """
    if isinstance(path, Frame):
        return _from_frame(path, score, wanted, most)
    book, chosen = re.fullmatch(r"(?is)(.*\.(?:xls[xm]|zip))#(.+)|.*", str(path)).groups()  # type: ignore[union-attr]
    data = read_bytes(Path(book) if book else path, limits.TABLE_BYTES)
    origin, enough = Origin(str(path)), most + 2 * _HEADER_WITHIN
    flaws: dict[tuple[int, int], str] = {}
    if is_archive(data):
        data, chosen = unpack(data, origin, chosen), None
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise origin.error("is an old or password-protected Excel file; save it as .xlsx or CSV")
    if data.startswith(ZIP):
        from .workbook import read_sheet  # openpyxl is slow to import

        find = partial(_find_header, score=score)
        (rows, flaws), delimiter = read_sheet(data, origin.file, chosen, sheet, find, enough, log), ""
    else:
        text = decode(data, origin.file, log)
        del data
        rows, delimiter = _read_csv(text, origin, score, enough)
        del text
    if not rows:
        raise origin.error("is empty")
    points, position = _find_header(rows, score)
    if not points:
        first = shown(", ".join(map(cell_text, rows[0][1][:20])))
        raise origin.error(f"has no header row with {wanted}; its first row is {first}")
    if len(rows) >= enough or len(rows) - position - 1 > most:
        raise origin.error(f"has more than the limit of {most:,} rows")
    table = _tidy(origin.file, rows[position:], delimiter, numeric, log)
    table.above = [list(map(cell_text, cells)) for _, cells in rows[:position]]
    table.flaws = flaws
    _refuse_broken_headings(table)
    return table


def _from_frame(frame: Frame, score: Score, wanted: str, most: int) -> Table:
    """Further levels of its columns come as the first rows, as they would from its CSV file."""
    origin, (header, *levels) = Origin(str(frame)), frame.headers
    if not header or not any(map(score, frame.headers)):
        raise origin.error(f"has no columns with {wanted}; it has {some(filter(None, header), 20) or 'none'}")
    if len(frame.rows) > most:
        raise origin.error(f"has more than the limit of {most:,} rows")
    every: list[list[Cell]] = [[*cells] for cells in levels]
    every += map(list, frame.rows)  # copies, since readers tidy cells in place
    filled = [at for at, cells in enumerate(every) if any(cell != "" for cell in cells)]
    return Table(origin.file, list(header), 0, every, [at + 1 - len(levels) for at in range(len(every))], "").take(
        filled
    )


def _read_csv(text: str, origin: Origin, score: Score, most: int) -> tuple[list[Row], str]:
    """Quotes must be in order from the header on. Above it are titles and comments, which may hold anything."""
    start = text[: 2**22].split("\n")
    for number, line in enumerate(start):
        if line.strip() and not line.startswith(("#", '"#')):
            break
        start[number] = line.replace('"', "") if line.count('"') % 2 or ',"' in line.partition("{")[2] else line
    tops = {mark: list(islice(_csv_rows("\n".join(start), mark), _HEADER_WITHIN)) for mark in ",;\t|"}
    delimiter = max(tops, key=lambda mark: _find_header(tops[mark], score)[0])
    top = tops[delimiter]
    points, position = _find_header(top, score)
    if not points:
        return top, delimiter
    if text.count(delimiter) + text.count("\n") > limits.TABLE_CELLS:
        raise origin.error(f"has more than the limit of {limits.TABLE_CELLS:,} cells")
    body = _csv_rows(text, delimiter, origin.file, top[position][0])
    return [*top[:position], *islice(body, most)], delimiter


def _csv_rows(text: str, delimiter: str, file: str | None = None, first: int = 1) -> Iterator[Row]:
    """Rows that hold something, from line `first` on. With no `file` this is only a look, which raises nothing."""
    if '" ' in text:
        text = re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text)
    lines = islice((found[0] for found in re.finditer(r".*\n|.+", text)), first - 1, None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=file is not None)
    strip = lru_cache(maxsize=2**14)(str.strip)  # so that cells which repeat are held once
    line = first
    try:
        for cells in reader:
            stripped: list[Cell] = list(map(strip, cells))
            if any(stripped):
                yield line, stripped
            line = reader.line_num + first
    except csv.Error as error:
        if file is not None:
            raise Origin(file, f"line {line}").error(f"is not valid CSV ({error}); check its quotes") from error


def _refuse_broken_headings(table: Table) -> None:
    """Such a column would be skipped, whatever it was meant to be."""
    for column, text in enumerate(table.header):
        if is_error(text):
            raise table.origin().error(f"its heading is the spreadsheet error {text}", f"column {column + 1}")
        if text == "0" and (cause := table.flaws.get((table.header_line, column))):
            raise table.origin().error(cause, f"column {column + 1}")


def _unescape(cell: Cell) -> Cell:
    """Undo the apostrophe that keeps a spreadsheet from taking a name for a formula."""
    return cell[1:] if isinstance(cell, str) and _ESCAPED.match(cell) else cell


def names_in(cells: Iterable[Cell]) -> list[str]:
    return [cell_text(_unescape(cell)) for cell in cells]


def _find_header(rows: Iterable[Row], score: Score) -> tuple[float, int]:
    scores = [score(names_in(cells)) for _, cells in islice(rows, _HEADER_WITHIN)]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith(("# ", "```")) and not any(cells[1:])


def _trimmed(header: list[Cell], body: list[Row]) -> list[Cell]:
    """Without its last, empty cells, unless they are above times or a second row of headings."""
    first = body[0][1] if body else []
    below = [cell != "" for cell in first] if not any(map(is_data, first)) else []
    timed = [bool(_STAMP.match(str(cell))) for cell in (body[len(body) // 2][1] if body else [])[: len(header)]]
    filled = ([cell != "" for cell in header], below, timed)
    width = 1 + max(column for flags in filled for column, flag in enumerate(flags) if flag)
    return [*header, *[""] * width][:width]


def _tidy(file: str, rows: list[Row], delimiter: str, numeric: bool, log: Log) -> Table:
    (header_line, header), *body = rows
    while body and _is_comment(body[-1][1]):
        body.pop()
    header = _trimmed(header, body if numeric else [])
    table, width, short = Table(file, names_in(header), header_line, [], [], delimiter), len(header), []
    if width * len(body) > limits.TABLE_CELLS:
        raise Origin(file).error(f"has more than the limit of {limits.TABLE_CELLS:,} cells")
    body = without_footer(body, width, numeric, file, log)
    faults = Log()
    worded = has_words(header)  # if so, a row like the header is a repeat of it and not data
    for line, cells in body:
        if (worded and cells[:width] == header) or _is_comment(cells):
            continue
        table.rows.append(cells if len(cells) == width else [*cells, *[""] * width][:width])
        table.lines.append(line)
        if len(cells) < width and delimiter:
            short.append(line)
        if len(cells) > width and any(cell != "" for cell in cells[width:]):
            hint = "; a decimal comma needs quotes or semicolons" if delimiter == "," else ""
            faults.fault(table.origin(-1), "", f"has more cells than the header's {width}{hint}")
    faults.raise_faults()
    if short:
        log.note(f"{file}: line {some(short)} has fewer cells than the header; the last ones count as empty.")
    return table
