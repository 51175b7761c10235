"""Writes the made-up network in pandapower2/, and rundcopp's answer. Run it with pandas 2 and pandapower 2.14."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
from pandapower.control import Characteristic, SplineCharacteristic

HERE = Path(__file__).parent / "pandapower2"
TAP = {"tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_step_percent": 1.5, "max_loading_percent": 100}


def taps():
    """Transformers side by side, each with a line that shows its flow."""
    net = pp.create_empty_network(add_stdtypes=False)
    high, town = pp.create_bus(net, 110), pp.create_bus(net, 20)
    pp.create_poly_cost(net, pp.create_ext_grid(net, high, min_p_mw=0, max_p_mw=500), "ext_grid", 20)
    pp.create_poly_cost(net, pp.create_gen(net, town, 0, min_p_mw=0, max_p_mw=300, controllable=True), "gen", 50)
    pp.create_load(net, town, 250)

    def feeder():
        bus = pp.create_bus(net, 20)
        pp.create_line_from_parameters(net, bus, town, 1, 0.05, 0.1, 9, 5)
        return bus

    steps, percent = [-9, -2, 3, 9], [8.0, 11.5, 12.2, 15.0]
    curves = [
        Characteristic(net, steps, percent),
        SplineCharacteristic(net, np.array(steps), np.array(percent)),
        SplineCharacteristic(net, steps, percent, interpolator_kind="Pchip"),
        SplineCharacteristic(net, steps[1:], percent[1:], kind="linear", fill_value=(9.0, 16.0)),
    ]
    for curve in curves:
        pp.create_transformer_from_parameters(
            net, high, feeder(), 25, 110, 20, 0.3, 12, 20, 0.1, tap_side="hv", tap_pos=-6, **TAP,
            tap_dependent_impedance=True, vk_percent_characteristic=curve.index,
        )  # fmt: skip
    for side, degrees in (("hv", np.nan), ("mv", 0.0), ("hv", 20.0)):
        pp.create_transformer3w_from_parameters(
            net, high, feeder(), pp.create_bus(net, 10), 110, 20, 10, 30, 25, 10,
            10.5, 11, 12, 0.3, 0.31, 0.32, 30, 0.1,
            tap_side=side, tap_pos=-4, tap_step_degree=degrees, tap_at_star_point=True, **TAP,
            tap_dependent_impedance=True, vk_hv_percent_characteristic=curves[1].index,
        )  # fmt: skip
    net.gen.loc[0, "name"], net.bus["zone"] = "Old\tworks", "north\nshore"
    return net


HERE.mkdir(exist_ok=True)
net = taps()
top = json.loads(pp.to_json(net))
top["_object"] = {key: table for key, table in top["_object"].items() if '"data":[]' not in str(table)}
(HERE / "taps.json").write_text(json.dumps(top, indent=1) + "\n")
pp.rundcopp(net)
flows = {f"line_{index}": round(flow, 4) for index, flow in net.res_line.p_from_mw.items()}
prices = {bus: [round(price, 4)] for bus, price in net.res_bus.lam_p.items()}
(HERE / "answers.json").write_text(json.dumps({"taps": {"cost": net.res_cost, "lmp": prices, "flow": flows}}) + "\n")
