"""A file that pandapower's `to_json` wrote. The modules and classes that it names are only text here."""

import json
from pathlib import Path
from typing import Any

from ... import limits
from ...faults import Log, Origin
from ...tables.table import cell_text
from ...text import decode, read_bytes
from ..networks.record import Record


class JsonFile:
    def __init__(self, path: Path, log: Log) -> None:
        self.origin = Origin(str(path))
        if path.suffix.lower() in (".p", ".pkl", ".pickle", ".xlsx", ".db", ".sqlite"):
            raise self.origin.error("only pandapower's JSON is read; write it with `pandapower.to_json(net, FILE)`")
        top = self._parse(decode(read_bytes(path, limits.TABLE_BYTES), self.origin.file, log), "")
        content = self._parse(top.get("_object", top), "") if isinstance(top, dict) else None
        if not isinstance(content, dict) or not isinstance(content.get("bus"), dict):
            raise self.origin.error("is not a pandapower network: it has no table `bus`")
        self.content: dict[str, Any] = content
        self._tables: dict[str, dict[str, Record]] = {}

    @property
    def is_before_3(self) -> bool:
        """Whether pandapower 2 wrote it. A newer one converts a file that it opens, and states its own format."""
        return str(self.content.get("format_version", self.content.get("version"))).startswith(("1.", "2."))

    def holds_floats(self, table: str, key: str) -> bool:
        """If so, a null in that column comes back as NaN, which is true, and otherwise as None."""
        kinds = self.content[table].get("dtype")
        return isinstance(kinds, dict) and str(kinds.get(key)).startswith("float")

    def _parse(self, value: Any, field: str) -> Any:
        try:
            return json.loads(value) if isinstance(value, str) else value
        except (ValueError, RecursionError) as error:
            raise self.origin.error(f"is not valid JSON: {error}", field) from error

    def setting(self, key: str, default: float) -> float:
        value = self.content.get(key)
        return Record(self.origin, "", {key: value.get("_object") if isinstance(value, dict) else value}).positive(
            key, default
        )

    def named(self, table: str) -> dict[str, Record]:
        """A table's rows by their index."""
        if table not in self._tables:
            rows = self._tables[table] = dict[str, Record]()
            for index, cells in self._cells(table):
                name = cell_text(index)
                row = Record(Origin(self.origin.file, f"{table} {name}"), name, cells)
                if rows.setdefault(name, row) is not row:
                    raise row.error("index", "duplicate: it is given twice")
        return self._tables[table]

    def rows(self, table: str) -> list[Record]:
        return list(self.named(table).values())

    def _cells(self, table: str) -> list[tuple[Any, dict[str, Any]]]:
        if (entry := self.content.get(table)) is None:
            return []
        try:
            frame = self._parse(entry["_object"], table)
            if entry.get("orient") == "columns":
                indices = dict.fromkeys(index for column in frame.values() for index in column)
                return [(index, {key: column.get(index) for key, column in frame.items()}) for index in indices]
            rows = [dict(zip(frame["columns"], row, strict=True)) for row in frame["data"]]
            return list(zip(frame["index"], rows, strict=True))
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise self.origin.error("is not a table as pandapower 2 or 3 writes it", table) from error

    def bus(self, row: Record, key: str = "bus") -> str:
        if (name := row.text(key)) not in self.named("bus"):
            raise row.error(key, f"there is no bus with the index {name}")
        return name

    def voltage(self, row: Record, key: str = "bus") -> float:
        return self.named("bus")[self.bus(row, key)].positive("vn_kv")
