"""Writes the made-up networks in pandapower/, and rundcopp's answers. Run it in an environment with pandapower 3.5."""

import json
from pathlib import Path

import pandapower as pp
import pandas as pd

HERE = Path(__file__).parent / "pandapower"


def line(net, start, end, km, amps=1.0, **more):
    return pp.create_line_from_parameters(net, start, end, km, 0.05, 0.35, 9, amps, **more)


def plant(net, bus, most, price, square=0.0, **more):
    index = pp.create_gen(net, bus, 0, min_p_mw=0, max_p_mw=most, controllable=True, **more)
    pp.create_poly_cost(net, index, "gen", price, cp2_eur_per_mw2=square)


def grid():
    net = pp.create_empty_network(sn_mva=10, add_stdtypes=False)
    for index, kv in {3: 220, 7: 220, 20: 220, 21: 220, 22: 220, 40: 110, 41: 110, 55: 20, 90: 110, 91: 110}.items():
        pp.create_bus(net, kv, index=index, geodata=(index, index % 7), in_service=index != 91)
    pp.create_ext_grid(net, 3, min_p_mw=-50, max_p_mw=600)
    pp.create_poly_cost(net, 0, "ext_grid", 20, cp0_eur=100, cp2_eur_per_mw2=0.01)
    line(net, 3, 7, 80, 0.2, parallel=2, df=0.9, max_loading_percent=80, index=4)
    line(net, 7, 20, 50)
    line(net, 3, 21, 140, max_loading_percent=100)
    line(net, 3, 20, 5, in_service=False)
    pp.create_switch(net, 7, line(net, 3, 7, 5), "l", closed=False)
    line(net, 40, 41, 30, 0.25, max_loading_percent=100)
    line(net, 41, 91, 3)
    pp.create_switch(net, 20, 21, "b")
    pp.create_switch(net, 21, 22, "b", z_ohm=9)
    pp.create_switch(net, 41, 90, "b", closed=False)
    pp.create_impedance(net, 7, 22, 0.001, 0.08, 90)
    tap = {"tap_neutral": 1, "tap_pos": 4, "tap_step_percent": 1.5, "tap_changer_type": "Ratio"}
    two = {"sn_mva": 60, "vn_hv_kv": 225, "vn_lv_kv": 115, "vkr_percent": 0.9, "vk_percent": 12, "pfe_kw": 90}
    two |= {"i0_percent": 3, "max_loading_percent": 90}
    add = pp.create_transformer_from_parameters
    add(net, 3, 40, **two, **tap, tap_side="hv", parallel=2, shift_degree=2, df=0.95)
    add(net, 22, 41, **two, **tap, tap_side="lv", tap_step_degree=40)
    add(net, 7, 41, **two, **tap | {"tap_changer_type": "Ideal", "tap_step_percent": 0.5}, tap_side="lv")
    pp.create_switch(net, 3, add(net, 3, 41, **two), "t", closed=False)
    for side, star, high, middle in ("mv", False, 7, 40), ("hv", True, 20, 41):
        pp.create_transformer3w_from_parameters(
            net, high, middle, 55, 220, 112, 21, 80, 50, 30, 11, 7, 14, 0.3, 0.3, 0.4, 40, 0.9, shift_lv_degree=1,
            tap_side=side, tap_at_star_point=star, tap_step_degree=0, max_loading_percent=100, **tap,
        )  # fmt: skip
    plant(net, 20, 300, 45, 0.03, index=5, type="gas")
    plant(net, 41, 200, 60, 0.05, name="Peaker", type="gas")
    plant(net, 55, 60, 50, 0.2)
    pp.create_gen(net, 7, 15, controllable=False, scaling=0.5, min_p_mw=0, max_p_mw=50)
    pp.create_gen(net, 7, 500, in_service=False, min_p_mw=0, max_p_mw=500)
    pp.create_sgen(net, 40, 30, scaling=0.6, type="WP", controllable=False)
    pp.create_sgen(net, 22, 0, min_p_mw=0, max_p_mw=25, controllable=True, type="WP")
    pp.create_poly_cost(net, 1, "sgen", 2)
    for bus, power in (7, 120), (7, 30), (21, 140), (41, 130), (40, 40), (55, 20), (90, 11), (91, 12):
        pp.create_load(net, bus, power, scaling=1.1, controllable=False)
    pp.create_load(net, 7, 999, in_service=False, controllable=False)
    buyer = pp.create_load(net, 20, 5, min_p_mw=2, max_p_mw=80, controllable=True)
    pp.create_poly_cost(net, buyer, "load", -70, cp2_eur_per_mw2=-0.3, cp0_eur=8)
    pp.create_storage(net, 40, 4, 100, controllable=False)
    pp.create_shunt(net, 41, 1, p_mw=2, vn_kv=100, step=2, max_step=3)
    pp.create_ward(net, 21, 3, 0, 2, 0)
    pp.create_motor(net, 55, 2, 0.9, efficiency_percent=90, loading_percent=70)
    return net


def steps():
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 4, 110)
    pp.create_gen(net, 0, 0, slack=True, min_p_mw=10, max_p_mw=150, controllable=True)
    pp.create_pwl_cost(net, 0, "gen", [[10, 40, 12], [40, 70, 19], [70, 90, 26]])
    pp.create_gen(net, 2, 0, min_p_mw=0, max_p_mw=200, controllable=True)
    pp.create_poly_cost(net, 1, "gen", 41, cp0_eur=500)
    pp.create_load(net, 2, 150, controllable=False)
    pp.create_load(net, 1, 0, min_p_mw=0, max_p_mw=20, controllable=True)
    pp.create_pwl_cost(net, 1, "load", [[0, 20, -60]])
    for start, end in (0, 1), (1, 2), (0, 2):
        line(net, start, end, 20, 0.35, max_loading_percent=100)
    pp.create_bus(net, 20, index=9)
    pp.create_load(net, 9, 7, controllable=False)
    net.trafo_characteristic_table = pd.DataFrame(
        {"id_characteristic": 0, "step": [0, 1], "voltage_ratio": [1, 1.04], "angle_deg": [0, 2.0]}
        | {"vk_percent": [10, 15.0], "vkr_percent": 0.4}
    )
    for bus, table in (0, True), (2, False):
        pp.create_transformer_from_parameters(
            net, bus, 9, 40, 110, 20, 0.3, 10, 0, 0, tap_side="hv", tap_neutral=0, tap_pos=1, tap_changer_type="Ratio",
            tap_step_percent=1, tap_dependency_table=table, id_characteristic_table=0 if table else None,
        )  # fmt: skip
    return net


def dc_lines():
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 3, 220)
    for bus, price in (0, 10), (2, 40):
        index = pp.create_ext_grid(net, bus, min_p_mw=0, max_p_mw=900)
        pp.create_poly_cost(net, index, "ext_grid", price, cp2_eur_per_mw2=0.04)
    plant(net, 1, 400, 25, 0.05)
    pp.create_loads(net, [1, 2], [260, 120], controllable=False)
    line(net, 0, 1, 60, 0.2, max_loading_percent=100)
    pp.create_dcline(net, 0, 1, 10, 3, 1.5, 1, 1, max_p_mw=250)
    pp.create_poly_cost(net, 0, "dcline", 1.5)
    pp.create_dcline(net, 2, 1, -10, 0, 0, 1, 1, max_p_mw=50)
    return net


def without_empty_tables(text):
    """They are nine tenths of a small file."""
    top = json.loads(text)
    tables = top["_object"].items()
    top["_object"] = {key: table for key, table in tables if key == "tcsc" or '"data":[]' not in str(table)}
    return json.dumps(top, indent=1) + "\n"


HERE.mkdir(exist_ok=True)
answers = {}
for make in (grid, steps, dc_lines):
    net = make()
    (HERE / f"{make.__name__}.json").write_text(without_empty_tables(pp.to_json(net)))
    pp.rundcopp(net)
    supplied = net.res_bus.dropna(subset="va_degree")
    answers[make.__name__] = {
        "cost": net.res_cost,
        "lmp": {bus: [round(price, 4)] for bus, price in supplied.lam_p.items()},
        "flow": {f"line_{index}": round(flow, 4) for index, flow in net.res_line.p_from_mw.dropna().items()},
    }
(HERE / "answers.json").write_text(json.dumps(answers) + "\n")
