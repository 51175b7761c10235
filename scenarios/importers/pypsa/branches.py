"""PyPSA's lines and transformers."""

import math
from collections.abc import Mapping

from scipy.cluster.hierarchy import DisjointSet

from ...faults import suggest
from ..networks.network import BASE_MVA, Branch, free_name
from ..networks.record import Record, other_side
from .components import Components
from .standard_types import LINE_FIELDS, LINE_TYPES, TRANSFORMER_FIELDS, TRANSFORMER_TYPES

_STANDARD: dict[str, tuple[tuple[str, ...], Mapping[str, tuple[float, ...]]]] = {
    "line_types": (LINE_FIELDS, LINE_TYPES),
    "transformer_types": (TRANSFORMER_FIELDS, TRANSFORMER_TYPES),
}
_NO_FLOW = 1e-6  # MW; a scenario refuses a limit of 0


def add_branches(parts: Components) -> None:
    network, ties = parts.network, DisjointSet(parts.named("buses"))
    by_reactance = _ac_buses(parts)
    clash = parts.named("lines").keys() & parts.named("transformers").keys()
    if clash:
        network.notes.append("Lines and transformers share names, so each transformer is called `transformer NAME`.")
    for table, impedance in _IMPEDANCES.items():
        for row in parts.rows(table):
            start, end, active = parts.bus(row, "bus0"), parts.bus(row, "bus1"), row.flag("active", True)
            if start == end:
                network.remark("Branches that join a bus to itself are left out", row.name)
                continue
            reactance = impedance(parts, row, "x" if start in by_reactance else "r")
            shift = _shift(parts, row) if table == "transformers" else 0.0
            limit = parts.capacity(table, row)
            limit = limit * share if (share := parts.mean(table, row, "s_max_pu", 1.0)) else 0.0
            if limit < 0:
                raise row.error("s_nom", "must not give a negative limit")
            limit = min(limit, _angle_limit(parts, table, row, shift))
            if active and limit < _NO_FLOW:
                text = "Branches with no capacity carry nothing, yet hold their ends at one angle, as in PyPSA"
                network.remark(text, row.name)
            if active and not reactance:
                if not ties.merge(start, end):
                    raise row.error("x", "closes a loop of branches with no impedance; give them one, or use links")
                network.remark("Branches with no impedance tie their buses together", row.name)
            name = row.name
            if clash and table == "transformers":
                name = free_name(f"transformer {name}", parts.named("lines"))
            network.branches.append(Branch(name, start, end, BASE_MVA * reactance, max(limit, _NO_FLOW), shift, active))


def _ac_buses(parts: Components) -> set[str]:
    """A sub-network has the carrier of its first bus. In any but AC, PyPSA shares flows by resistance."""
    buses = parts.named("buses")
    joined = DisjointSet(buses)
    for row in (*parts.rows("lines"), *parts.rows("transformers")):
        if row.flag("active", True):
            joined.merge(parts.bus(row, "bus0"), parts.bus(row, "bus1"))
    carriers: dict[str, str] = {}
    for name, row in buses.items():
        carriers.setdefault(joined[name], row.label("carrier", "AC"))
    return {name for name in buses if carriers[joined[name]] == "AC"}


def _type(parts: Components, row: Record, table: str) -> Record:
    name, own, (fields, standard) = row.text("type"), parts.named(table), _STANDARD[table]
    if name in own:
        return own[name]
    if name not in standard:
        raise row.error("type", f"{name!r} is neither a standard type nor in {table}{suggest(name, [*own, *standard])}")
    return Record(row.origin, name, dict(zip(fields, standard[name], strict=True)))


def _line(parts: Components, row: Record, key: str) -> float:
    """Its `key`, x or r, per unit on 1 MVA."""
    if row.has("type"):
        per_km = _type(parts, row, "line_types").number(f"{key}_per_length", 0.0)
        ohms = per_km * row.number("length", 0.0) / row.positive("num_parallel", 1.0)
    else:
        ohms = row.number(key, 0.0)
    return ohms / parts.named("buses")[parts.bus(row, "bus0")].positive("v_nom", 1.0) ** 2


def _transformer(parts: Components, row: Record, key: str) -> float:
    if row.has("type"):
        kind = _type(parts, row, "transformer_types")
        real = kind.number("vscr", 0.0)
        percent = other_side(kind.number("vsc", 0.0), real) if key == "x" else real
        steps = row.number("tap_position", 0.0) - kind.number("tap_neutral", 0.0)
        row.cells |= {
            key: percent / 100 / row.positive("num_parallel", 1.0),
            "tap_ratio": 1 + steps * kind.number("tap_step", 0.0) / 100,
            "phase_shift": kind.number("phase_shift", 0.0),
            "s_nom": kind.positive("s_nom"),
        }
    return row.number(key, 0.0) * row.positive("tap_ratio", 1.0) / row.positive("s_nom")


_IMPEDANCES = {"lines": _line, "transformers": _transformer}


def _shift(parts: Components, row: Record) -> float:
    if not parts.version.shifts_phases:
        if row.number("phase_shift", 0.0):
            parts.network.remark(parts.version.explain("phase shifts do not count"), row.name)
        return 0.0
    shift = parts.mean("transformers", row, "phase_shift", 0.0)
    if (low := row.bound("phase_shift_min", 0.0)) < (high := row.bound("phase_shift_max", 0.0)):
        shift = min(max(parts.mean("transformers", row, "phase_shift_opt", 0.0), low), high)
        text = "Phase shifts that PyPSA optimises are held at their solved mean, or else as near 0 as they go"
        parts.network.depart(text, f"{row.name} ({low:g} to {high:g} degrees)")
    return shift


def _angle_limit(parts: Components, table: str, row: Record, shift: float) -> float:
    """It goes by x in any sub-network, and holds for a line only if the line's own carrier is AC."""
    angle, bus = row.bound("v_ang_max", math.inf), parts.named("buses")[parts.bus(row, "bus0")]
    if math.isinf(angle) or (table == "lines" and row.label("carrier", bus.label("carrier", "AC")) != "AC"):
        return math.inf
    if not parts.version.limits_angles:
        parts.network.remark(parts.version.explain("v_ang_max does not count"), row.name)
        return math.inf
    if not (reactance := _IMPEDANCES[table](parts, row, "x")):
        return math.inf
    if shift:
        parts.network.depart("The angle limits of phase shifters are left out", f"{row.name} ({angle:g} degrees)")
        return math.inf
    return math.radians(angle) / abs(reactance)
