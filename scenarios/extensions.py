"""Levers and settlement rules that a script adds to a scenario.

A scenario holds only their identities, in `python`, so it can be saved, compared and opened without running code.
"""

import hashlib
import inspect
from collections.abc import Iterable
from types import FunctionType
from typing import NoReturn

from ..iso.errors import InputError
from ..iso.levers import Lever
from ..iso.settlement import STANDARD, SettlementRule, Trades

Extension = Lever | SettlementRule
_known: dict[str, Extension] = {}


class _Missing(SettlementRule):
    """Stands in for what this process was never given, so that no number comes from the wrong rules."""

    def __init__(self, identities: list[str]) -> None:
        self.names = ", ".join(identity.rpartition(" #")[0] for identity in identities)

    def producers(self, trades: Trades) -> NoReturn:
        raise InputError(f"the scenario was extended in Python with {self.names}; call its extended() with them again")

    generators = producers


def _code(kind: type) -> list[object]:
    """What tells a class from another of the same name."""
    try:
        return [inspect.getsource(kind)]
    except (OSError, TypeError):  # typed at a prompt
        methods = [method.__code__ for method in vars(kind).values() if isinstance(method, FunctionType)]
        return [(code.co_code, code.co_names, code.co_consts) for code in methods]


def register(extension: Extension) -> str:
    """Remember an extension, and return its identity."""
    own = [kind for kind in type(extension).__mro__ if kind not in (Lever, SettlementRule, object)]
    content = repr([sorted(vars(extension).items()), [_code(kind) for kind in own]])
    name = extension.name if isinstance(extension, Lever) else type(extension).__name__
    identity = f"{name} #{hashlib.sha256(content.encode()).hexdigest()[:12]}"
    _known[identity] = extension
    return identity


def known(identities: Iterable[str]) -> dict[str, Extension]:
    return {identity: _known[identity] for identity in identities if identity in _known}


def remember(extensions: dict[str, Extension]) -> None:
    _known.update(extensions)


def resolve(identities: tuple[str, ...]) -> tuple[list[Lever], SettlementRule]:
    """The added levers, and the rule: the last one given."""
    found = known(identities)
    if missing := [identity for identity in identities if identity not in found]:
        return [], _Missing(missing)
    rules = [extension for extension in found.values() if isinstance(extension, SettlementRule)]
    return [extension for extension in found.values() if isinstance(extension, Lever)], (rules or [STANDARD])[-1]
