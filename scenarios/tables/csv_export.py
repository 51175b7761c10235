"""CSV output in which a name stays text, even one that a spreadsheet would run as a formula."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..paths import user_path
from ..schema.spec import Columns

if TYPE_CHECKING:
    from pandas import DataFrame

# Apostrophes that are already there count too, so that reading can take exactly one off.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def _as_text(value: Any) -> Any:
    return "'" + value if isinstance(value, str) and _FORMULA.match(value) else value


def write_csv(frame: "DataFrame", path: str | Path, *, append: bool = False) -> None:
    """Write a table as UTF-8, without its index. With `append`, the header is written only to a new or empty file."""
    path = user_path(path)
    safe = frame.copy(deep=False)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            column = frame.iloc[:, position].astype(object)
            if any(_as_text(value) is not value for value in set(filter(lambda item: isinstance(item, str), column))):
                safe.isetitem(position, column.map(_as_text))
    fresh = not (append and path.exists() and path.stat().st_size)
    header = [str(_as_text(name)) for name in frame.columns] if fresh else False
    with path.open("w" if fresh else "a", encoding="utf-8", newline="") as file:
        safe.to_csv(file, index=False, header=header, lineterminator="\n")


def write_rows(header: Sequence[str], rows: Iterable[Sequence[Any]], path: Path) -> None:
    """Floats are written exactly, and None as an empty cell."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_as_text, header))
        writer.writerows([_as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def append_columns(header: Sequence[str], rows: Iterable[Sequence[Any]], path: Path) -> None:
    """To a file from `write_rows`, whose own cells stay as they are."""
    with path.open(encoding="utf-8", newline="") as file:
        before = list(csv.reader(file))
    with path.open("w", encoding="utf-8", newline="") as file:
        joined = ([*old, *map(_as_text, new)] for old, new in zip(before, [header, *rows], strict=True))
        csv.writer(file, lineterminator="\n").writerows(joined)


def write_columns(table: Columns, times: Sequence[str] | None, path: Path) -> None:
    rows = table.values.tolist()
    if times is None:
        write_rows(table.names, rows, path)
    else:
        write_rows(["time", *table.names], ([time, *row] for time, row in zip(times, rows, strict=True)), path)
