"""PyPSA's components, each with fields that are fixed or have a value for each snapshot."""

import math
from collections.abc import Collection

import numpy as np

from ....iso.arrays import Floats
from ...faults import Origin, suggest
from ...schema.fields import to_name
from ...tables.named_columns import misspelling
from ...tables.table import whole_name
from ..networks.network import Network, varies
from ..networks.record import Record, printable
from .export import Export
from .snapshots import set_hours
from .version import version_of

_SIZES = {"lines": "s_nom", "transformers": "s_nom", "stores": "e_nom"}
_SIZED = ("generators", "links", "storage_units", *_SIZES)


class Components:
    def __init__(self, export: Export, network: Network) -> None:
        self.export, self.network = export, network
        self.version, self.weights = version_of(export.settings()), set_hours(network, export.snapshots())
        self.snapshot_hours, self.store_hours = float(self.weights.hours.mean()), network.mean(self.weights.stores)
        self._rows: dict[str, dict[str, Record]] = {}
        self._series: dict[tuple[str, str], dict[str, Floats]] = {}
        self.unsolved: list[str] = []  # what is extendable, and has no optimised capacity
        # An export leaves out a column of zeros, so one table alone cannot tell.
        self.solved = any(row.has(f"{_size(table)}_opt") for table in _SIZED for row in self.rows(table))

    def named(self, table: str) -> dict[str, Record]:
        if table not in self._rows:
            rows = self._rows[table] = dict[str, Record]()
            for row in self.export.rows(table):
                try:
                    row.name = to_name(printable(row.name))
                except ValueError as error:
                    raise row.error("name", str(error)) from error
                if rows.setdefault(row.name, row) is not row:
                    raise row.error("name", f"duplicate: {row.name!r} is also given at {rows[row.name].origin.place}")
        return self._rows[table]

    def rows(self, table: str) -> list[Record]:
        return list(self.named(table).values())

    def bus(self, row: Record, key: str = "bus") -> str:
        name, buses = row.label(key) or row.text(key), self.named("buses")
        if name not in buses and (name := whole_name(name)) not in buses:
            raise row.error(key, f"unknown bus {name!r}{suggest(name, buses)}")
        return name

    def series(self, table: str, field: str) -> dict[str, Floats]:
        if (table, field) not in self._series:
            names, count = self.named(table), self.network.snapshots
            origin, columns = self.export.series(table, field, names)
            self._series[table, field] = found = {}
            for heading, values in columns.items():
                if (name := printable(heading)) not in names and (name := whole_name(name)) not in names:
                    self._leave_out(table, field, name, columns, origin)
                    continue
                if len(values) != count:
                    raise origin.error(f"has {len(values):,} rows, but there are {count:,} snapshots")
                if not (field.endswith("_set") or field.startswith("ramp_")) or table == "loads":
                    for snapshot in np.flatnonzero(np.isnan(values))[:1]:
                        raise origin.error(f"has no value for snapshot {snapshot + 1}", heading)
                found[name] = values
        return self._series[table, field]

    def _leave_out(self, table: str, field: str, heading: str, columns: Collection[str], origin: Origin) -> None:
        """A row that was dropped leaves its columns behind. Only a load that draws nothing shows a misspelling."""
        if table == "loads":
            idle = [row.name for row in self.rows(table) if row.name not in columns and not row.bound(field, 0.0)]
            if near := misspelling(heading, idle):
                raise origin.error(f"is not one of the loads; did you mean {near!r}?", heading)
        self.network.remark(f"As in PyPSA, series of {field} that name none of the {table} are left out", heading)

    def hourly(self, table: str, row: Record, field: str, default: float) -> Floats:
        values = self.series(table, field).get(row.name)
        return self.network.steady(row.bound(field, default)) if values is None else values

    def mean(self, table: str, row: Record, field: str, default: float) -> float:
        """A field that a scenario cannot vary by the hour."""
        values = self.hourly(table, row, field, default)
        if field.startswith("ramp_") and not np.isnan(values).all():
            values = np.nan_to_num(values, nan=1.0)
        if not varies(values) or np.isnan(values[0]):
            return float(values[0])
        text = f"The hourly {field} of {table} is replaced by its mean"
        self.network.depart(text, f"{row.name} ({values.min():g} to {values.max():g})")
        return self.network.mean(values)

    def capacity(self, table: str, row: Record) -> float:
        key = _size(table)
        given, active = row.bound(key, 0.0), row.flag("active", True)
        if not (active and row.flag(f"{key}_extendable", False)):
            if active and not row.has(key) and table in ("generators", "links"):
                self.network.remark(f"These {table} have no {key}, so as in PyPSA they have 0 MW", row.name)
            return given
        least, most = row.bound(f"{key}_min", 0.0), row.bound(f"{key}_max", math.inf)
        least, most = row.bound(f"{key}_set", least), row.bound(f"{key}_set", most)
        found = row.bound(f"{key}_opt", 0.0)
        size = min(max(found, least), most)
        if self.solved and math.isclose(size, found, rel_tol=1e-6, abs_tol=1e-6):
            size, text = found, "have their optimised capacities, and no capital cost"
        else:
            cause = "they were added or changed after the solve" if self.solved else "the network is not solved"
            size, text = min(max(given, least), most), f"keep their present capacities, as {cause}"
            self.unsolved.append(row.name)
        self.network.depart(f"No capacity expansion: extendable {table} {text}", row.name, size)
        return size


def _size(table: str) -> str:
    return _SIZES.get(table, "p_nom")
