"""One tree from many files: a scenario, those that it extends, its MATPOWER case and its tables."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import limits
from ..faults import Log, Origin, shown, suggest
from ..importers.matpower.case import read_case
from ..importers.recognising import refuse_network
from ..schema.fields import to_name, to_number
from ..schema.models import FORMAT, GRID_TABLES, SECTIONS, TABLES, key_of
from ..tables.row_tables import read_rows
from ..text import decode, read_bytes
from .files import Files
from .tree import Node, clone, locate, typed
from .yaml_file import parse_yaml

PRESETS = Path(__file__).parents[1] / "presets"


def presets() -> list[str]:
    """The names of the scenarios that ship with gridnash."""
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def find_source(text: str, folder: Path, origin: Origin, key: str = "") -> Path:
    """A preset's name wins over a file of the same name, which `./name` reaches."""
    if text in presets():
        return PRESETS / f"{text}.yaml"
    path, beside = locate(text, folder), []
    with suppress(OSError, ValueError):
        if (path / "scenario.yaml").is_file():
            return path / "scenario.yaml"
        if path.exists():
            return path
        beside = [text + end for end in (".yaml", ".json", ".m", ".mat") if locate(text + end, folder).is_file()]
    hint = suggest(text, [*beside, *presets()]) or f"; the presets are {', '.join(presets())}"
    raise origin.error(f"{shown(text)} is neither a file nor a preset{hint}", key)


def name_of(row: Any, table: str) -> str | None:
    try:
        return to_name(row.get(key_of(table))) if isinstance(row, Node) else None
    except ValueError:
        return None


@dataclass
class Document:
    """The merged input. `tables` holds the rows of the tables, and `root` everything else."""

    root: Node
    files: Files
    log: Log
    tables: dict[str, list[Node]] = field(default_factory=lambda: {table: [] for table in TABLES})
    case: str | None = None  # the MATPOWER file, as its rows' origins name it
    dc_lines: bool = False  # whether that file's DC lines are read, as links
    unreadable: set[str] = field(default_factory=set)  # tables whose names cannot be checked
    matrix_order: list[str | None] | None = None  # the producers that a correlation matrix was written for

    def add(self, layer: Node) -> None:
        """Lay a scenario over what is there."""
        grid = layer.section("grid")
        given = {table: holder for table in TABLES if table in (holder := grid if table in GRID_TABLES else layer)}
        for table, holder in given.items():
            if holder[table] == []:
                self.tables[table] = []
        if grid.get("matpower") is not None:
            self._start_from_case(grid)
        for table, holder in given.items():
            self._merge_rows(table, self.rows(holder, table))
            del holder[table]
        for key, value in layer.items():
            if key in SECTIONS and isinstance(value, Node) and isinstance(self.root.get(key), Node):
                for inner in value:
                    self.root[key].take(value, inner)
            else:
                self.root.take(layer, key)
        if "correlation" in layer.section("uncertainty"):
            self.pin_matrix_order()

    def pin_matrix_order(self) -> None:
        self.matrix_order = [name_of(row, "producers") for row in self.tables["producers"]]

    def rows(self, holder: Node, table: str) -> list[Node]:
        """A table's rows, whether they are written in place or in a file."""
        value, origin = holder[table], holder.origin_of(table)
        with self.log.collecting():
            if isinstance(value, str) and table in TABLES:
                path = holder.table(table)
                value = clone(self.files.read((table, path), lambda: read_rows(path, table, self.log), self.log))
            if value is None:
                return []
            if not isinstance(value, list):
                raise origin.error("must be a list of rows" + " or a file's path" * (table in TABLES), table)
            if len(value) > limits.ROWS[table]:
                raise origin.error(f"has more than the limit of {limits.ROWS[table]:,} rows", table)
            for number, row in enumerate(value, 1):
                if not isinstance(row, Node):
                    self.log.fault(origin, f"{table}.{number}", f"must be a map of fields, not {shown(row)}")
            rows = [row for row in value if isinstance(row, Node)]
            for row in rows if table == "borders" else ():
                with suppress(ValueError):
                    row.setdefault("name", f"{to_name(row.get('from'))}-{to_name(row.get('to'))}")
            return rows
        self.unreadable.add(table)
        return []

    def _start_from_case(self, grid: Node) -> None:
        own = ("buses", "lines", "generators")
        if any(self.tables[table] for table in own):
            self.log.note("grid.matpower replaces the buses, lines and generators that the scenario had before.")
        self.unreadable.update(own)
        self.tables.update({table: [] for table in own})
        if not isinstance(grid["matpower"], str):
            return
        path = grid.path("matpower")
        self.tables["links"] = [row for row in self.tables["links"] if row.origin.file != self.case]
        self.case = str(path)
        with self.log.collecting():
            case = self.files.read(
                ("case", path, self.dc_lines), lambda: read_case(path, self.log, self.dc_lines), self.log
            )
            self.tables.update({table: clone(case.tables[table]) for table in own})
            self.tables["links"] += clone(case.tables["links"])
            grid.setdefault("base_mva", case.base_mva)
            self.unreadable.difference_update(own)

    def _merge_rows(self, table: str, rows: list[Node]) -> None:
        earlier = {name: row for row in self.tables[table] if (name := name_of(row, table))}
        removed: set[int] = set()
        added = []
        for row in rows:
            name = name_of(row, table) or ""
            remove = typed(row.pop("remove", False))
            if not isinstance(remove, bool):
                self.log.fault(row.origin_of("remove"), f"{table}.{name}.remove", "must be true or false")
            # A row is changed once, so that a name given twice shows up as a duplicate.
            targets = list(earlier.values()) if name == "*" else [earlier.pop(name)] if name in earlier else []
            if remove:
                removed.update(map(id, targets))
                earlier = {} if name == "*" else earlier
                if not targets and name != "*" and table not in self.unreadable:
                    self.log.fault(row.origin, f"{table}.{name}", f"there is no such row{suggest(name, earlier)}")
            elif not targets and table not in self.unreadable:
                added.append(row)
            elif "bus" in row and targets and targets[0].origin.file == self.case:
                self.log.note(f"{table}.{name} changes the case's own {name}; to add a generator, use a new name.")
            for target in targets:
                for key in row:
                    if key != key_of(table):
                        target.put(key, clone(row[key]), row.origin_of(key), row.folder_of(key))
        self.tables[table] = [row for row in self.tables[table] if id(row) not in removed] + added


def layers(source: Path | Node, files: Files, log: Log, seen: tuple[Path, ...] = ()) -> Iterator[Node]:
    """The scenarios that `source` extends, the furthest first, and then `source` itself."""
    if isinstance(source, Path):
        path = source
        layer = clone(files.read(("scenario", path), lambda: _read_scenario(path, log), log))
        seen = (*seen, path.resolve())
    else:
        layer = clone(source)
    _check_format(layer)
    parent, origin = layer.pop("extends", None), layer.origin_of("extends")
    if parent is not None:
        if not isinstance(parent, str):
            raise origin.error("must be a preset's name or a file's path", "extends")
        folder = layer.folder_of("extends") or Path.cwd()
        base = files.read(("find", parent, folder), lambda: find_source(parent, folder, origin, "extends"), log)
        if base.resolve() in seen:
            raise origin.error(f"goes in a circle: {' → '.join(step.name for step in (*seen, base))}", "extends")
        if len(seen) > limits.EXTENDS:
            raise origin.error(f"the chain is longer than the limit of {limits.EXTENDS} files", "extends")
        yield from layers(base, files, log, seen)
    yield layer


def _read_scenario(path: Path, log: Log) -> Node:
    origin = Origin(str(path))
    refuse_network(path)
    if path.suffix.lower() in (".m", ".mat", ".py"):
        grid = Node(origin, [("matpower", path.name)], path.parent)
        tree = Node(origin, [("grid", grid)], path.parent)
    elif path.suffix.lower() in (".csv", ".xlsx", ".xls"):
        raise origin.error("is a table, not a scenario; name it in a scenario file, as in `producers: FILE`")
    else:
        tree = parse_yaml(decode(read_bytes(path, limits.YAML_BYTES), origin.file, log), origin.file, path.parent, log)
    if not isinstance(tree, Node):
        raise origin.error("is empty" if tree is None else "must be a map with keys such as `grid` and `producers`")
    with suppress(ValueError):
        tree.setdefault("name", to_name(path.stem))
    return tree


def _check_format(layer: Node) -> None:
    """A newer format is refused alone: its other fields would only give misleading faults."""
    try:
        version = to_number(layer.get("format", FORMAT))
    except ValueError:
        return
    if version > FORMAT:
        message = f"is {version:g}, but this version of gridnash reads format {FORMAT}; upgrade gridnash"
        raise layer.origin_of("format").error(message, "format")
