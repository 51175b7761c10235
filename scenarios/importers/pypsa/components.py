"""PyPSA's components, each with fields that are fixed or have a value for each snapshot."""

import math

import numpy as np

from ....iso.arrays import Floats
from ...faults import suggest
from ...schema.fields import to_name
from ...tables.table import whole_name
from ..networks.network import Network, varies
from ..networks.record import Record
from .export import Export
from .snapshots import set_hours

_SIZES = {"lines": "s_nom", "transformers": "s_nom", "stores": "e_nom"}
_SIZED = ("generators", "links", "storage_units", *_SIZES)


class Components:
    def __init__(self, export: Export, network: Network) -> None:
        self.export, self.network = export, network
        self.snapshot_hours, self.store_hours = set_hours(network, export.snapshots())
        self._rows: dict[str, dict[str, Record]] = {}
        self._series: dict[tuple[str, str], dict[str, Floats]] = {}
        self.unsolved: list[str] = []  # what is extendable, and has no optimised capacity
        # An export leaves out a column of zeros, so one table alone cannot tell.
        self.solved = any(row.has(f"{_size(table)}_opt") for table in _SIZED for row in self.rows(table))
        self._old = export.settings().text("pypsa_version", "1").startswith("0.")

    def named(self, table: str) -> dict[str, Record]:
        if table not in self._rows:
            rows = self._rows[table] = dict[str, Record]()
            for row in self.export.rows(table):
                try:
                    row.name = to_name(row.name)
                except ValueError as error:
                    raise row.error("name", str(error)) from error
                if rows.setdefault(row.name, row) is not row:
                    raise row.error("name", f"duplicate: {row.name!r} is also given at {rows[row.name].origin.place}")
        return self._rows[table]

    def rows(self, table: str) -> list[Record]:
        return list(self.named(table).values())

    def bus(self, row: Record, key: str = "bus") -> str:
        name, buses = row.text(key), self.named("buses")
        if name not in buses and (name := whole_name(name)) not in buses:
            raise row.error(key, f"unknown bus {name!r}{suggest(name, buses)}")
        return name

    def series(self, table: str, field: str) -> dict[str, Floats]:
        if (table, field) not in self._series:
            names, count = self.named(table), self.network.snapshots
            origin, columns = self.export.series(table, field, names)
            self._series[table, field] = found = {}
            for heading, values in columns.items():
                if (name := heading if heading in names else whole_name(heading)) not in names:
                    raise origin.error(f"is not one of the {table}{suggest(name, names)}", heading)
                if len(values) != count:
                    raise origin.error(f"has {len(values):,} rows, but there are {count:,} snapshots")
                if not (field.endswith("_set") or field.startswith("ramp_")) or table == "loads":
                    for snapshot in np.flatnonzero(np.isnan(values))[:1]:
                        raise origin.error(f"has no value for snapshot {snapshot + 1}", heading)
                found[name] = values
        return self._series[table, field]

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
        self.network.remark(text, f"{row.name} ({values.min():g} to {values.max():g})")
        return self.network.mean(values)

    def capacity(self, table: str, row: Record) -> float:
        key = _size(table)
        given = row.bound(key, 0.0)
        if not row.flag(f"{key}_extendable", False) or not row.flag("active", True):
            return given
        if self.solved:
            size, text = row.bound(f"{key}_opt", 0.0), "have their optimised capacities, and no capital cost"
        else:
            size = min(max(given, row.bound(f"{key}_min", 0.0)), row.bound(f"{key}_max", math.inf))
            size, text = row.bound(f"{key}_set", size), "keep their present capacities, as the network is not solved"
            self.unsolved.append(row.name)
        self.network.remark(f"No capacity expansion: extendable {table} {text}", row.name, size)
        return size

    def dispatch_range(self, table: str, row: Record, capacity: float, joins: bool = False) -> tuple[Floats, Floats]:
        """The limits of a generator or a link. Unless it `joins` its hours, what would do so is left out."""
        network = self.network
        low, high = (
            _times(capacity, self.hourly(table, row, field, default))
            for field, default in (("p_min_pu", 0.0), ("p_max_pu", 1.0))
        )
        if not joins and capacity and row.flag("active", True):
            if row.flag("committable", False):
                text = f"No unit commitment: these committable {table} run from 0 MW, with no start-up or stand-by cost"
                network.remark(text, row.name, capacity)
                low, high = np.minimum(low, 0), np.maximum(high, 0)
            if any((self.hourly(table, row, f"ramp_limit_{way}", 1.0) < 1).any() for way in ("up", "down")):
                network.remark(f"The ramp limits of these {table} are left out", row.name, capacity)
        if row.flag("maintainable", False):
            network.remark(f"No maintenance: maintainable {table} are always available", row.name, capacity)
        # Before version 1, a fixed p_set was for power flows alone.
        if row.name in self.series(table, "p_set") or (row.has("p_set") and not self._old):
            wanted = self.hourly(table, row, "p_set", math.nan)
            low, high = (np.where(np.isnan(wanted), limit, wanted) for limit in (low, high))
        for snapshot in np.flatnonzero(low > high)[:1] if row.flag("active", True) else ():
            raise row.error("p_min_pu", f"gives more than p_max_pu in snapshot {snapshot + 1}")
        return np.minimum(low, high), high


def _size(table: str) -> str:
    return _SIZES.get(table, "p_nom")


def _times(capacity: float, share: Floats) -> Floats:
    """No share of an unlimited capacity is nothing."""
    return np.multiply(capacity, share, out=np.zeros(len(share)), where=(share != 0) & (capacity != 0))
