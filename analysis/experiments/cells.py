"""What every sweep does with its cells: play those that are not on disk yet, in parallel, and keep each one's rows."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from ...agents.storage.run_folder import MANIFEST, claim, read_manifest, write_atomically, write_manifest
from ...iso import InputError
from ...scenarios import Scenario
from ...scenarios.paths import user_path
from ..progress import Progress
from .frames import save_csv, save_parquet
from .parallel import error_text, run_tasks

VERSION = version("gridnash")  # cells played by another release are played again
_CELL_FORMAT = 2
Rows = list[dict[str, Any]]


class Cell(NamedTuple):
    labels: dict[str, Any]
    identity: list[Any]  # all that decides its rows
    arguments: tuple[Any, ...] | InputError  # or the error that rules it out


def _failure(error: BaseException) -> Rows:
    return [{"status": "failed", "error": error_text(error)}]


def _checksum(rows: Rows) -> str:
    return hashlib.sha256(json.dumps(rows).encode()).hexdigest()


def _cell_path(folder: Path, identity: list[Any]) -> Path:
    digest = hashlib.sha256(json.dumps([VERSION, *identity]).encode()).hexdigest()[:24]
    return folder / "cells" / f"{digest}.json"


def _write_cell(path: Path, rows: Rows) -> None:
    write_atomically(path, json.dumps({"rows": rows, "sha256": _checksum(rows)}))


def _warn_of_damage(path: Path) -> None:
    logging.getLogger("gridnash").warning(f"{path} is damaged, so its cell is solved again")


def _read_cell(path: Path) -> Rows | None:
    """None if it has to be played. A damaged file may still be JSON, so only its checksum vouches for it."""
    if not path.is_file():
        return None
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        kept = json.loads(path.read_bytes())
        rows: Rows = kept["rows"]
        if kept["sha256"] == _checksum(rows):
            return rows
    _warn_of_damage(path)
    return None


def _read_unchecked_cell(path: Path) -> Rows | None:
    """As cells were stored before they had a checksum: the rows alone."""
    with suppress(OSError, ValueError, RecursionError):
        rows = json.loads(path.read_bytes())
        if isinstance(rows, list) and rows and all(isinstance(row, dict) and row for row in rows):
            return rows
    if path.is_file():
        _warn_of_damage(path)
    return None


class Cells:
    def __init__(self, total: int, out: str | Path | None) -> None:
        self.total, self.folder = total, None if out is None else user_path(out)
        self.reused = 0
        self._labels: Rows = []
        self._rows: dict[int, Rows] = {}

    @property
    def rows(self) -> Rows:
        """Of the finished cells, in their order."""
        return [self._labels[i] | {"status": "ok"} | row for i in sorted(self._rows) for row in self._rows[i]]

    @contextmanager
    def kept(
        self,
        manifest: dict[str, Any],
        scenario: Scenario,
        table: Callable[[Rows], pd.DataFrame],
        csv: str,
        *,
        overwrite: bool,
    ) -> Iterator[None]:
        """Hold the folder, if there is one, and write the table there at the end."""
        if (folder := self.folder) is None:
            yield
            return
        again = not overwrite and (folder / MANIFEST).is_file() and bool(read_manifest(folder, manifest["kind"]))
        with claim(folder, overwrite=overwrite, resume=again):
            write_manifest(folder, manifest)
            (folder / "cells").mkdir(exist_ok=True)
            scenario.save(folder / "scenario")
            try:
                yield
            finally:  # after Ctrl-C too, the table holds what is done; with nothing done, an earlier one stays
                if self._rows or not (folder / csv).is_file():
                    save_parquet(frame := table(self.rows), folder / "outcomes.parquet")
                    save_csv(frame, folder / csv)

    def play(
        self,
        work: Callable[..., Rows],
        cells: Iterable[Cell],
        workers: int,
        cluster: str | None,
        progress: Progress,
        task: str,
    ) -> None:
        progress(task, 0, self.total)
        for (index, path), result in run_tasks(work, self._missing(cells), min(workers, self.total), cluster):
            self._rows[index] = _failure(result) if isinstance(result, BaseException) else result
            if path is not None and not isinstance(result, BaseException):
                _write_cell(path, result)
            progress(task, len(self._rows), self.total)
        progress(task, self.total, self.total)

    def _missing(self, cells: Iterable[Cell]) -> Iterator[tuple[tuple[int, Path | None], tuple[Any, ...]]]:
        for index, (labels, identity, arguments) in enumerate(cells):
            self._labels.append(labels)
            path = self.folder and _cell_path(self.folder, [_CELL_FORMAT, *identity])
            unchecked = self.folder and _cell_path(self.folder, identity)
            if isinstance(arguments, InputError):
                self._rows[index] = _failure(arguments)
            elif path and unchecked and (rows := _read_cell(path) or _read_unchecked_cell(unchecked)):
                self._rows[index], self.reused = rows, self.reused + 1
            else:
                yield (index, path), arguments
