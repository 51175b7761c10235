"""Overrides such as `producers.W4.std=14`, applied to the merged input before it is validated."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..faults import Log, Origin, ScenarioError, suggest
from ..schema.fields import to_flag
from ..schema.models import GRID_TABLES, SECTIONS, SERIES_FILES, TABLES, TOP_KEYS, key_of, keys_of
from .document import Document, name_of
from .tree import Node, Plain, clone, from_python
from .yaml_file import parse_yaml

Overrides = Mapping[str, Any] | Sequence[str]
# The field that bare text stands for.
_SHORT_FOR = {"strategy": "name", "mitigation": "test"} | dict.fromkeys(SERIES_FILES, "file")


class Override(NamedTuple):
    key: str
    value: Any
    folder: Path

    @property
    def origin(self) -> Origin:
        return Origin("override", self.key)

    def set(self, node: Node, key: str) -> None:
        node.put(key, _restamp(clone(self.value), self.origin), self.origin, self.folder)


def _restamp(value: Any, origin: Origin) -> Any:
    if isinstance(value, Node):
        value.origin, value.origins = origin, {}
    for item in value.values() if isinstance(value, Node) else value if isinstance(value, list) else ():
        _restamp(item, origin)
    return value


def parse_overrides(overrides: Overrides, log: Log) -> tuple[Override, ...]:
    folder = Path.cwd()
    parsed = []
    for item in [overrides] if isinstance(overrides, str) else overrides:
        with log.collecting():
            if isinstance(overrides, Mapping):
                key = str(item)
                value = from_python(overrides[item], Origin("override", key), folder, (key,))
            else:
                key, equals, text = str(item).partition("=")
                if not equals or not text.strip():
                    raise Origin("override", key).error("must be written KEY=VALUE, as in producers.W4.std=14")
                value = _parse_value(key, from_python(text.strip(), Origin("override", key), folder), folder, log)
            parsed.append(Override(key.strip(), value, folder))
    return tuple(parsed)


def parse_value(key: str, text: str) -> Any:
    """A value as `--set` reads it, for the other places where users type one."""
    log = Log()
    value = _parse_value(key, text.strip(), Path.cwd(), log)
    log.raise_faults()
    return value


def _parse_value(key: str, text: str, folder: Path, log: Log) -> Any:
    # Only lists, maps, quotes and null go through YAML, so that `*`, `#` and `:` in a name mean themselves.
    if text[0] not in "[{'\"" and text.lower() not in ("null", "~"):
        return Plain(text)
    try:
        return parse_yaml(text, "override", folder, log)
    except ScenarioError as error:
        raise Origin("override", key).error(error.faults[0].message) from error


def swap_case(stack: list[Node], override: Override) -> None:
    """`grid.matpower` acts before the merge, so that the scenario's changes apply to the new case."""
    grids = [layer["grid"] for layer in stack if layer.section("grid").get("matpower") is not None]
    if not grids:
        grids = [Node(override.origin)]
        stack.append(Node(override.origin, [("grid", grids[0])]))
    override.set(grids[-1], "matpower")


def wants_dc_lines(stack: list[Node], overrides: Sequence[Override]) -> bool:
    """`grid.dc_lines` acts before the merge too, so that the scenario can change those links."""
    given = [grid["dc_lines"] for layer in stack if "dc_lines" in (grid := layer.section("grid"))]
    given += [override.value for override in overrides if override.key == "grid.dc_lines"]
    try:
        return bool(given) and to_flag(given[-1])
    except ValueError:  # validation names the place
        return False


def apply_override(document: Document, override: Override) -> None:
    parts = override.key.split(".")
    if parts[0] == "grid" and parts[1:2] and parts[1] in GRID_TABLES:
        parts = parts[1:]
    head, *rest = parts
    if head == "extends" or parts == ["grid"]:
        raise override.origin.error("cannot be overridden as a whole; write a scenario that extends this one")
    if head in TABLES and not rest:
        holder = Node(override.origin)
        override.set(holder, head)
        document.tables[head] = document.rows(holder, head)
    elif head in TABLES:
        if head not in document.unreadable:
            _set_in_table(document.tables[head], head, rest, override)
    elif head == "events" and rest:
        _set_in_events(document.root.get("events"), rest, override)
    elif head not in TOP_KEYS and (homes := _tables_with(head, document)):
        raise override.origin.error(f"start with the row's table, as in {homes[0]}.{override.key}")
    else:
        _set_below(document.root, parts, override)
        if parts[0] == "uncertainty" and parts[1:] in ([], ["correlation"]):
            document.pin_matrix_order()


def _tables_with(name: str, document: Document) -> list[str]:
    return [table for table, rows in document.tables.items() if any(name_of(row, table) == name for row in rows)]


def _set_in_table(rows: list[Node], table: str, parts: list[str], override: Override) -> None:
    names = [name_of(row, table) for row in rows]
    fields = keys_of(TABLES[table])
    # A name may contain dots, so take the longest one that leaves a field, or nothing, after it.
    cuts = [cut for cut in range(len(parts), 0, -1) if ".".join(parts[:cut]) in ("*", *names)]
    cuts.sort(key=lambda cut: cut == len(parts) and isinstance(override.value, str | int | float))
    if not cuts:
        name = ".".join(parts[:-1] if len(parts) > 1 and parts[-1] in fields else parts)
        if not isinstance(override.value, Node) or name != ".".join(parts):
            raise override.origin.error(f"{table} has no row {name!r}{suggest(name, filter(None, names))}")
        rows.append(Node(override.origin, [(key_of(table), name)]))
        names.append(name)
        cuts = [len(parts)]
    name, rest = ".".join(parts[: cuts[0]]), parts[cuts[0] :]
    chosen = [row for row, own in zip(rows, names, strict=True) if name in ("*", own)]
    if not chosen:
        raise override.origin.error(f"{table} has no rows")
    if not rest and override.value is None:
        gone = set(map(id, chosen))
        rows[:] = [row for row in rows if id(row) not in gone]
    elif not rest and not isinstance(override.value, Node):
        raise override.origin.error(f"name a field of the row: {', '.join(fields)}")
    else:
        changes = [(rest, override.value)] if rest else [([key], value) for key, value in override.value.items()]
        for row in chosen:
            for path, value in changes:
                _set_below(row, path, override._replace(value=value))


def _set_in_events(events: Any, parts: list[str], override: Override) -> None:
    key, *rest = parts
    positions = [str(position) for position in range(1, len(events) + 1)] if isinstance(events, list) else []
    if not positions or key not in ("*", *positions):
        raise override.origin.error(f"there is no event {key}; the scenario has {len(positions)}, counted from 1")
    if not rest:
        raise override.origin.error("name a field of the event, or give the whole list as `events`")
    for event in events if key == "*" else [events[int(key) - 1]]:
        _set_below(event, rest, override)


def _set_below(holder: Any, parts: list[str], override: Override) -> None:
    key, *rest = parts
    if not isinstance(holder, Node):
        raise override.origin.error(f"has no part {key!r}; give the whole value")
    if not rest:
        override.set(holder, key)
        return
    if key in _SHORT_FOR and isinstance(holder.get(key), str):
        holder[key] = Node(holder.origin_of(key), [(_SHORT_FOR[key], holder[key])], holder.folder_of(key))
    if holder.get(key) is None:
        if key not in (*SECTIONS, "strategy", "mitigation", "columns", "where"):
            hint = suggest(key, [*SECTIONS, *TABLES, *holder])
            raise override.origin.error(f"there is no {key!r} to change a part of{hint}")
        holder.put(key, Node(override.origin), override.origin, override.folder)
    _set_below(holder[key], rest, override)
