"""Validation of one row or section, which goes on past a bad field so that its other faults are found too."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from pydantic import ValidationError

from ..faults import Log, shown, suggest
from ..schema.models import (
    GRID_TABLES,
    SECTIONS,
    TOP_KEYS,
    GridSettings,
    Header,
    Mitigation,
    Model,
    keys_of,
    required_keys,
)
from .tree import Node

M = TypeVar("M", bound=Model)

_STAND_INS = {"id": "?", "name": "?", "bus": "?", "from": "?", "to": "?", "file": "?", "reactance": 1, "day": 1}
_STAND_INS |= {"strike": 0, "value": 0, "max": 0, "power": 0, "energy": 0}
_ELSEWHERE = {key: section for section, model in SECTIONS.items() for key in keys_of(model)}
_ELSEWHERE |= dict.fromkeys(GRID_TABLES, "grid")


@dataclass
class Checked(Generic[M]):
    """A validated row beside its input. The fields in `bad` hold stand-ins, and take no further fault."""

    row: M
    node: Node
    label: str
    log: Log
    bad: set[str]

    def fault(self, key: str, message: str) -> None:
        if key not in self.bad:
            self.bad.add(key)
            self.log.fault(self.node.origin_of(key), ".".join(filter(None, (self.label, key))), message)

    def update(self, **values: Any) -> None:
        self.row = self.row.model_copy(update=values)


def check(model: type[M], node: Node, label: str, log: Log) -> Checked[M]:
    try:
        return Checked(model.model_validate(node), node, label, log, set())
    except ValidationError as error:
        problems = error.errors(include_url=False)
    failed = {str(problem["loc"][0]) for problem in problems if problem["loc"]}
    known = keys_of(model)
    usable = {key: _STAND_INS[key] for key in required_keys(model)}
    usable |= {key: value for key, value in node.items() if key in known and key not in failed}
    checked = Checked(model.model_validate(usable), node, label, log, set())
    for problem in problems:
        key = str(problem["loc"][0]) if problem["loc"] else ""
        if key == "mitigation" and len(problem["loc"]) > 1:
            inner, problem["loc"] = str(problem["loc"][1]), problem["loc"][1:]
            message = _explain(problem) if inner in Mitigation.model_fields else _unknown(inner, Mitigation)
            origin = node[key].origin_of(inner) if isinstance(node[key], Node) else node.origin_of(key)
            log.fault(origin, f"{label}.{key}.{inner}", message)
            continue
        checked.fault(key, _unknown(key, model) if key not in known else _explain(problem))
    return checked


def _unknown(key: str, model: type[Model]) -> str:
    if key.isdigit():
        return "is not a field; if this is the end of a number, write decimals with a point"
    if model is Header and key in _ELSEWHERE:
        return f"belongs under `{_ELSEWHERE[key]}`"
    known = list(TOP_KEYS) if model is Header else keys_of(model) + list(GRID_TABLES) * (model is GridSettings)
    return "is not a field" + (suggest(key, known) or f"; the fields here are {', '.join(known)}")


def _explain(problem: Any) -> str:
    kind, context, value = problem["type"], problem.get("ctx", {}), shown(problem["input"])
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "is missing" if len(problem["loc"]) == 1 else "needs pairs of two numbers"
    wording = {
        "greater_than_equal": f"must be at least {context.get('ge', 0):,}",
        "greater_than": f"must be above {context.get('gt', 0):,}",
        "less_than_equal": f"must be at most {context.get('le', 0):,}",
        "literal_error": f"must be {context.get('expected')}",
        "string_type": "must be text",
        "dict_type": "must be a map",
        "tuple_type": "must be a list",
    }
    if kind in ("too_short", "too_long"):
        bound = f"least {context['min_length']}" if kind == "too_short" else f"most {context['max_length']:,}"
        return f"must have at {bound} items"
    return f"{wording.get(kind, problem['msg'])}, not {value}"
