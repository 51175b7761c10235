"""Imports between the five packages point one way."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

from gridnash.iso import kernel

ROOT = Path(__file__).parents[1]
LAYERS = ["iso", "scenarios", "agents", "analysis", "cli"]


def imported_modules(path):
    """Each gridnash module that the file imports from, with the name that it takes."""
    package = ".".join(["gridnash", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            if module.startswith("gridnash"):
                yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    used = {name.split(".")[1] for path in (ROOT / layer).rglob("*.py") for name in imported_modules(path)}
    assert layer in used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])


def test_the_kernel_has_one_door():
    outside = [path for layer in LAYERS for path in (ROOT / layer).rglob("*.py")]
    outside = [path for path in outside if not path.is_relative_to(ROOT / "iso" / "kernel")]
    door = "gridnash.iso.kernel."
    used = {name.removeprefix(door) for path in outside for name in imported_modules(path) if name.startswith(door)}
    assert "solve_batch" in used
    assert used <= set(kernel.__all__)
