"""A run folder on disk. `run.json` is the commit: a part counts only once it is listed there, so a crash loses no day
that was saved, and leaves none half written."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from tempfile import mkdtemp
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from ...iso import InputError
from ...scenarios import Scenario, load_scenario
from ...scenarios.atomic import move, partial_name, replacing
from .parts import first_parts

FORMAT = 1
MANIFEST, LOCK = "run.json", ".lock"
_REPLACED = ".replaced-"
OWN_NAMES = (
    "scenario", "cells", "runs", "figures", "oracle.json",
    "summary.csv", "traces.parquet", "outcomes.parquet", "sweep.csv", "report.html", "commitments.png",
    "designs.csv", "designs.png", "screens", "trials.csv", "punishment.png",
    "screen-hours.csv", "screen-players.csv", "screen-actions.csv", "screen-lines.csv", "screen-lowered.csv",
)  # fmt: skip


def write_atomically(path: Path, data: str | pa.Table) -> None:
    with replacing(path) as partial, partial.open("wb") as file:
        if isinstance(data, str):
            file.write(data.encode())
        else:
            names = [field.name for field in data.schema if not pa.types.is_floating(field.type)]
            pq.write_table(data, file, use_dictionary=names, write_statistics=["day"], compression="snappy")


def stored_scenario(folder: Path) -> Scenario:
    return load_scenario(folder / "scenario" / "scenario.yaml")


def new_manifest(kind: str, **fields: Any) -> dict[str, Any]:
    packages = {name: version(name) for name in ("gridnash", "mesa", "numpy", "scipy", "numba", "cvxpy", "pyarrow")}
    return {"format": FORMAT, "kind": kind, "versions": {"python": python_version()} | packages, **fields}


def write_manifest(folder: Path, manifest: dict[str, Any]) -> None:
    write_atomically(folder / MANIFEST, json.dumps(manifest, indent=1))


def read_manifest(folder: Path, kind: str | None = None) -> dict[str, Any]:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} is not a gridnash folder: it has no {MANIFEST}")
    try:
        manifest: dict[str, Any] = json.loads(path.read_bytes())
        newer, found = manifest["format"] > FORMAT, manifest["kind"]
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is damaged, or is not gridnash's: {type(error).__name__}: {error}") from None
    if newer:
        raise InputError(f"{path} has format {manifest['format']}, and this gridnash reads up to {FORMAT}; upgrade it")
    if kind not in (None, found):
        raise InputError(f"{folder} holds a {found}, not a {kind}")
    return manifest


def holds_results(folder: Path) -> bool:
    """Whether a folder has more in it than a run that was killed before it had saved anything."""
    if not folder.is_dir():
        return folder.exists()
    return any(
        p.name not in (LOCK, partial_name(MANIFEST)) and not p.name.startswith(_REPLACED) for p in folder.iterdir()
    )


def check_writable(folder: Path, overwrite: bool) -> None:
    """Only a folder that gridnash wrote is ever replaced, and only when asked."""
    if not holds_results(folder):
        return
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} exists and is not a gridnash folder; choose a new or empty one")
    if not overwrite:
        raise InputError(f"{folder} already holds results; choose another folder, or pass --overwrite")
    read_manifest(folder)


@contextmanager
def claim(folder: Path, *, overwrite: bool = False, resume: bool = False) -> Iterator[None]:
    """Hold a folder against other writers. Overwriting removes what gridnash wrote there, and leaves the rest."""
    if not resume:
        check_writable(folder, overwrite)
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"another process is writing to {folder}") from None
    try:
        if not resume and (folder / MANIFEST).exists():
            check_writable(folder, overwrite)
            _remove_results(folder)
        yield
    finally:
        lock.release()


def _remove_results(folder: Path) -> None:
    """All or nothing: each result is first moved aside, and comes back if one cannot be. A link is never followed."""
    tables = first_parts(read_manifest(folder))
    exports = ["csv"] if (folder / "csv").is_symlink() else [f"csv/{table}.csv" for table in tables]
    paths = [folder / name for name in (*tables, *exports, *OWN_NAMES, MANIFEST) if os.path.lexists(folder / name)]
    aside = Path(mkdtemp(prefix=_REPLACED, dir=folder))
    with ExitStack() as undo:
        undo.callback(aside.rmdir)
        for path in paths:
            move(path, aside / path.name)
            undo.callback(move, aside / path.name, path)
        undo.pop_all()
    shutil.rmtree(aside, ignore_errors=True)
