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
    clash = parts.named("lines").keys() & parts.named("transformers").keys()
    if clash:
        network.notes.append("Lines and transformers share names, so each transformer is called `transformer NAME`.")
    for table, convert in (("lines", _line), ("transformers", _transformer)):
        for row in parts.rows(table):
            start, end, active = parts.bus(row, "bus0"), parts.bus(row, "bus1"), row.flag("active", True)
            if start == end:
                network.remark("Branches that join a bus to itself are left out", row.name)
                continue
            reactance, shift = convert(parts, row)
            limit = parts.capacity(table, row)
            limit = limit * share if (share := parts.mean(table, row, "s_max_pu", 1.0)) else 0.0
            if limit < 0:
                raise row.error("s_nom", "must not give a negative limit")
            limit = min(limit, _angle_limit(parts, row, reactance, shift))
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


def _is_ac(parts: Components, row: Record) -> bool:
    """In any other grid, PyPSA shares flows by resistance."""
    return parts.named("buses")[parts.bus(row, "bus0")].text("carrier", "AC") == "AC"


def _type(parts: Components, row: Record, table: str) -> Record:
    name, own, (fields, standard) = row.text("type"), parts.named(table), _STANDARD[table]
    if name in own:
        return own[name]
    if name not in standard:
        raise row.error("type", f"{name!r} is neither a standard type nor in {table}{suggest(name, [*own, *standard])}")
    return Record(row.origin, name, dict(zip(fields, standard[name], strict=True)))


def _line(parts: Components, row: Record) -> tuple[float, float]:
    """The reactance per unit on 1 MVA, and the phase shift."""
    key = "x" if _is_ac(parts, row) else "r"
    if row.has("type"):
        per_km = _type(parts, row, "line_types").number(f"{key}_per_length", 0.0)
        ohms = per_km * row.number("length", 0.0) / row.positive("num_parallel", 1.0)
    else:
        ohms = row.number(key, 0.0)
    return ohms / parts.named("buses")[parts.bus(row, "bus0")].positive("v_nom", 1.0) ** 2, 0.0


def _transformer(parts: Components, row: Record) -> tuple[float, float]:
    if row.has("type"):
        kind = _type(parts, row, "transformer_types")
        real = kind.number("vscr", 0.0)
        percent = other_side(kind.number("vsc", 0.0), real) if _is_ac(parts, row) else real
        steps = row.number("tap_position", 0.0) - kind.number("tap_neutral", 0.0)
        row.cells |= {
            "x" if _is_ac(parts, row) else "r": percent / 100 / row.positive("num_parallel", 1.0),
            "tap_ratio": 1 + steps * kind.number("tap_step", 0.0) / 100,
            "phase_shift": kind.number("phase_shift", 0.0),
            "s_nom": kind.positive("s_nom"),
        }
    reactance = row.number("x" if _is_ac(parts, row) else "r", 0.0) * row.positive("tap_ratio", 1.0)
    shift = parts.mean("transformers", row, "phase_shift", 0.0)
    if (low := row.bound("phase_shift_min", 0.0)) < (high := row.bound("phase_shift_max", 0.0)):
        shift = min(max(parts.mean("transformers", row, "phase_shift_opt", 0.0), low), high)
        text = "Phase shifts that PyPSA optimises are held at their solved mean, or else as near 0 as they go"
        parts.network.remark(text, f"{row.name} ({low:g} to {high:g} degrees)")
    return reactance / row.positive("s_nom"), shift


def _angle_limit(parts: Components, row: Record, reactance: float, shift: float) -> float:
    angle = row.bound("v_ang_max", math.inf)
    if math.isinf(angle) or not reactance or not _is_ac(parts, row):
        return math.inf
    if shift:
        parts.network.remark("The angle limits of phase shifters are left out", f"{row.name} ({angle:g} degrees)")
        return math.inf
    return math.radians(angle) / abs(reactance)
