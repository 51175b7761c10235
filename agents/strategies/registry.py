"""From a name, a file or an object to a strategy."""

import copy
import hashlib
import inspect
import os
import re
import sys
import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import ValidationError

from ...iso import InputError
from ...scenarios import StrategySpec
from ...scenarios.faults import suggest_or_list
from ...scenarios.loading.overrides import parse_value
from ...scenarios.loading.tree import typed
from ...scenarios.paths import user_path
from ...scenarios.schema.models import code_of
from .adaptive import Adaptive
from .bandits import Exp3, RothErev
from .base import Strategy
from .clipped import as_it_was_saved
from .informed import (
    BestResponse,
    DampedBestResponse,
    FictitiousPlay,
    GradientPlay,
    PatternBestResponse,
    SimultaneousBestResponse,
)
from .no_regret import Hedge, RegretMatching
from .q_learning import QLearning
from .simple import Fixed, Truthful

BUILT_IN: dict[str, type[Strategy]] = {
    "truthful": Truthful,
    "fixed": Fixed,
    "best-response": BestResponse,
    "simultaneous-best-response": SimultaneousBestResponse,
    "damped-best-response": DampedBestResponse,
    "pattern-best-response": PatternBestResponse,
    "fictitious-play": FictitiousPlay,
    "gradient-play": GradientPlay,
    "roth-erev": RothErev,
    "exp3": Exp3,
    "adaptive": Adaptive,
    "hedge": Hedge,
    "regret-matching": RegretMatching,
    "q-learning": QLearning,
}
EVERYONE = "*"
FILE_MODULE = "gridnash_strategy_"  # a user's file is imported under this name and hashes of its path and content
OneStrategy = str | Strategy | type[Strategy] | StrategySpec
Strategies = OneStrategy | Mapping[str, OneStrategy] | Sequence[str] | None
Sources = dict[str, tuple[str, bytes]]  # for each strategy file as it was named: its full path and its content
_pinned: ContextVar[Sources] = ContextVar("pinned")
_loading = threading.RLock()  # a module is listed before its code has run, and another thread must not see it then
_IN_FILE = re.compile(r"(?P<name>.+?\.py:\w+)(?::(?P<params>.*))?", re.IGNORECASE)


@cache
def _installed() -> dict[str, Any]:
    return {point.name: point for point in entry_points(group="gridnash.strategies")}


def in_a_file(spec: StrategySpec) -> bool:
    return bool(code_of(spec.name)[0])


def parse(text: str) -> StrategySpec:
    """`name`, `name:key=value,key=value`, `file.py:Class` or `file.py:Class:key=value`."""
    match = _IN_FILE.fullmatch(text.strip())
    name, listed = (match["name"], match["params"] or "") if match else text.strip().partition(":")[::2]
    params = {}
    for item in filter(None, re.split(r",(?=\s*\w+\s*=)", listed)):
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"strategy {text!r}: write parameters as {name}:key=value,key=value")
        params[key.strip()] = _value(key, value)
    return StrategySpec(name=name, params=params)


def _value(key: str, text: str) -> Any:
    for read in (int, float):
        with suppress(ValueError):
            return read(text)
    return typed(parse_value(key.strip(), text)) if text.strip() else None


@contextmanager
def pinned_sources(sources: Sources) -> Iterator[None]:
    """Meanwhile, a strategy file is taken from `sources`. One that is not there yet is read, and added."""
    token = _pinned.set(sources)
    try:
        yield
    finally:
        _pinned.reset(token)


def _source(name: str, file: str) -> tuple[str, bytes]:
    sources = _pinned.get({})
    if file not in sources:
        path = user_path(file).resolve()
        if not path.is_file():
            raise InputError(f"strategy {name}: there is no file {file}")
        sources[file] = str(path), path.read_bytes()
    return sources[file]


def _load_file(name: str) -> Any:
    file, class_name = code_of(name)
    path, code = _source(name, file)
    module_name = FILE_MODULE + "_".join(hashlib.sha256(part).hexdigest()[:24] for part in (os.fsencode(path), code))
    with _loading:
        if module_name not in sys.modules:
            module = ModuleType(module_name)
            module.__file__, sys.modules[module_name] = path, module
            try:
                exec(compile(code, path, "exec"), vars(module))  # never a stale .pyc
            except BaseException as error:
                del sys.modules[module_name]
                if isinstance(error, KeyboardInterrupt):
                    raise
                cause = f"{type(error).__name__}: {error}"
                raise InputError(f"strategy {name}: the file failed to load: {cause}") from error
        members = vars(sys.modules[module_name])
    if class_name not in members:
        own = [key for key, value in members.items() if getattr(value, "__module__", "") == module_name]
        raise InputError(f"strategy {name}: the file has no class {class_name}{suggest_or_list(class_name, own)}")
    return members[class_name]


def strategy_class(name: str) -> type[Strategy]:
    if name in BUILT_IN:
        return BUILT_IN[name]
    if code_of(name)[0]:
        found = _load_file(name)
    elif name in _installed():
        found = _installed()[name].load()
    else:
        raise InputError(f"there is no strategy {name!r}{suggest_or_list(name, [*BUILT_IN, *_installed()])}")
    if not (isinstance(found, type) and issubclass(found, Strategy)):
        raise InputError(f"strategy {name}: it must be a subclass of gridnash.agents.Strategy")
    return found


def build(chosen: OneStrategy) -> Strategy:
    """A new strategy for one producer. An object is copied, so that producers never share what they learn."""
    if isinstance(chosen, Strategy):
        return copy.deepcopy(chosen)
    if isinstance(chosen, type) and issubclass(chosen, Strategy):
        name, kind, params = chosen.__name__, chosen, {}
    elif isinstance(chosen, str | StrategySpec):
        spec = parse(chosen) if isinstance(chosen, str) else chosen
        name, kind, params = spec.name, strategy_class(spec.name), dict(spec.params)
    else:
        raise InputError(f"a strategy is a name, or a subclass of gridnash.agents.Strategy, not {chosen!r}")
    accepted = inspect.signature(kind).parameters
    if not any(p.kind is p.VAR_KEYWORD for p in accepted.values()):
        for key in params.keys() - accepted.keys():
            raise InputError(f"strategy {name} has no parameter {key!r}{suggest_or_list(key, accepted)}")
    try:
        return kind(**params)
    except ValidationError as error:
        faults = "; ".join(": ".join([*map(str, fault["loc"]), fault["msg"]]) for fault in error.errors())
        raise InputError(f"strategy {name}: {faults}") from None
    except Exception as error:
        raise InputError(f"strategy {name}: {type(error).__name__}: {error}") from error


def is_built_in(strategy: Strategy) -> bool:
    return type(strategy).__module__.startswith("gridnash.")


def restore(strategy: Strategy, state: dict[str, Any]) -> Strategy:
    """The strategy that goes on from a saved state: this one, or the rule of the release that saved it.

    A built-in strategy refuses state that it has no place for, since it would start that part afresh.
    """
    if not is_built_in(strategy):
        strategy.set_state(state)
        return strategy
    if earlier := as_it_was_saved(strategy, state):
        earlier.rng, strategy = strategy.rng, earlier
    places = set(strategy.get_state())
    strategy.set_state(state)  # it may translate what an earlier release saved
    if lost := strategy.get_state().keys() - places:
        raise InputError(f"strategy {type(strategy).__name__} has no place for its saved {', '.join(sorted(lost))}")
    return strategy


def by_producer(strategies: Strategies, producers: Sequence[str]) -> dict[str, OneStrategy]:
    """Who plays what, with "*" for everyone else. A text may start with `PRODUCER=`."""
    if strategies is None:
        return {}
    chosen: dict[str, OneStrategy] = {}
    if isinstance(strategies, Mapping):
        chosen = dict(strategies)
    elif isinstance(strategies, str | list) or type(strategies) is tuple:
        for text in [strategies] if isinstance(strategies, str) else strategies:
            who = max((name for name in producers if text.startswith(name + "=")), key=len, default=None)
            if who is None and (match := re.match(r"([^:=]+)=", text)):
                who = match[1]
            if (who or EVERYONE) in chosen:
                raise InputError(f"two strategies are given for {who or 'all producers'}; write PRODUCER=STRATEGY")
            chosen[who or EVERYONE] = text if who is None else text[len(who) + 1 :]
    else:
        chosen[EVERYONE] = strategies  # type: ignore[assignment]
    for name in chosen.keys() - {*producers, EVERYONE}:
        raise InputError(
            f"a strategy is given for {name!r}, which is no producer, lever or player{suggest_or_list(name, producers)}"
        )
    return chosen


def label(chosen: OneStrategy) -> str:
    """A short name for tables and plots."""
    if isinstance(chosen, str):
        return chosen
    if isinstance(chosen, StrategySpec):
        name = Path(chosen.name).name if in_a_file(chosen) else chosen.name
        return ":".join(filter(None, [name, ",".join(f"{key}={value}" for key, value in chosen.params.items())]))
    return (chosen if isinstance(chosen, type) else type(chosen)).__name__


def list_strategies() -> list[dict[str, Any]]:
    """Each named strategy's description, what it may know, and its parameters."""
    listed = []
    for name in dict.fromkeys([*BUILT_IN, *_installed()]):
        kind = strategy_class(name)
        fields = getattr(kind, "__pydantic_fields__", {})
        parameters = {
            key: {
                "default": None if p.default is p.empty else p.default,
                "description": getattr(fields.get(key), "description", None) or "",
            }
            for key, p in inspect.signature(kind).parameters.items()
        }
        knows = "the market and all commitments" if kind.knows_market else "its own forecast and settlements"
        knows += ", and the published prices and actions" * (kind.sees_public and not kind.knows_market)
        summary = (inspect.getdoc(kind) or "").split("\n\n")[0]
        listed.append({"name": name, "description": summary, "knows": knows, "parameters": parameters})
    return listed
