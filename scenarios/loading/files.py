"""The files that a scenario was made from, kept so that a later override never reads them again."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from ..faults import Log

T = TypeVar("T")


class Files:
    def __init__(self, earlier: "Files | None" = None) -> None:
        self._read: dict[Hashable, tuple[Any, list[str]]] = dict(earlier._read) if earlier else {}

    def read(self, key: Hashable, reader: Callable[[], T], log: Log) -> T:
        """What `reader` returned the first time, with the notes that it logged. Callers must not change it."""
        if key in self._read:
            log.notes += self._read[key][1]
        else:
            before = len(log.notes)
            self._read[key] = (reader(), log.notes[before:])
        value: T = self._read[key][0]
        return value
