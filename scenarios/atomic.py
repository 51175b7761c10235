"""Writing a file so that, after a crash, it is either the old one or the whole new one."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1.0, 1.0)  # seconds


def partial_name(name: str) -> str:
    return f".{name}.partial"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to. It takes the place of `path` if the block ends well."""
    partial = path.with_name(partial_name(path.name))
    try:
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        move(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    """Windows refuses while a reader or a virus scanner has either one open, which is mostly for a moment."""
    for pause in (*_PAUSES, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None:
                raise PermissionError(f"{error}; if another program has it open, close it there") from error
            time.sleep(pause)
