"""Compile a function that only compiled code calls just far enough to be linked into its caller.

Numba optimises every function and makes machine code of it, together with all that it calls. So the kernel's innermost
steps would be compiled five times over, and four of the results never run.
"""

# mypy: allow-untyped-calls, allow-subclassing-any

from typing import Any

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


class LinkOnly(Compiler):
    """Under a Numba that lacks the methods replaced here, this compiles as usual."""

    def define_pipelines(self) -> Any:
        replaced = "_optimize_final_module", "_get_module_for_linking", "_ensure_finalized"
        if all(hasattr(JITCodeLibrary, name) for name in replaced):
            self.state.library = _Unfinished(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()
