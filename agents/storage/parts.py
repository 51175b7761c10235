"""A run's tables on disk, as numbered Parquet parts. Parts that an earlier release wrote read as today's do."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...iso import InputError
from . import history

_IN_EVERY_RUN = ("producers", "generators", "buses", "lines", "system")


def part_path(folder: Path, table: str, part: int) -> Path:
    return folder / table / f"part-{part:06d}.parquet"


def first_parts(manifest: dict[str, Any]) -> dict[str, int]:
    """The tables that a run has, each with its first part: a later one if it was added to a run that had begun."""
    listed = dict.fromkeys(_IN_EVERY_RUN, 1) | dict(manifest.get("tables", {}))
    return {name: listed[name] for name in history.TABLES if name in listed}


def read_parts(
    folder: Path, table: str, parts: range, columns: Sequence[str] | None, days: tuple[int, int] | None
) -> Iterator[pa.Table]:
    """Each part, with the columns of the newest one and those that have been added since."""
    if not parts:
        return
    defaults = history.ADDED_COLUMNS.get(table, {})
    with opened(part_path(folder, table, parts[-1])) as file:
        types = {field.name: field.type for field in pq.read_schema(file)}
    types |= {name: pa.scalar(value).type for name, value in defaults.items() if name not in types}
    if unknown := [name for name in columns or () if name not in types]:
        raise InputError(f"the table {table} has no column {unknown[0]!r}; it has {', '.join(types)}")
    wanted = list(columns or types)
    filters = days and [("day", ">=", days[0]), ("day", "<=", days[1])]
    for part in parts:
        with opened(part_path(folder, table, part)) as file:
            held = pq.read_schema(file).names
            stored = pq.read_table(file, columns=[name for name in wanted if name in held] or ["day"], filters=filters)
        yield pa.table(
            {
                name: stored[name] if name in held else pa.repeat(defaults.get(name), len(stored)).cast(types[name])
                for name in wanted
            }
        )


@contextmanager
def opened(path: Path) -> Iterator[pa.NativeFile]:
    """Given a path, pyarrow would look for `~` and URLs in it."""
    try:
        with pa.OSFile(str(path.absolute())) as file:
            yield file
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"cannot read {path}: {str(error).splitlines()[0]}") from None
