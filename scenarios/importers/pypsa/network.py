"""A PyPSA export as a network: its buses, loads, generators and links, and what is left out."""

import math
import re
from pathlib import Path

import numpy as np

from ....iso.arrays import Floats
from ...faults import Log, some
from ..networks.links import add_link
from ..networks.network import Bus, Link, Network, Plant
from ..networks.record import Record, printable
from .branches import add_branches
from .components import Components
from .csv_folder import CsvFolder
from .dispatch_range import dispatch_range
from .export import Export
from .joined_hours import can_join, join_hours
from .old_faults import note_old_faults
from .snapshots import note_weights
from .storage import add_storage

_ELECTRIC = re.compile(r"(?i)ac|dc|hv[ad]c|el|elec.*|power|(low|medium|high) voltage")


def read_pypsa(path: Path) -> Network:
    log = Log()
    if path.is_dir():
        network = _convert(CsvFolder(path, log), path.name)
    else:
        from .netcdf_file import open_netcdf

        with open_netcdf(path) as export:
            network = _convert(export, path.stem)
    network.notes += dict.fromkeys(log.notes)
    return network


def _convert(export: Export, name: str) -> Network:
    snapshots = export.snapshots()
    if periods := list(dict.fromkeys(row.text("period") for row in snapshots if row.has("period"))):
        raise export.origin.error(f"has investment periods ({some(periods)}); export a network of one period")
    if scenarios := [row.name for row in export.rows("scenarios")]:
        raise export.origin.error(f"has stochastic scenarios ({some(scenarios)}); export one with `get_scenario`")
    network = Network("PyPSA", name or "network", export.origin)
    parts = Components(export, network)
    _add_buses(parts)
    _add_loads(parts)
    add_branches(parts)
    curves = {printable(name): points for name, points in export.curves("generators", "marginal_cost").items()}
    for row in parts.rows("generators"):
        network.plants.append(_plant(parts, row, curves.get(row.name)))
    _add_links(parts)
    add_storage(parts)
    _note_omissions(parts)
    note_old_faults(parts)
    note_weights(network, parts.weights)
    _refuse_unbuilt(parts)
    return network


def _active(parts: Components, table: str) -> list[Record]:
    return [row for row in parts.rows(table) if row.flag("active", True)]


def _add_buses(parts: Components) -> None:
    network, rows = parts.network, parts.rows("buses")
    if not rows:
        raise network.origin.error("has no buses")
    places = [(row.number("x", 0.0), row.number("y", 0.0)) for row in rows]
    is_a_place = len(places) > places.count((0, 0)) == 1  # and not just PyPSA's default
    for row, place in zip(rows, places, strict=True):
        x, y = place if any(place) or is_a_place else (None, None)
        network.buses[row.name] = Bus(network.steady(0), area=row.label("country") or None, x=x, y=y)
        if not _ELECTRIC.fullmatch(carrier := row.label("carrier", "AC")):
            text = (
                "Sector coupling: buses of other carriers are in the same market, with prices per MWh of their "
                "carrier, and their loads count as consumers"
            )
            network.remark(text, f"{row.name} ({carrier})")


def _add_loads(parts: Components) -> None:
    for row in parts.rows("loads"):
        load = -row.number("sign", -1.0) * parts.hourly("loads", row, "p_set", 0.0)
        if not np.isfinite(load).all():
            raise row.error("p_set", "must be finite")
        if row.flag("active", True):
            bus = parts.network.buses[parts.bus(row)]
            bus.load = bus.load + load
        else:
            parts.network.remark("Inactive loads are left out", row.name, float(load.max()))


def _costs(parts: Components, table: str, row: Record) -> tuple[float, float]:
    square, linear = (parts.mean(table, row, field, 0.0) for field in ("marginal_cost_quadratic", "marginal_cost"))
    if square < 0:
        raise row.error("marginal_cost_quadratic", "must not be negative")
    if not math.isfinite(square + linear):
        raise row.error("marginal_cost", "must be finite")
    return 2 * square, linear


def _plant(parts: Components, row: Record, points: dict[str, Floats] | None) -> Plant:
    capacity, sign = parts.capacity("generators", row), row.number("sign", 1.0)
    if not sign:
        raise row.error("sign", "must not be 0")
    joins = can_join(parts, row, capacity)
    alpha, beta = _costs(parts, "generators", row)
    curve, ends = None, (-math.inf, math.inf)
    if points:
        power, cost = _curve(row, points, capacity)
        if alpha:
            raise row.error("marginal_cost_quadratic", "cannot be used with a piecewise marginal_cost")
        ends, beta = (power[0], power[-1]), 0.0
        curve = sorted(zip((sign * power).tolist(), cost.tolist(), strict=True))
    low, high, must_run, outage = dispatch_range(parts, "generators", row, capacity, joins, ends)
    if any(math.isfinite(row.bound(key, math.inf)) for key in ("e_sum_min", "e_sum_max")):
        parts.network.depart("Limits on a generator's total energy are left out", row.name, capacity)
    low, high = (sign * low, sign * high) if sign > 0 else (sign * high, sign * low)
    plant = Plant(
        row.name, parts.bus(row), low, high, alpha / sign**2, beta / sign, curve=curve,
        in_service=row.flag("active", True), labels=(row.label("carrier", row.name),), capacity=sign * capacity,
    )  # fmt: skip
    if joins:
        join_hours(parts, row, plant, must_run, outage)
    return plant


def _curve(row: Record, points: dict[str, Floats], capacity: float) -> tuple[Floats, Floats]:
    """Each breakpoint has the marginal cost of the segment that ends there."""
    share, price = (points.get(key, np.empty(0)) for key in ("p_pu", "marginal_cost"))
    given = np.isfinite(share)
    power = capacity * share[given]
    if len(share) != len(price) or len(power) < 2 or not (np.diff(power) > 0).all() or np.isnan(price[given][1:]).any():
        raise row.error("marginal_cost", "its breakpoints need a rising p_pu, each with a cost, and a p_nom above 0")
    return power, np.r_[0.0, np.cumsum(np.diff(power) * price[given][1:])]


def _add_links(parts: Components) -> None:
    network = parts.network
    piecewise = {name for field in ("efficiency", "marginal_cost") for name in parts.export.curves("links", field)}
    for row in parts.rows("links"):
        start, end, capacity = parts.bus(row, "bus0"), parts.bus(row, "bus1"), parts.capacity("links", row)
        if not row.flag("active", True):
            network.remark("Inactive links are left out", row.name, capacity)
            continue
        if start == end:
            network.depart("Links that join a bus to itself are left out", row.name, capacity)
            continue
        for key in (key for key in row.cells if re.fullmatch(r"bus([2-9]|\d\d+)", key) and row.has(key)):
            raise row.error(key, f"the link {row.name} has more than two ends; such sector coupling cannot be modelled")
        if row.name in piecewise or row.number("delay", 0.0):
            raise row.error("", f"the link {row.name} has a delay or a piecewise field, which cannot be modelled")
        low, high, *_ = dispatch_range(parts, "links", row, capacity)
        if not 0 < (efficiency := parts.mean("links", row, "efficiency", 1.0)) < math.inf:
            raise row.error("efficiency", f"must be above 0, not {efficiency:g}")
        alpha, beta = _costs(parts, "links", row)
        add_link(network, Link(row.name, start, end, efficiency, beta), low, high, alpha / 2)


def _note_omissions(parts: Components) -> None:
    network = parts.network
    if processes := [row.name for row in _active(parts, "processes")]:
        raise network.origin.error(f"processes cannot be modelled: {some(processes)}; use links or generators")
    for row in parts.rows("global_constraints"):
        price = f", shadow price {row.number('mu'):,g}" if row.has("mu") else ""
        size = f"{row.text('sense', '==')} {row.bound('constant', 0.0):,g}{price}"
        network.depart("Global constraints, such as a cap on emissions, are left out", f"{row.name} ({size})")
    for row in _active(parts, "shunt_impedances"):
        network.remark("Shunt impedances are left out, as in PyPSA's optimisation", row.name)


def _refuse_unbuilt(parts: Components) -> None:
    """A plan that has not been solved may have too little to serve its load."""
    network = parts.network
    supply = sum((plant.high for plant in network.plants if plant.in_service), network.steady(0))
    supply = supply + sum(min(row["power"], row["energy"]) for row in network.storage)
    short = float((sum((bus.load for bus in network.buses.values()), network.steady(0)) - supply).max())
    if parts.unsolved and short > 0:
        raise network.origin.error(
            f"capacity expansion cannot be modelled, and without it supply is {short:,.6g} MW short: "
            f"{some(parts.unsolved)} can be extended; solve the network in PyPSA, and export it again"
        )
    if short > 1e-6:
        network.notes.append(f"The generators fall short of the load by up to {short:,.6g} MW, which is shed.")
