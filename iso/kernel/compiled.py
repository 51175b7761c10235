"""How the kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from .disk_cache import cache_for
from .linking import LinkOnly

Function = TypeVar("Function", bound=Callable[..., Any])
_FAST: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_INSIDE: dict[str, Any] = {"no_cpython_wrapper": True, "pipeline_class": LinkOnly}

whole: Any = np.int64  # a plain literal would make Numba compile each function that it is passed to once more


def _compiled(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "no_cfunc_wrapper": True}
    return cast(Function, njit(**options)(function))


def _kept(function: Function, **options: Any) -> Function:
    dispatcher: Any = _compiled(function, **options)
    dispatcher._cache = cache_for(function)
    return cast(Function, dispatcher)


def cached(function: Function) -> Function:
    """Called from Python, and compiled once after installing."""
    return _kept(function, **_FAST)


def cached_in_order(function: Function) -> Function:
    """`cached`, with the arithmetic done as it is written."""
    return _kept(function)


def allocating(function: Function) -> Function:
    """Called from compiled code only."""
    return _compiled(function, **_FAST, **_INSIDE)


def inner(function: Function) -> Function:
    """Called from compiled code only. It allocates nothing, so it can skip the reference counts of its many arrays."""
    return _compiled(function, **_FAST, **_INSIDE, _nrt=False)


def vectorised(function: Function) -> Function:
    """`inner`, for code that never meets an infinity or a NaN. Only then are min and max vectorised."""
    return _compiled(function, **_FAST | {"fastmath": True}, **_INSIDE, _nrt=False)
