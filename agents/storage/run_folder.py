"""A run folder on disk. `run.json` is the commit: a part counts only once it is listed there, so a crash loses no day
that was saved, and leaves none half written."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from platform import python_version
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from ...iso import InputError
from ...scenarios import Scenario, load_scenario
from ...scenarios.atomic import partial_name, replacing
from .parts import first_parts

FORMAT = 1
MANIFEST, LOCK = "run.json", ".lock"
OWN_NAMES = (
    "scenario", "cells", "runs", "figures", "oracle.json",
    "summary.csv", "traces.parquet", "outcomes.parquet", "sweep.csv", "report.html", "commitments.png",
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
    return folder.exists() and (
        not folder.is_dir() or any(p.name not in (LOCK, partial_name(MANIFEST)) for p in folder.iterdir())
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
            tables = first_parts(read_manifest(folder))
            for name in (*tables, *(f"csv/{table}.csv" for table in tables), *OWN_NAMES, MANIFEST):
                path = folder / name
                shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        yield
    finally:
        lock.release()
