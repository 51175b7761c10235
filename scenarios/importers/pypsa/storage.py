"""PyPSA's storage units and stores."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ... import limits
from ..networks.links import add_link
from ..networks.network import Link, Plant, free_name
from ..networks.record import Record
from .components import Components

_ENDS = ((-1.0, "min"), (1.0, "max"))
_SET_POINTS = ("p_set", "p_dispatch_set", "p_store_set", "state_of_charge_set", "e_set")
_OTHER_COSTS = ("marginal_cost_quadratic", "marginal_cost_storage")


def add_storage(parts: Components) -> None:
    for table, add in (("storage_units", _add_unit), ("stores", _add_store)):
        piecewise = parts.export.curves(table, "marginal_cost")
        for row in parts.rows(table):
            capacity = parts.capacity(table, row)
            if not (capacity and row.flag("active", True)):
                parts.network.remark(f"Rows of {table} that are inactive, or have no capacity, are left out", row.name)
                continue
            if row.number("sign", 1.0) != 1 or row.name in piecewise:
                raise row.error("", f"{row.name} has a sign or a piecewise cost, which storage cannot have")
            for field in (*_SET_POINTS, *_OTHER_COSTS):
                values = parts.hourly(table, row, field, math.nan)
                if (given := values[~np.isnan(values)]).any() or (len(given) and field in _SET_POINTS):
                    size = f"{row.name} ({given.min():g} to {given.max():g})"
                    parts.network.depart(f"The {field} of {table} is left out", size)
            add(parts, row, min(capacity, limits.MAGNITUDE / 1000))


def _add_unit(parts: Components, row: Record, capacity: float) -> None:
    network, table, bus = parts.network, "storage_units", parts.bus(row)
    taking, giving = (way * capacity * parts.mean(table, row, f"p_{end}_pu", way) for way, end in _ENDS)
    into, out = (parts.mean(table, row, f"efficiency_{way}", 1.0) for way in ("store", "dispatch"))
    if min(taking, giving, into) < 0 or out <= 0:
        raise row.error("", "needs p_min_pu ≤ 0 ≤ p_max_pu, and efficiencies above 0")
    cost, inflow = parts.mean(table, row, "marginal_cost", 0.0), parts.hourly(table, row, "inflow", 0.0)
    energy = min(capacity * row.bound("max_hours", 1.0), limits.MAGNITUDE / 1000)
    initial = None if row.flag("cyclic_state_of_charge", False) else row.number("state_of_charge_initial", 0.0)
    if taking == giving and 0 < into <= 1 and out <= 1 and cost >= 0 and not inflow.any():
        own = {"power": giving, "charge_efficiency": into, "discharge_efficiency": out, "discharge_cost": cost}
        return _keep(parts, table, row, bus, energy, initial, own)
    inner = _inner_bus(parts, row)
    if taking and into:
        _link(parts, Link(f"{row.name} in", bus, inner, into, 0.0), 0, taking)
    _link(parts, Link(f"{row.name} out", inner, bus, out, cost * out), 0, giving / out)
    if inflow.any():
        spilling = parts.mean(table, row, "spill_cost", 0.0)
        name = free_name(f"{row.name} inflow", parts.named("generators"))
        whole = spilling * network.mean(inflow)
        network.plants.append(Plant(name, inner, np.minimum(inflow, 0), inflow, beta=-spilling, constant=whole))
    return _keep(parts, table, row, inner, energy, initial, {})


def _add_store(parts: Components, row: Record, capacity: float) -> None:
    least, most = (capacity * parts.mean("stores", row, f"e_{end}_pu", way > 0) for way, end in _ENDS)
    initial, bus = None if row.flag("e_cyclic", False) else row.number("e_initial", 0.0) - least, parts.bus(row)
    if least and parts.hourly("stores", row, "standing_loss", 0.0).any():
        parts.network.depart("Stores lose nothing of what lies below their e_min_pu", f"{row.name} ({least:g} MWh)")
    if cost := parts.mean("stores", row, "marginal_cost", 0.0):
        outer, bus = bus, _inner_bus(parts, row)
        _link(parts, Link(f"{row.name} out", bus, outer, 1.0, cost), -math.inf, math.inf)
    _keep(parts, "stores", row, bus, most - least, initial, {})


def _inner_bus(parts: Components, row: Record) -> str:
    network = parts.network
    name = free_name(f"{row.name} reservoir", network.buses)
    network.buses[name] = replace(network.buses[parts.bus(row)], load=network.steady(0))
    text = "Storage with an inflow, unequal limits or a price on its net output is behind links, at `NAME reservoir`"
    network.remark(text, row.name)
    return name


def _link(parts: Components, link: Link, low: float, high: float) -> None:
    add_link(parts.network, link, parts.network.steady(low), parts.network.steady(high), 0.0)


def _keep(
    parts: Components, table: str, row: Record, bus: str, energy: float, initial: float | None, own: dict[str, Any]
) -> None:
    """With no `initial` it is cyclic. With no power of its own, it may fill or empty in an hour."""
    network, loss = parts.network, parts.mean(table, row, "standing_loss", 0.0)
    if energy < 0 or not 0 <= loss < 1:
        raise row.error("", "needs an energy capacity of 0 or more, and a standing_loss from 0 to below 1")
    if initial is not None and not 0 <= initial <= energy:
        network.depart("Storage that starts outside its range starts at the nearest end of it", row.name)
        initial = min(max(initial, 0.0), energy)
    energy, level = energy / parts.store_hours, (initial or 0.0) / parts.store_hours
    name = free_name(row.name, [*parts.named("generators"), *(other["name"] for other in network.storage)])
    if not network.is_hourly:
        most = min(own.get("power", energy), level * own.get("discharge_efficiency", 1.0))
        network.depart("In a single snapshot, storage is a generator of what it holds, and takes nothing", name, most)
        ends = network.steady(0), network.steady(most)
        return network.plants.append(Plant(name, bus, *ends, beta=own.get("discharge_cost", 0.0)))
    if network.days > 1:
        text = "Storage is planned a day at a time, where PyPSA sees every snapshot: no day ends below the first level"
        network.depart(text, f"{name} ({energy:,.6g} MWh)", own.get("power"))
    if loss and parts.weights.hours.max() > 1:
        text = "Storage has its standing loss in every hour, where PyPSA takes it once from the level before a snapshot"
        network.depart(text, name)
    levels = {"cyclic": True} if initial is None else {"initial": level, "final": 0.0 if network.days == 1 else None}
    standing = {"standing_loss": 1 - (1 - loss) ** parts.store_hours or None}
    return network.storage.append(
        {"name": name, "bus": bus, "power": energy, "energy": energy} | own | levels | standing
    )
