"""pandapower's transformers in its T model, each as a reactance and a phase shift."""

import cmath
import math
from typing import Any

from ..networks.network import BASE_MVA
from ..networks.record import Record, other_side
from .json_file import JsonFile

SIDES = ("hv", "mv", "lv")


def reactance_and_shift(file: JsonFile, row: Record, bus_hv: float, bus_lv: float) -> tuple[float, float]:
    """The buses' voltages are in kV. The reactance includes the ratio."""
    rated = {side: row.positive(f"vn_{side}_kv") for side in ("hv", "lv")}
    shift, source = row.number("shift_degree", 0.0), row
    for tap in ("tap", "tap2"):
        side = row.text(f"{tap}_side", "")
        if tap == "tap" and row.flag("tap_dependency_table", False):
            source = _characteristic(file, row)
            ratio, angle = source.positive("voltage_ratio"), source.number("angle_deg")
        else:
            ratio, angle = _tap(row, tap)
        if side in rated:
            rated[side] *= ratio
            shift += angle if side == "hv" else -angle
    size, parallel = row.positive("sn_mva"), row.positive("parallel", 1.0)
    base = (rated["lv"] / bus_lv) ** 2 * BASE_MVA / parallel
    whole, real = (source.number(key) / 100 / size * base for key in ("vk_percent", "vkr_percent"))
    if abs(real) > abs(whole):
        raise source.error("vkr_percent", "is above vk_percent")
    series = complex(real, math.copysign(other_side(whole, real), whole))
    iron = row.number("pfe_kw", 0.0) / 1000
    shunt = complex(iron, -other_side(row.number("i0_percent", 0.0) / 100 * size, iron)) / base
    upper = complex(
        series.real * row.number("leakage_resistance_ratio_hv", 0.5),
        series.imag * row.number("leakage_reactance_ratio_hv", 0.5),
    )
    across = series + upper * (series - upper) * shunt
    return across.imag * (rated["hv"] / rated["lv"]) / (bus_hv / bus_lv), shift


def _characteristic(file: JsonFile, row: Record) -> Record:
    wanted = row.number("id_characteristic_table"), row.number("tap_pos")
    for entry in file.rows("trafo_characteristic_table"):
        if (entry.number("id_characteristic"), entry.number("step")) == wanted:
            return entry
    raise row.error("tap_pos", "trafo_characteristic_table has no row for this step")


def _steps(row: Record, tap: str) -> float:
    given = row.has(f"{tap}_pos") and row.has(f"{tap}_neutral")
    return row.number(f"{tap}_pos") - row.number(f"{tap}_neutral") if given else 0.0


def _tap(row: Record, tap: str) -> tuple[float, float]:
    """What a tap changer does to its side's voltage: a ratio, and an angle in degrees."""
    steps, share = _steps(row, tap), row.number(f"{tap}_step_percent", 0.0) / 100
    degrees = row.number(f"{tap}_step_degree", 0.0)
    if f"{tap}_changer_type" in row.cells:
        kind = row.text(f"{tap}_changer_type", "")
    else:  # before version 3
        kind = "Ideal" if row.flag(f"{tap}_phase_shifter", False) else "Ratio"
    if kind == "Ideal":
        if not degrees and abs(steps * share) > 2:
            raise row.error(f"{tap}_step_percent", "gives no angle at this tap position")
        return 1.0, steps * degrees if degrees else 2 * math.degrees(math.asin(steps * share / 2))
    if kind in ("Ratio", "Symmetrical"):
        voltage = 1 + cmath.rect(steps * share, math.radians(degrees))
        if voltage.real <= 0:
            raise row.error(f"{tap}_pos", "leaves no voltage")
        return abs(voltage), math.degrees(cmath.phase(voltage))
    return 1.0, 0.0


def windings(row: Record, before_3: bool) -> dict[str, Record]:
    """A three-winding transformer as three with two, which meet at a star point on the high voltage."""
    if row.flag("tap_dependency_table", False):
        raise row.error("tap_dependency_table", "is not read for three-winding transformers")
    sizes = [row.positive(f"sn_{side}_mva") for side in SIDES]
    # vk_hv is measured from hv to mv, vk_mv from mv to lv, and vk_lv from lv to hv.
    pairs = []
    for at, side in enumerate(SIDES):
        whole, real = row.number(f"vk_{side}_percent"), row.number(f"vkr_{side}_percent")
        pairs.append(complex(real, other_side(whole, real)) / min(sizes[at], sizes[(at + 1) % 3]))
    found = {}
    for at, side in enumerate(SIDES):
        own = sizes[at] * (pairs[at] + pairs[at - 1] - pairs[at - 2]) / 2
        cells: dict[str, Any] = {
            "sn_mva": sizes[at],
            "vk_percent": math.copysign(abs(own), own.imag),
            "vkr_percent": own.real,
            "vn_hv_kv": row.positive("vn_hv_kv"),
            "vn_lv_kv": row.positive(f"vn_{side}_kv"),
            "shift_degree": row.number(f"shift_{side}_degree", 0.0),
            "max_loading_percent": row.cells.get("max_loading_percent"),
        }
        if side == row.text("loss_side", "hv"):
            cells |= {key: row.number(key, 0.0) for key in ("pfe_kw", "i0_percent")}
        if side == row.text("tap_side", ""):
            cells |= _winding_tap(row, side, before_3)
        found[side] = Record(row.origin, row.name, cells)
    return found


def _winding_tap(row: Record, side: str, before_3: bool) -> dict[str, Any]:
    cells = {key: value for key, value in row.cells.items() if key.startswith("tap_")}
    at_star = row.flag("tap_at_star_point", False)
    cells["tap_side"] = "hv" if (side == "hv") != at_star else "lv"
    if at_star and before_3:
        # It only turns the step around, and not even that with no tap_step_degree.
        cells["tap_step_degree"] = row.number("tap_step_degree", -180.0) + 180
    elif at_star:
        # With no tap_step_degree, pandapower's own sum is NaN, and the tap does nothing.
        share = row.number("tap_step_percent", 0.0) / 100 if row.has("tap_step_degree") else 0.0
        step = cmath.rect(share, math.radians(row.number("tap_step_degree", 0.0)))
        if not (voltage := 1 + step * _steps(row, "tap")):
            raise row.error("tap_pos", "leaves no voltage")
        size, angle = cmath.polar(step / voltage)
        cells |= {"tap_step_percent": 100 * size, "tap_step_degree": math.degrees(angle) - 180}
    return cells
