"""Imports between the five packages point one way."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["iso", "scenarios", "agents", "analysis", "cli"]


def imported_layers(path):
    package = ".".join(["gridnash", *path.relative_to(ROOT).parent.parts])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            if module.startswith("gridnash"):
                yield from (f"{module}.{alias.name}".split(".")[1] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    used = {name for path in (ROOT / layer).rglob("*.py") for name in imported_layers(path)}
    assert layer in used
    assert used <= set(LAYERS[: LAYERS.index(layer) + 1])
