"""Values that can be settled only once every table is at hand."""

from typing import Any

from ..faults import some
from ..schema.fields import to_number
from ..schema.models import GridSettings
from ..tables.field_units import PerMW, PerUnit
from ..tables.table import whole_name
from .document import Document, name_of
from .rows import Checked
from .tree import Node


def apply_base(document: Document, grid: Checked[GridSettings]) -> None:
    """Turn powers in per unit into MW. The default base is a guess, so it does not count."""
    converted: dict[str, dict[str, None]] = {}
    for rows in document.tables.values():
        for row in rows:
            for key, value in row.items():
                if isinstance(value, PerUnit):
                    row[key] = value * grid.row.base_mva
                    converted.setdefault(row.origin_of(key).file, {})[f"`{key}`"] = None
    for file, keys in converted.items():
        if "base_mva" not in grid.node:
            grid.fault("base_mva", f"is missing, and {file} gives {some(keys)} in the unit p.u.")
        document.log.note(f"{file}: {some(keys)} is converted from p.u., on a base of {grid.row.base_mva:g} MVA.")


def apply_capacities(document: Document) -> None:
    """Turn the costs of starting and stopping that are per MW into those of the whole generator."""
    for row in document.tables["generators"]:
        for key in [key for key, value in row.items() if isinstance(value, PerMW)]:
            origin = row.origin_of(key)
            try:
                row[key] = row[key] and row[key] * to_number(row.get("max"))
            except ValueError:
                label = f"generators.{name_of(row, 'generators')}.{key}"
                document.log.fault(origin, label, "is in $/MW, so the generator needs a finite `max`")
            document.log.note(f"{origin.file}: `{key}` is in $/MW, and is multiplied by each generator's `max`.")


def match_buses(document: Document, events: list[Node]) -> None:
    """Let 35.0 refer to bus 35, and 35 to bus 35.0, where there is no bus of that very name."""
    ids = {name for row in document.tables["buses"] if (name := name_of(row, "buses"))}
    by_number = {whole_name(name): name for name in sorted(ids)}

    def matched(value: Any) -> Any:
        if isinstance(value, list):
            return [matched(item) for item in value]
        return by_number.get(whole_name(value), value) if isinstance(value, str) and value not in ids else value

    for rows in (*(rows for table, rows in document.tables.items() if table != "borders"), events):
        for row in rows:
            for key in ("bus", "from", "to"):
                if key in row:
                    row[key] = matched(row[key])
