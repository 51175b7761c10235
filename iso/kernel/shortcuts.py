"""The one door to what leans on Numba's private parts. If those change, the kernel does without, and is only slower.

Such a change can raise anything. The trials run just before the kernel is compiled, so a usual start pays nothing.
"""

# mypy: allow-untyped-calls, allow-untyped-decorators

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import njit
from numba.extending import overload

Record = TypeVar("Record")


class _Sample(NamedTuple):
    scale: float
    values: Any


def _scaled(sample: _Sample) -> Any:
    return sample.scale * sample.values[1]


@cache
def _do_without(what: str) -> None:
    logging.getLogger("gridnash").warning(
        f"this version of Numba cannot {what}; results are the same, but take longer. A newer gridnash may mend that"
    )


def by_address(record: Record) -> Record:
    """`record`, whose fields read as before. It may own none of the arrays, so the caller must keep them alive."""
    return record


@overload(by_address, inline="always", strict=False)  # the address is in the caller's frame
def _compiled_by_address(record: Any) -> Any:
    address_of = _addressing()
    return (lambda record: address_of(record)) if address_of else (lambda record: record)


@cache
def _addressing() -> Any:
    try:
        from .by_address import address_of

        read = njit(_scaled)
        if njit(lambda values: read(address_of(_Sample(2.0, values))))(np.arange(2.0)) == 2:
            return address_of
    except Exception:
        pass
    _do_without("pass arrays by their address")
    return None


def link_only() -> dict[str, Any]:
    """The options of a function that only compiled code calls."""
    try:
        from .linking import LinkOnly
    except Exception:
        return {}
    return {"pipeline_class": LinkOnly}


def known_options(**options: Any) -> dict[str, Any]:
    """Those of these undocumented options that Numba still has."""
    try:
        from numba.core.registry import cpu_target

        return {name: value for name, value in options.items() if hasattr(cpu_target.options, name)}
    except Exception:
        return {}


def keep_on_disk(dispatcher: Any, function: Callable[..., Any]) -> None:
    try:
        from .disk_cache import cache_for

        dispatcher._cache = cache_for(function)
    except Exception:
        _do_without("save the compiled kernel")
