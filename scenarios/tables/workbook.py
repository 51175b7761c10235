"""The rows of one sheet of an xlsx workbook."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries

from .. import limits
from ..faults import Log, Origin, ScenarioError, some, suggest
from .table import Cell, Percent, Row, heading

_LAST_ROW = 2**20  # Excel's own
_MIDNIGHTS = (datetime.datetime(1900, 1, 1), datetime.datetime(1904, 1, 2))  # the number 1, from either epoch

Flaws = dict[tuple[int, int], str]
FindHeader = Callable[[Iterable[Row]], tuple[float, int]]  # the best row's score, and its position


def read_sheet(
    data: bytes,
    file: str,
    chosen: str | None,
    preferred: str,
    find_header: FindHeader,
    most: int,
    log: Log,
) -> tuple[list[Row], Flaws]:
    """The rows, and why the cell at a line and column is unusable, which matters only if its column is used."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            raise Origin(file).error(f"unpacks to more than the limit of {limits.FILE_BYTES // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _pick(book.worksheets, file, chosen, preferred, find_header)
            if len(book.worksheets) > 1 and not chosen:
                log.note(f"{file}: read the sheet {sheet.title!r}.")
            rows = list(islice(_rows(sheet, file), most))
            source = archive.read(sheet._worksheet_path)
            points, position = find_header(rows)
            flaws = _merged(source, rows[position:], file) if points else {}
            if re.search(rb"<(\w+:)?f[ >]", source):
                formulas = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title]
                flaws |= _uncomputed(formulas, sheet, _awaits_calculation(archive), file)
            return rows, flaws
    except ScenarioError:
        raise
    except Exception as error:  # a damaged archive can fail in any of zipfile, zlib, the XML parser and openpyxl
        raise Origin(file).error(f"is not a readable xlsx workbook ({type(error).__name__}); save it again") from error


def _pick(sheets: list[Any], file: str, chosen: str | None, preferred: str, find_header: FindHeader) -> Any:
    for sheet in sheets:
        if heading(sheet.title) == heading(chosen or preferred):
            return sheet
    titles = [sheet.title for sheet in sheets]
    if chosen:
        raise Origin(file).error(f"has no sheet {chosen!r}{suggest(chosen, titles) or f', only {some(titles)}'}")
    scores = [find_header(_rows(sheet, file))[0] for sheet in sheets]
    fitting = [sheet for sheet, score in zip(sheets, scores, strict=True) if score >= 1] or [
        sheet for sheet, score in zip(sheets, scores, strict=True) if score
    ]
    fitting = [sheet for sheet in fitting if sheet.sheet_state == "visible"] or fitting
    if len(fitting) > 1:
        names = [sheet.title for sheet in fitting]
        raise Origin(file).error(f"the sheets {some(names)} could all be meant; end the path with #{names[0]}")
    return (fitting or sheets)[0]


def _rows(sheet: Any, file: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # the stored size is often wrong
    count = 0
    for line, cells in enumerate(sheet.iter_rows(), 1):
        count += len(cells)
        if count > limits.TABLE_CELLS or line > _LAST_ROW:
            raise Origin(file).error(f"has more than the limit of {limits.TABLE_CELLS:,} cells or {_LAST_ROW:,} rows")
        values = [_value(cell) for cell in cells]
        if any(value != "" for value in values):
            yield line, values


def _value(cell: Any) -> Cell:
    value = cell.value
    if value is None or isinstance(value, bool):
        return "" if value is None else value
    if isinstance(value, int | float):
        if re.fullmatch("00+", cell.number_format or "") and value == int(value):
            return str(int(value)).zfill(len(cell.number_format))  # the 007 that the user sees
        return Percent(value) if "%" in _codes(cell) else float(value)
    if value in _MIDNIGHTS and not re.search("[dy]", _codes(cell)):
        return "24:00"
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return str(value).strip()


def _codes(cell: Any) -> str:
    """A cell's number format, without the text that it only displays."""
    return re.sub(r'"[^"]*"|[\\_*].|\[[^]]*\]', "", cell.number_format or "").lower()


def _merged(source: bytes, rows: list[Row], file: str) -> Flaws:
    """All but the first of some merged cells read as empty, which would silently mean `no limit` or `no load`."""
    (header, headings), flaws = rows[0], {}
    for found in re.findall(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"', source):
        left, top, right, bottom = range_boundaries(span := found.decode())
        if header < top < bottom and top <= rows[-1][0]:
            raise Origin(file, f"row {top}").error(f"the cells {span} are merged; fill in each row")
        for column in range(left, min(right, len(headings))):
            flaws[top, column] = f"the cells {span} are merged; fill in each column"
    return flaws


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    # openpyxl reports this flag as set in a workbook that does not have it.
    parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    return any(re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read(name)) for name in parts)


def _uncomputed(formulas: Any, values: Any, awaited: bool, file: str) -> Flaws:
    """Libraries that cannot calculate store no result or, like XlsxWriter, store 0 and ask for a calculation."""
    formulas.reset_dimensions()
    flaws = {}
    for written, computed in zip(formulas.iter_rows(), values.iter_rows(), strict=True):
        for formula, cell in zip(written, computed, strict=True):
            if formula.data_type != "f":
                continue
            where = f"the formula in {formula.coordinate}"
            if cell.value is None and cell.data_type != "str":
                message = f"{where} has no stored result; open the workbook and save it"
                raise Origin(file, f"row {formula.row}").error(message)
            if awaited and cell.value in (0, None, datetime.time()):
                message = f"{where} was never calculated; open the workbook, recalculate it and save it"
                flaws[formula.row, formula.column - 1] = message
    return flaws
