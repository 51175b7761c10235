"""pandapower's lines, transformers, impedances and switches."""

import math
from collections.abc import Iterator
from dataclasses import replace

from ..networks.network import BASE_MVA, Branch, Network
from ..networks.record import Record
from .characteristics import at_tap_position
from .json_file import JsonFile
from .transformers import reactance_and_shift, windings

_SWITCH_X = 1 / math.sqrt(1 + 0.5**2)  # of its impedance, at rundcopp's r/x of 0.5


def branches(file: JsonFile, network: Network) -> Iterator[Branch]:
    """Adds a bus for the star point of each three-winding transformer."""
    switches = file.rows("switch")
    opened = [(row.text("et"), row.text("element"), file.bus(row)) for row in switches if not row.flag("closed", True)]
    cut = {(kind, element) for kind, element, _ in opened}
    for row in file.rows("line"):
        voltage, parallel = file.voltage(row, "from_bus"), row.positive("parallel", 1.0)
        reactance = row.number("x_ohm_per_km") * row.number("length_km") / parallel * BASE_MVA / voltage**2
        limit = _limit(row, math.sqrt(3) * voltage * row.bound("max_i_ka", math.inf))
        running = row.flag("in_service", True) and ("l", row.name) not in cut
        ends = file.bus(row, "from_bus"), file.bus(row, "to_bus")
        yield Branch(f"line_{row.name}", *ends, reactance, limit, 0.0, running)
    for row in file.rows("trafo"):
        voltages = file.voltage(row, "hv_bus"), file.voltage(row, "lv_bus")
        reactance, shift = reactance_and_shift(file, at_tap_position(file, row), *voltages)
        running = row.flag("in_service", True) and ("t", row.name) not in cut
        ends = file.bus(row, "hv_bus"), file.bus(row, "lv_bus")
        yield Branch(f"trafo_{row.name}", *ends, reactance, _limit(row, row.number("sn_mva")), shift, running)
    for row in file.rows("trafo3w"):
        star, high = f"trafo3w_{row.name}", file.voltage(row, "hv_bus")
        network.buses[star] = replace(network.buses[file.bus(row, "hv_bus")])
        network.remark("Three-winding transformers are three branches and a bus at their star point", star)
        if file.is_before_3 and row.flag("tap_at_star_point", False) and row.has("tap_side"):
            text = "Taps at a star point act as in pandapower 2, which wrote the file; version 3 does otherwise"
            network.remark(text, star)
        for side, winding in windings(at_tap_position(file, row), file.is_before_3).items():
            bus = file.bus(row, f"{side}_bus")
            reactance, shift = reactance_and_shift(file, winding, high, file.voltage(row, f"{side}_bus"))
            running = row.flag("in_service", True) and ("t3", row.name, bus) not in opened
            ends = (bus, star) if side == "hv" else (star, bus)
            yield Branch(f"{star}_{side}", *ends, reactance, _limit(winding, winding.number("sn_mva")), shift, running)
    for row in file.rows("impedance"):
        size, ends = row.positive("sn_mva"), (file.bus(row, "from_bus"), file.bus(row, "to_bus"))
        reactance = row.number("xft_pu") * BASE_MVA / size
        yield Branch(f"impedance_{row.name}", *ends, reactance, size, 0.0, row.flag("in_service", True))
    for row in switches:
        if row.text("et") == "b":
            reactance = max(row.number("z_ohm", 0.0), 0.0) * _SWITCH_X * BASE_MVA / file.voltage(row) ** 2
            ends = file.bus(row), file.bus(row, "element")
            yield Branch(f"switch_{row.name}", *ends, reactance, in_service=row.flag("closed", True))


def _limit(row: Record, rating: float) -> float:
    """In pandapower, a branch with no max_loading_percent, or with a limit of 0, is unlimited."""
    share = row.number("max_loading_percent", 0.0) / 100 * row.number("df", 1.0) * row.number("parallel", 1.0)
    if share < 0 or rating < 0:
        raise row.error("max_loading_percent", "must not give a negative limit")
    return share * rating if share and rating else math.inf
