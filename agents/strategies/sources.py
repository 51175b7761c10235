"""The source of users' own strategy classes, which a run keeps as text. Nothing ever runs it from there."""

import inspect
import textwrap
from collections.abc import Iterable
from contextlib import suppress

from .base import Strategy


def sources_of(strategies: Iterable[Strategy]) -> dict[str, str | None]:
    """By class, with the user's own base classes too. It is None where Python no longer has the text."""
    kinds = dict.fromkeys(kind for strategy in strategies for kind in type(strategy).__mro__)
    own = (kind for kind in kinds if issubclass(kind, Strategy) and not kind.__module__.startswith("gridnash."))
    return {kind.__qualname__: _source(kind) for kind in own}


def _source(kind: type) -> str | None:
    with suppress(OSError, TypeError, SyntaxError):
        return textwrap.dedent(inspect.getsource(kind))
    with suppress(OSError, TypeError, SyntaxError):  # a notebook keeps the text of functions, but not of classes
        if methods := [inspect.getsource(member) for member in vars(kind).values() if inspect.isfunction(member)]:
            bases = ", ".join(base.__name__ for base in kind.__bases__)
            body = textwrap.indent("\n".join(map(textwrap.dedent, methods)), "    ")
            return f"class {kind.__name__}({bases}):  # its methods alone\n{body}"
    return None
