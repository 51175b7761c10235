"""A network as a scenario with its tables and series."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....iso.arrays import Floats
from ... import limits
from ...faults import ScenarioError
from ...loading.yaml_file import dump_yaml
from ...scenario import Scenario, load_scenario
from ...schema.models import GRID_TABLES
from ...schema.spec import Columns
from ...series.timeline import stamp
from ...tables.csv_export import write_columns, write_rows
from ...tables.footers import is_total
from ...tables.power_columns import series_entry
from .last_resort import choose_last_resort, usual_last_resort
from .network import BASE_MVA, Network, Plant, varies

_MIP_GAP = 5e-5  # PyPSA's solver stops at twice this
_UNLIMITED = 1e9  # MW, in a series, which holds only finite numbers


def write_scenario(network: Network, folder: Path) -> None:
    """Write the files, and load them to see that they hold."""
    series = _series(network)
    content: dict[str, Any] = {"format": 1, "name": network.name, "grid": {"base_mva": BASE_MVA}}
    for table, rows in (
        ("buses", list(_buses(network))),
        ("lines", list(_lines(network))),
        ("links", list(_links(network))),
        ("generators", [_generator(plant) for plant in network.plants]),
        ("producers", [_producer(plant, network) for plant in network.producers]),
        ("storage", network.storage),
    ):
        if rows:
            every = dict.fromkeys(key for row in rows for key in row)
            keys = [key for key in every if any(row.get(key) is not None for row in rows)]
            keys.sort(key=lambda key: is_total(rows[-1].get(key, "")))  # in the first column, it would mean a sum
            write_rows(keys, ([_cell(row.get(key)) for key in keys] for row in rows), folder / f"{table}.csv")
            (content["grid"] if table in GRID_TABLES else content)[table] = f"{table}.csv"
    content["market"] = usual_last_resort(network).fields
    if any(plant.joined.get("committable") for plant in network.plants):
        content["market"]["mip_gap"] = _MIP_GAP
    if series:
        times = [stamp(network.start, hour, None) for hour in range(len(network.hours))]
        for kind, columns in series.items():
            write_columns(columns, times, folder / f"{kind}.csv")
        content["series"] = {kind: series_entry(kind, f"{kind}.csv", columns) for kind, columns in series.items()}
        if network.producers:
            content["series"]["prior_error"] = network.forecast_error
    path = folder / "scenario.yaml"
    path.write_text(dump_yaml(content), encoding="utf-8")
    content["market"] |= choose_last_resort(network, _load(path, network)).fields
    path.write_text(dump_yaml(content), encoding="utf-8")


def _load(path: Path, network: Network) -> Scenario:
    try:
        return load_scenario(path)
    except ScenarioError as error:
        # The user never sees the scratch files, so their lines would mean nothing.
        faults = [fault._replace(file=network.origin.file, place="once imported") for fault in error.faults]
        raise ScenarioError(faults) from error


def _series(network: Network) -> dict[str, Columns]:
    if not network.is_hourly:
        return {}
    loads = {name: bus.load for name, bus in network.buses.items()}
    # Without a series there would be no days, so a network in which nothing varies still has one load in it.
    hourly = {name: load for name, load in loads.items() if load.any()} or dict([next(iter(loads.items()))])
    tables: dict[str, dict[str, Floats]] = {
        "load": hourly,
        "available": {plant.name: plant.high for plant in network.plants if varies(plant.high)},
        "must_take": {plant.name: plant.low for plant in network.plants if varies(plant.low)},
        "forecast": {plant.name: plant.high for plant in network.producers},
        "must_run": {p.name: p.must_run.astype(float) for p in network.plants if p.must_run is not None},
        "outage": {p.name: p.outage.astype(float) for p in network.plants if p.outage is not None},
    }
    if (cells := len(network.hours) * max(map(len, tables.values()))) > limits.TABLE_CELLS:
        message = f"its series would have {cells:,} cells, and the limit is {limits.TABLE_CELLS:,}"
        raise network.origin.error(f"{message}; export fewer snapshots")
    return {
        kind: Columns(tuple(named), np.column_stack([*named.values()])[network.hours].clip(-_UNLIMITED, _UNLIMITED) + 0)
        for kind, named in tables.items()
        if named
    }


def _finite(value: float) -> float | None:
    return float(value) + 0.0 if abs(value) < limits.MAGNITUDE else None


def _buses(network: Network) -> Iterator[dict[str, Any]]:
    for name, bus in network.buses.items():
        load = network.mean(bus.load)
        yield {"id": name, "load": load, "shunt": bus.shunt or None, "area": bus.area, "x": bus.x, "y": bus.y}


def _lines(network: Network) -> Iterator[dict[str, Any]]:
    for branch in network.branches:
        yield {
            "name": branch.name,
            "from": branch.start,
            "to": branch.end,
            "reactance": branch.reactance,
            "limit": _finite(branch.limit),
            "shift": branch.shift or None,
            "in_service": None if branch.in_service else False,
        }


def _links(network: Network) -> Iterator[dict[str, Any]]:
    for link in network.links:
        yield {
            "name": link.name,
            "from": link.start,
            "to": link.end,
            "min": link.low + 0.0,
            "max": link.high + 0.0,
            "efficiency": None if link.efficiency == 1 else link.efficiency,
            "cost": link.cost or None,
        }


def _generator(plant: Plant) -> dict[str, Any]:
    ends = np.clip([plant.low.min(), plant.high.max()], -limits.MAGNITUDE, limits.MAGNITUDE).tolist()
    low, high = ends if plant.curve else map(_finite, ends)  # with a curve, a missing limit would mean its end
    return {
        "name": plant.name,
        "bus": plant.bus,
        "alpha": plant.alpha or None,
        "beta": None if plant.curve else plant.beta + 0.0,
        "constant": plant.constant or None,
        "curve": "; ".join(map(_pair, plant.curve)) if plant.curve else None,
        "min": low,
        "max": high,
        "in_service": None if plant.in_service else False,
        **plant.joined,
    }


def _cell(value: Any) -> Any:
    return _pair(value) if isinstance(value, tuple) else str(value).lower() if isinstance(value, bool) else value


def _pair(pair: tuple[float, ...]) -> str:
    return f"{float(pair[0])!r} {float(pair[1])!r}"


def _producer(plant: Plant, network: Network) -> dict[str, Any]:
    hourly, forecast = network.is_hourly, float(plant.high.max())
    # A capacity at the forecast of a single hour would cut off every error on one side.
    capacity = max(plant.capacity, forecast) if hourly or plant.capacity > forecast else math.inf
    return {
        "name": plant.name,
        "bus": plant.bus,
        "mean": None if hourly else forecast,
        "std": None if hourly else network.forecast_error * forecast,
        "capacity": _finite(capacity),
        "min_commitment": 0,
        "max_commitment": capacity if math.isfinite(capacity) else 2 * forecast,
    }
