"""How the two Newton kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract"},
    "no_cfunc_wrapper": True,
}


def _compiled(function: Function, **options: Any) -> Function:
    return cast(Function, njit(**_OPTIONS | options)(function))


def cached(function: Function) -> Function:
    """Called from Python, and compiled once after installing."""
    return _compiled(function, cache=True)


def inner(function: Function) -> Function:
    """A part of a cached function. It allocates nothing, so it can skip the reference counts of its many arrays."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False)


def vectorised(function: Function) -> Function:
    """`inner`, for code that never meets an infinity or a NaN. Only then are min and max vectorised."""
    return _compiled(function, no_cpython_wrapper=True, _nrt=False, fastmath=True)
