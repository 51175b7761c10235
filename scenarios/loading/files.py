"""The files that a scenario was made from, kept so that a later override never reads them again."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from ..faults import Log
from ..readings import Reading

T = TypeVar("T")


class Files:
    def __init__(self, earlier: "Files | None" = None) -> None:
        self._read: dict[Hashable, tuple[Any, list[str], list[Reading]]] = dict(earlier._read) if earlier else {}

    def read(self, key: Hashable, reader: Callable[[], T], log: Log) -> T:
        """What `reader` returned the first time, with what it logged. Callers must not change it."""
        if key in self._read:
            log.notes += self._read[key][1]
            log.readings += self._read[key][2]
        else:
            notes, readings = len(log.notes), len(log.readings)
            self._read[key] = (reader(), log.notes[notes:], log.readings[readings:])
        value: T = self._read[key][0]
        return value
