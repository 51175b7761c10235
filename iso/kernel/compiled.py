"""How the kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import config, njit

from .shortcuts import keep_on_disk, known_options, link_only

Function = TypeVar("Function", bound=Callable[..., Any])
_FAST: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}}
_INSIDE = known_options(no_cpython_wrapper=True) | link_only()
_UNCOUNTED = known_options(_nrt=False)

whole: Any = np.int64  # a plain literal would make Numba compile each function that it is passed to once more


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, njit(nogil=True, **known_options(no_cfunc_wrapper=True), **options)(function))


def _kept(function: Function, **options: Any) -> Function:
    if getattr(config, "DISABLE_JIT", False):
        return np.errstate(all="ignore")(function)  # compiled code meets infinities without a warning too
    dispatcher = _compiled(function, **options)
    keep_on_disk(dispatcher, function)
    return dispatcher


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
    return _compiled(function, **_FAST, **_INSIDE, **_UNCOUNTED)


def inner_in_order(function: Function) -> Function:
    """`inner`, with the arithmetic done as it is written."""
    return _compiled(function, **_INSIDE, **_UNCOUNTED)


def vectorised(function: Function) -> Function:
    """`inner`, for code that never meets an infinity or a NaN. Only then are min and max vectorised."""
    return _compiled(function, **_FAST | {"fastmath": True}, **_INSIDE, **_UNCOUNTED)
