"""Compile a function that only compiled code calls just far enough to be linked into its caller.

Numba optimises every function and makes machine code of it, together with all that it calls. So the kernel's innermost
steps would be compiled five times over, and four of the results never run.
"""

# mypy: allow-untyped-calls, allow-subclassing-any

from functools import cache
from typing import Any

from numba import njit
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Unfinished(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        self._for_callers = self._final_module.clone()
        _relink(self._for_callers, "linkonce_odr")  # several callers may bring a copy
        _relink(self._final_module, "available_externally")  # LLVM makes no machine code of these

    def _get_module_for_linking(self) -> Any:
        self._ensure_finalized()
        return self._for_callers


def _relink(module: Any, linkage: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name in ("external", "linkonce_odr"):
            function.linkage = linkage


class _Unfinishing(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


@cache
def _links() -> bool:
    """Whether this Numba has the methods that are replaced here, and runs a small function that is compiled so."""
    replaced = "_optimize_final_module", "_get_module_for_linking", "_ensure_finalized"
    if not all(hasattr(JITCodeLibrary, name) for name in replaced):
        return False
    options: dict[str, Any] = {"pipeline_class": _Unfinishing, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    try:
        double = njit(**options)(lambda x: 2 * x)
        return bool(njit(lambda x: double(x))(21) == 42)
    except Exception:  # a change in Numba's private parts can raise anything
        return False


class LinkOnly(_Unfinishing):
    """Under a Numba with which that fails, this compiles as usual."""

    def define_pipelines(self) -> Any:
        return super().define_pipelines() if _links() else Compiler.define_pipelines(self)
