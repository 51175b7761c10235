"""A pandas DataFrame, in the place of a table's file."""

import datetime
import hashlib
import json
import pickle
import sys
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from .. import limits
from ..faults import Origin, shown
from .table import Cell, cell_text


@dataclass(frozen=True)
class Frame:
    """A copy of the cells, so that a later change to the DataFrame changes no scenario. Equal content is equal."""

    digest: str
    label: str = field(compare=False)
    parent: Path = field(compare=False)  # paths in its cells start here
    headers: list[list[str]] = field(compare=False, repr=False)  # one for each level of its columns
    rows: list[list[Cell]] = field(compare=False, repr=False)

    def __str__(self) -> str:
        return self.label


class FrameName(str):
    """Stands where a file's path would, and so passes the checks of that field."""

    frame: Frame


def is_frame(value: Any) -> bool:
    pandas = sys.modules.get("pandas")  # slow to import, and no DataFrame exists without it
    return pandas is not None and isinstance(value, pandas.DataFrame | pandas.Series)


def name_frame(data: Any, key: str, folder: Path) -> FrameName:
    name = FrameName(f"DataFrame {key}")
    if data.ndim == 1:
        data = data.to_frame("value" if data.name is None else data.name)
    if data.size > limits.TABLE_CELLS:
        raise Origin(str(name)).error(f"has more than the limit of {limits.TABLE_CELLS:,} cells")
    index = data.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]  # not row numbers
    levels = [level for level in levels if level.name is None or level.name not in data.columns]
    headers = [
        [cell_text(_cell(label)) for label in (*(level.name for level in levels), *data.columns.get_level_values(at))]
        for at in range(data.columns.nlevels)
    ]
    columns = [*levels, *(data.iloc[:, at] for at in range(data.shape[1]))]
    cells = [_cells(column, str(name), heading) for column, heading in zip(columns, headers[0], strict=True)]
    rows = list(map(list, zip(*cells, strict=True)))
    name.frame = Frame(hashlib.sha256(pickle.dumps((headers, rows))).hexdigest(), str(name), folder, headers, rows)
    return name


def records(data: Any) -> list[dict[Any, Any]]:
    """The rows as maps, without their blank cells."""
    isna = sys.modules["pandas"].isna
    named = data.reset_index() if any(data.index.names) else data
    return [
        {key: cell for key, cell in row.items() if isna(cell) is not True and not (isinstance(cell, str) and not cell)}
        for row in named.to_dict("records")
    ]


def _cells(column: Any, label: str, heading: str) -> list[Cell]:
    cells: list[Cell] = []
    for row, (value, is_blank) in enumerate(zip(column.tolist(), column.isna().tolist(), strict=True), 1):
        try:
            cells.append("" if is_blank else _cell(value))
        except TypeError:
            message = f"{shown(value)} is not text, a number, a time or a list of numbers"
            raise Origin(label, f"row {row}").error(message, heading) from None
    return cells


def _cell(value: Any) -> Cell:
    """As a workbook would hold it."""
    if value is None or isinstance(value, str):
        return (value or "").strip()
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Integral) and abs(int(value)) > 2**53:  # an id, which a float would round
        return str(value)
    if isinstance(value, Real | Decimal):
        return float(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        return "{}:{:02}".format(*divmod(round(value.total_seconds() / 60), 60))
    if isinstance(value, list | tuple | np.ndarray):
        return json.dumps(value, default=_plain)
    if isinstance(value, Path | sys.modules["pandas"].Period):
        return str(value)
    raise TypeError(value)


def _plain(value: Any) -> Any:
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError(value)
    return value.tolist()
