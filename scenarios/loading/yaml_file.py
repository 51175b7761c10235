"""YAML as data: scalars stay text, maps keep their line numbers, and nesting and aliases are bounded."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

from .. import limits
from ..faults import Log, Origin
from .tree import Node, Plain, clone, typed

_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_HALVES = re.compile(r"(?<!\\)\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}")
_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = (None, "!", *(f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "null", "map", "seq")))


def parse_yaml(text: str, file: str, folder: Path, log: Log) -> Any:
    if text.lstrip().startswith("{"):
        # JSON escapes a rare character as two halves, which YAML does not join.
        text = _HALVES.sub(lambda halves: json.loads(f'"{halves[0]}"'), text)
    try:
        return _Builder(text, file, folder, log).document()
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        origin = Origin(file, f"line {mark.line + 1}" if mark else "")
        raise origin.error(f"is not valid YAML: {error.problem}{_hint(error, text)}") from error
    except (yaml.YAMLError, UnicodeError) as error:
        message = f"is not valid YAML: {str(error).splitlines()[0]}; if it is in another encoding, save it as UTF-8"
        raise Origin(file).error(message) from error


def _hint(error: yaml.MarkedYAMLError, text: str) -> str:
    """The likely cause, where the parser's own words do not show it."""
    if "alias" in (error.context or ""):
        return '; write * in quotes, as "*"'
    if not error.problem_mark:
        return ""
    lines = f"{text}\n".split("\n")[: error.problem_mark.line + 1]  # an error at the end is marked on one more line
    if "\t" in lines[-1]:
        return "; indent with spaces, not tabs"
    if lines[-1].startswith("```"):
        return "; remove the ``` lines around it"
    # The parser takes a no-break space for a letter, and only stumbles on a later line.
    for number, line in enumerate(lines, 1):
        if "\N{NO-BREAK SPACE}" in line.partition("#")[0]:
            return f"; line {number} has a no-break space, as text copied from a web page does: type a plain one"
    return ""


class _Builder:
    """Builds the tree from the parser's events, so that a limit stops the reading as soon as it is passed."""

    def __init__(self, text: str, file: str, folder: Path, log: Log) -> None:
        self.events = yaml.parse(text, Loader=_Loader)
        self.file, self.folder, self.log = file, folder, log
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, its size and its depth
        self.count = 0
        self.deepest = 0

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent) and (value := self.value(event, 0)) is not None:
                if found is not None:
                    raise self.origin(event).error("a second YAML document starts here; a file holds one scenario")
                found = value
        return found

    def origin(self, event: Any) -> Origin:
        return Origin(self.file, f"line {event.start_mark.line + 1}")

    def grow(self, event: Any, size: int, depth: int) -> None:
        self.count += size
        self.deepest = max(self.deepest, depth)
        if depth > limits.NESTING:
            raise self.origin(event).error(f"is nested deeper than the limit of {limits.NESTING}")
        if self.count > limits.YAML_VALUES:
            raise self.origin(event).error(f"holds more than the limit of {limits.YAML_VALUES:,} values, with aliases")

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.origin(event).error(f"the alias *{event.anchor} has no complete anchor above it")
            value, size, height = self.anchors[event.anchor]
            self.grow(event, size, depth + height)
            return clone(value)
        if event.tag not in _TAGS:
            raise self.origin(event).error(f"the YAML tag {event.tag} is not allowed; a scenario is plain data")
        before, deepest, self.deepest = self.count, self.deepest, depth
        self.grow(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            quoted = event.style or (event.tag or "").endswith("str")
            value = event.value if quoted else None if event.value in _NULLS else Plain(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), yaml.SequenceEndEvent):
                value.append(self.value(item, depth + 1))
        else:
            value = self.mapping(event, depth)
        if event.anchor:
            self.anchors[event.anchor] = (value, self.count - before, self.deepest - depth)
        self.deepest = max(self.deepest, deepest)
        return value

    def mapping(self, start: Any, depth: int) -> Node:
        node = Node(self.origin(start), folder=self.folder)
        inherited = []
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key, value = self.value(event, depth + 1), self.value(next(self.events), depth + 1)
            if not isinstance(key, str):
                raise self.origin(event).error("a key must be a word")
            if key == "<<":
                inherited += value if isinstance(value, list) else [value]
                continue
            if key in node:
                self.log.fault(self.origin(event), key, f"is given twice, first on {node.origin_of(key).place}")
            node[str(key)] = value
            if (origin := self.origin(event)) != node.origin:
                node.origins[key] = origin
        for parent in inherited:
            if not isinstance(parent, Node):
                raise node.origin.error("<< takes a map or a list of maps")
            node.update({key: value for key, value in parent.items() if key not in node})
        return node


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True


def _represent_text(dumper: Any, text: str) -> Any:
    # PyYAML would leave 1e3 unquoted, and it would come back as a number.
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, None if typed(Plain(text)) == text else "'")


_Dumper.add_representer(str, _represent_text)


def dump_yaml(data: Any) -> str:
    """YAML with one table row a line and exact floats."""
    return yaml.dump(data, Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=10_000)
