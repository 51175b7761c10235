"""Input before validation: maps that remember where each of their values was written."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from .. import limits
from ..faults import Origin, shown
from ..paths import user_path
from ..tables.frames import Frame, FrameName, is_frame, name_frame, records


class Plain(str):
    """Unquoted text. The field decides what it means, so `007` is a name in one place and a number in another."""

    __slots__ = ()


class Node(dict[str, Any]):
    """A map with the origin of itself and of each key. Paths in it are relative to `folder_of(key)`."""

    def __init__(self, origin: Origin, items: Iterable[tuple[str, Any]] = (), folder: Path | None = None) -> None:
        super().__init__(items)
        self.origin = origin
        self.folder = folder
        self.origins: dict[str, Origin] = {}
        self.folders: dict[str, Path | None] = {}

    def origin_of(self, key: str) -> Origin:
        return self.origins.get(key, self.origin)

    def folder_of(self, key: str) -> Path | None:
        return self.folders.get(key, self.folder)

    def put(self, key: str, value: Any, origin: Origin, folder: Path | None) -> None:
        self[key], self.origins[key], self.folders[key] = value, origin, folder

    def take(self, other: "Node", key: str) -> None:
        self.put(key, other[key], other.origin_of(key), other.folder_of(key))

    def section(self, key: str) -> "Node":
        """The map under a key, or a detached empty one if there is none."""
        value = self.get(key)
        return value if isinstance(value, Node) else Node(self.origin_of(key))

    def path(self, key: str) -> Path:
        return locate(self[key], self.folder_of(key))

    def table(self, key: str) -> Path | Frame:
        """Where a table is: in a file, or in the DataFrame that was given in its place."""
        return value.frame if isinstance(value := self[key], FrameName) else self.path(key)


def locate(text: str, folder: Path | None) -> Path:
    """A path as written in a scenario, which may come from Windows."""
    return (folder or Path.cwd()) / user_path(text.strip().replace("\\", "/"))


def clone(value: Any) -> Any:
    if isinstance(value, list):
        return [clone(item) for item in value]
    if not isinstance(value, Node):
        return value
    copy = Node(value.origin, ((key, clone(item)) for key, item in value.items()), value.folder)
    copy.origins, copy.folders = dict(value.origins), dict(value.folders)
    return copy


def from_python(value: Any, origin: Origin, folder: Path, keys: tuple[str, ...] = ()) -> Any:
    """A tree made from a caller's dicts, lists, arrays, DataFrames and row models. `keys` lead to the value."""
    if len(keys) > limits.NESTING:
        raise origin.error(f"is nested deeper than the limit of {limits.NESTING}")
    if is_frame(value):
        key = ".".join(keys)
        if value.ndim == 1 or key not in ("events", "uncertainty.correlation"):  # these two are never files
            return name_frame(value, key, folder)
        value = records(value) if key == "events" else value.to_dict()
    if isinstance(value, BaseModel):
        value = value.model_dump(by_alias=True, exclude_unset=True)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        items = ((str(key), from_python(item, origin, folder, (*keys, str(key)))) for key, item in value.items())
        return Node(origin, items, folder)
    if isinstance(value, list | tuple):
        return [
            from_python(item, origin if origin.place else Origin(origin.file, f"row {row}"), folder, (*keys, str(row)))
            for row, item in enumerate(value, 1)
        ]
    if isinstance(value, Path):
        return str(value)
    if isinstance(value, str) and re.search("[\ud800-\udfff]", value):
        raise origin.error(f"{shown(value)} is not valid Unicode")
    if isinstance(value, int) and abs(value) >= 10**100:
        raise origin.error("holds a number that is too large")
    if value is None or isinstance(value, str | int | float):
        return value
    raise origin.error(f"{shown(value)} is not text, a number, a list or a map")


def typed(value: Any) -> Any:
    """Plain data for fields that have no schema: unquoted numbers and truth values become what they look like."""
    if isinstance(value, dict):
        return {str(key): typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [typed(item) for item in value]
    if not isinstance(value, Plain):
        return value
    if re.fullmatch(r"[-+]?(0|[1-9][0-9]{0,99})", value):
        return int(value)
    if re.fullmatch(r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|[0-9]+e[-+]?[0-9]+)", value, re.I):
        return float(value)
    words = {"true": True, "false": False, ".inf": float("inf"), "-.inf": float("-inf"), ".nan": float("nan")}
    return words.get(value.lower(), str(value))
