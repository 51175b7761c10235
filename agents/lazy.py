"""Public names that load on first use, so that a job imports only the libraries that it needs."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def on_demand(package: str, modules: dict[str, str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`. `modules` gives each name's module, relative to the package."""
    known = vars(sys.modules[package])

    def load(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        known[name] = getattr(import_module(modules[name], package), name)
        return known[name]

    return load, lambda: sorted({*known, *known["__all__"]})
