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

from .. import limits
from ..faults import Log, Origin, ScenarioError, some, suggest
from .table import Cell, Row, heading

_LAST_ROW = 2**20  # Excel's own


def read_sheet(
    data: bytes,
    file: str,
    chosen: str | None,
    preferred: str,
    has_header: Callable[[Iterable[Row]], bool],
    most: int,
    log: Log,
) -> list[Row]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            raise Origin(file).error(f"unpacks to more than the limit of {limits.FILE_BYTES // 2**20} MB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _pick(book.worksheets, file, chosen, preferred, has_header)
            if len(book.worksheets) > 1 and not chosen:
                log.note(f"{file}: read the sheet {sheet.title!r}.")
            rows = list(islice(_rows(sheet, file), most))
            source = archive.read(sheet._worksheet_path)
            _refuse_merged(source, rows, has_header, file)
            if re.search(rb"<(\w+:)?f[ >]", source):
                _refuse_uncomputed(openpyxl.load_workbook(io.BytesIO(data), read_only=True)[sheet.title], sheet, file)
            return rows
    except ScenarioError:
        raise
    except Exception as error:  # a damaged archive can fail in any of zipfile, zlib, the XML parser and openpyxl
        raise Origin(file).error(f"is not a readable xlsx workbook ({type(error).__name__}); save it again") from error


def _pick(
    sheets: list[Any], file: str, chosen: str | None, preferred: str, has_header: Callable[[Iterable[Row]], bool]
) -> Any:
    for sheet in sheets:
        if heading(sheet.title) == heading(chosen or preferred):
            return sheet
    titles = [sheet.title for sheet in sheets]
    if chosen:
        raise Origin(file).error(f"has no sheet {chosen!r}{suggest(chosen, titles) or f', only {some(titles)}'}")
    fitting = [sheet for sheet in sheets if has_header(_rows(sheet, file))]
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
        return float(value)
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return str(value).strip()


def _refuse_merged(source: bytes, rows: list[Row], has_header: Callable[[Iterable[Row]], bool], file: str) -> None:
    """All but the first of some merged cells read as empty, which would silently mean `no limit` or `no load`."""
    header = next((row[0] for row in rows[:50] if has_header([row])), _LAST_ROW)
    for span, first, last in re.findall(rb'mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"', source):
        if header < int(first) < int(last) and int(first) <= rows[-1][0]:
            raise Origin(file, f"row {int(first)}").error(f"the cells {span.decode()} are merged; fill in each row")


def _refuse_uncomputed(formulas: Any, values: Any, file: str) -> None:
    formulas.reset_dimensions()
    for written, computed in zip(formulas.iter_rows(), values.iter_rows(), strict=True):
        for formula, cell in zip(written, computed, strict=True):
            if formula.data_type == "f" and cell.value is None and cell.data_type != "str":
                message = f"the formula in {formula.coordinate} has no stored result; open the workbook and save it"
                raise Origin(file, f"row {formula.row}").error(message)
