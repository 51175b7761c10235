"""A pandapower file as a network: what is supplied, what draws and injects power, and what is left out."""

import json
import math
from pathlib import Path

from scipy.cluster.hierarchy import DisjointSet

from ...faults import Log, some
from ..networks.links import add_link
from ..networks.network import Branch, Bus, Link, Network, Plant
from ..networks.record import Record
from .branches import branches
from .costs import CONSUMERS, Cost, Costs
from .json_file import JsonFile

_REFUSED = ("tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "line_dc", "load_dc", "source_dc")
_IGNORED = ("asymmetric_load", "asymmetric_sgen", "svc", "ssc", "controller")
_UNLIMITED = 1e9  # MW, which is pandapower's own stand-in


def read_pandapower(path: Path) -> Network:
    log = Log()
    file = JsonFile(path, log)
    network = Network("pandapower", path.stem, file.origin, notes=log.notes)
    if any("p_kw" in row.cells for table in ("load", "gen", "sgen") for row in file.rows(table)):
        raise file.origin.error("is from pandapower 1, in kW; open it in a newer pandapower and save it again")
    for table in _REFUSED:
        if names := [row.name for row in file.rows(table) if row.flag("in_service", True)]:
            raise file.origin.error(f"cannot be modelled, and index {some(names)} is in service", table)
    for row in file.rows("bus"):
        network.buses[row.name] = Bus(network.steady(0), 0.0, row.label("zone") or None, *_place(file, row))
    _keep_supplied(file, network, list(branches(file, network)))
    costs = Costs(file, network)
    _add_plants(file, network, costs)
    _add_fixed_draws(file, network)
    _add_dc_lines(file, network, costs)
    for key in costs.unused:
        text = "Costs of elements that are not dispatched are left out; rundcopp may give them to its last generator"
        network.depart(text, "_".join(key))
    for table in _IGNORED:
        for row in (row for row in file.rows(table) if row.flag("in_service", True)):
            power = [row.number(key) for key in ("p_a_mw", "p_b_mw", "p_c_mw") if row.has(key)]
            network.remark(f"Rows of {table} are left out, as in rundcopp", row.name, sum(power) if power else None)
    network.notes.append("The network is one hour of DC power flow, with no losses, voltages or reactive power.")
    return network


def _place(file: JsonFile, row: Record) -> tuple[float | None, float | None]:
    if row.has("geo"):
        try:
            geo = row.cells["geo"]
            x, y, *_ = (json.loads(geo) if isinstance(geo, str) else geo)["coordinates"]
        except (KeyError, TypeError, ValueError) as error:
            raise row.error("geo", "must be a GeoJSON point") from error
        point: Record | None = Record(row.origin, row.name, {"x": x, "y": y})
    else:
        point = file.named("bus_geodata").get(row.name)  # before version 3
    return (point.number("x"), point.number("y")) if point and point.has("x") and point.has("y") else (None, None)


def _keep_supplied(file: JsonFile, network: Network, every: list[Branch]) -> None:
    """pandapower solves only the islands that have a slack."""
    off = {row.name for row in file.rows("bus") if not row.flag("in_service", True)}
    islands = DisjointSet(network.buses)
    for branch in every:
        if branch.in_service and not off & {branch.start, branch.end}:
            islands.merge(branch.start, branch.end)
    slacks = [*file.rows("ext_grid"), *(row for row in file.rows("gen") if row.flag("slack", False))]
    supplied = {islands[file.bus(row)] for row in slacks if row.flag("in_service", True) and file.bus(row) not in off}
    if not supplied:
        raise file.origin.error("has no ext_grid or slack gen in service, so no bus is supplied")
    for name in [name for name in network.buses if islands[name] not in supplied]:
        del network.buses[name]
        network.remark("Buses that are out of service, or cut off from every slack, are left out", name)
    for branch in every:
        if branch.start == branch.end or not network.buses.keys() >= {branch.start, branch.end}:
            network.remark(
                "Branches that end at a bus that is left out, or where they start, are left out", branch.name
            )
            continue
        network.branches.append(branch)
        if not branch.in_service:
            network.remark("Branches that are out of service or switched open carry nothing", branch.name)
        elif not branch.reactance:
            network.remark("Closed bus switches and branches with no reactance tie their buses together", branch.name)
        elif math.isinf(branch.limit):
            network.remark("Branches with no max_loading_percent are unlimited, as in pandapower", branch.name)


def _running(file: JsonFile, network: Network, table: str) -> list[Record]:
    rows = []
    for row in file.rows(table):
        if row.flag("in_service", True) and file.bus(row) in network.buses:
            rows.append(row)
        else:
            text = f"Rows of {table} that are out of service, or at a bus that is left out, are left out"
            network.remark(text, row.name, row.number("p_mw") if row.has("p_mw") else None)
    return rows


def _range(row: Record) -> tuple[float, float]:
    low, high = row.bound("min_p_mw", -math.inf), row.bound("max_p_mw", math.inf)
    if low > high:
        raise row.error("min_p_mw", f"is above max_p_mw ({high:g})")
    return -math.inf if low <= -_UNLIMITED else low, math.inf if high >= _UNLIMITED else high


def _add_plants(file: JsonFile, network: Network, costs: Costs) -> None:
    for table in ("ext_grid", "gen", "sgen", *CONSUMERS):
        for row in _running(file, network, table):
            name, bus = f"{table}_{row.name}", file.bus(row)
            free = _is_dispatched(file, network, table, row)
            if table == "storage":
                text = "No storage between hours: storage draws or gives power for the hour, whatever it holds"
                network.remark(text, name, max(map(abs, _range(row))) if free else abs(row.number("p_mw")))
            if free:
                low, high = _range(row)
            else:
                low = high = _set_point(network, table, row)
            if table in CONSUMERS and not free:
                network.buses[bus].load = network.buses[bus].load + high
                continue
            if table in CONSUMERS:
                low, high = -high, -low
                network.remark("Controllable loads and storage are generators with a negative output", name)
            cost = costs.take(table, row) if free or table == "gen" else Cost()
            labels = (table, *(row.label(key) for key in ("type", "name") if row.label(key)))
            capacity = high if free else max(high, row.bound("max_p_mw", high))
            ends = network.steady(low), network.steady(high)
            network.plants.append(Plant(name, bus, *ends, **cost._asdict(), labels=labels, capacity=capacity))


def _is_dispatched(file: JsonFile, network: Network, table: str, row: Record) -> bool:
    if table == "ext_grid":  # whose `controllable` is about its voltage alone
        return True
    if table == "gen" and "controllable" in row.cells and not row.has("controllable"):
        if file.holds_floats(table, "controllable"):
            return True
        text = (
            "A gen whose controllable is null is fixed at p_mw, as when pandapower opens the file. "
            "If it was NaN before saving, rundcopp dispatched it then, and cost and prices differ from that run"
        )
        network.remark(text, f"gen_{row.name}", row.number("p_mw"))
        return False
    return row.flag("controllable", table == "gen")


def _set_point(network: Network, table: str, row: Record) -> float:
    power, scaling = row.number("p_mw"), row.number("scaling", 1.0)
    if table == "sgen":
        low, high = _range(row)
        power = min(max(power, low), high)
    if table == "gen" and scaling != 1:
        network.remark("As in rundcopp, a gen that is not controllable ignores its scaling", f"gen_{row.name}", power)
        return power
    return power * scaling


def _add_fixed_draws(file: JsonFile, network: Network) -> None:
    for row in _running(file, network, "motor"):
        bus = network.buses[file.bus(row)]
        share = row.number("loading_percent", 100.0) / row.positive("efficiency_percent", 100.0)
        bus.load = bus.load + row.number("pn_mech_mw") * share * row.number("scaling", 1.0)
    for row in (*_running(file, network, "ward"), *_running(file, network, "xward")):
        bus = network.buses[file.bus(row)]
        bus.load, bus.shunt = bus.load + row.number("ps_mw"), bus.shunt + row.number("pz_mw")
    for row in _running(file, network, "shunt"):
        power, voltage = row.number("p_mw", 0.0) * row.number("step", 1.0), file.voltage(row)
        if row.flag("step_dependency_table", False):
            wanted = row.number("id_characteristic_table"), row.number("step")
            steps = file.rows("shunt_characteristic_table")
            power = sum(s.number("p_mw") for s in steps if (s.number("id_characteristic"), s.number("step")) == wanted)
        network.buses[file.bus(row)].shunt += power * (voltage / row.positive("vn_kv", voltage)) ** 2


def _add_dc_lines(file: JsonFile, network: Network, costs: Costs) -> None:
    """rundcopp holds (1 + loss)·delivered = sent − loss_mw, and keeps both ends within max_p_mw."""
    for row in file.rows("dcline"):
        name, start, end = f"dcline_{row.name}", file.bus(row, "from_bus"), file.bus(row, "to_bus")
        most = row.bound("max_p_mw", math.inf)
        if not row.flag("in_service", True) or start == end or not network.buses.keys() >= {start, end}:
            network.remark("DC lines that are out of service, or at a bus that is left out, are left out", name, most)
            continue
        gross, fixed = 1 + row.number("loss_percent", 0.0) / 100, row.number("loss_mw", 0.0)
        if gross < 1 or not 0 <= fixed <= most:
            raise row.error("loss_mw", "losses must lie between 0 and max_p_mw")
        low, high = (fixed, most) if row.number("p_mw") > 0 else (max(-most, fixed - most * gross), 0.0)
        network.remark("As in rundcopp, DC lines run one way: forward if p_mw is above 0, and else backward", name)
        if fixed and file.setting("sn_mva", 1.0) != 1:
            network.depart("A DC line's loss_mw is in MW, although rundcopp multiplies it by sn_mva", name, fixed)
        cost = costs.take("dcline", row)
        if cost.curve:
            raise row.error("", "a DC line with a piecewise cost cannot be modelled; give it a poly_cost")
        network.buses[end].shunt += fixed / gross
        beta = 0.0 if cost is costs.usual else -cost.beta
        link = Link(name, start, end, 1 / gross, beta)
        add_link(network, link, network.steady(low), network.steady(high), cost.alpha / 2)
        if cost.constant:
            nothing = network.steady(0)
            network.plants.append(Plant(f"{name} cost", start, nothing, nothing, constant=cost.constant))
