"""Numba's cache of compiled code, made safe to rely on.

Numba's own watches only the file of the function that Python calls, fails on import when it has no folder to write
to, and fails for ever on a damaged file. Here, the worst that can happen is that the code is compiled again.
"""

# mypy: allow-untyped-calls

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

_KERNEL = Path(__file__).parent
SOURCES = (*sorted(_KERNEL.rglob("*.py")), _KERNEL.parent / "grid.py")  # whatever compiled code takes from other files


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _Cache(function)
    except (RuntimeError, OSError):  # no folder can be written to, or the sources cannot be read
        return _NoCache()


@cache
def _digest(sources: tuple[Path, ...]) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


@cache
def _warn_once() -> None:
    logging.getLogger("gridnash").warning(
        "the compiled kernel cannot be saved, so every start compiles it again; "
        "set NUMBA_CACHE_DIR to a folder that can be written to"
    )


class _NoCache(NullCache):
    def save_overload(self, *arguments: Any, **options: Any) -> None:
        _warn_once()


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), _digest(SOURCES)
        self._cache_file = IndexDataCacheFile(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().load_overload(*arguments, **options)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(Exception):
                self.flush()
            return None

    def save_overload(self, *arguments: Any, **options: Any) -> None:
        try:
            super().save_overload(*arguments, **options)
        except Exception:  # a full disk, or a damaged index that could not be replaced
            _warn_once()
