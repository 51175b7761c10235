"""A cache that is bounded in bytes."""

from collections.abc import Callable, Hashable
from threading import Lock
from typing import Any, TypeVar

Result = TypeVar("Result")


class Memory:
    """Keeps the results that were used last. Threads may share it, and a copy of it starts empty."""

    def __init__(self, most_bytes: int) -> None:
        self.most_bytes, self._bytes, self._lock = most_bytes, 0, Lock()
        self._kept: dict[Hashable, tuple[Any, int]] = {}

    def __reduce__(self) -> tuple[type, tuple[int]]:
        return Memory, (self.most_bytes,)

    def recall(self, key: Hashable, work: Callable[[], Result], size: int) -> Result:
        with self._lock:
            if entry := self._kept.pop(key, None):
                self._kept[key] = entry
        if entry is None:
            entry = work(), size
            with self._lock:
                self._bytes += 0 if key in self._kept else size
                self._kept[key] = entry
                while self._bytes > self.most_bytes and len(self._kept) > 1:
                    self._bytes -= self._kept.pop(next(iter(self._kept)))[1]
        result: Result = entry[0]
        return result
