"""Writes the made-up networks in pypsa/, and PyPSA's answers. Run it in an environment with PyPSA 1.4."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

HERE = Path(__file__).parent / "pypsa"
WAVE = np.sin(np.arange(24) / 24 * 2 * np.pi + 0.3)


def grid():
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-03-01", periods=24, freq="h"))
    n.add("Bus", ["1", "2", "03"], v_nom=380, x=[7, 8, 9], y=[50, 52, 51])
    n.add("Bus", ["Süd", "5"], v_nom=110, x=[8, 9], y=[49, 48])
    n.add("LineType", "own", r_per_length=0.1, x_per_length=0.3, c_per_length=9, i_nom=1)
    n.add("Line", "1", bus0="1", bus1="2", x=30, r=3, s_nom=200, s_max_pu=0.7, num_parallel=3)
    n.add("Line", "2", bus0="2", bus1="03", type="Al/St 240/40 4-bundle 380.0", length=190, num_parallel=2, s_nom=500)
    n.add("Line", "3", bus0="1", bus1="03", x=40, s_nom=400, v_ang_max=2.4)
    n.add("Line", "off", bus0="1", bus1="03", x=4, s_nom=400, active=False)
    n.add("Line", "4", bus0="Süd", bus1="5", type="own", length=20, s_nom=60)
    n.add("Transformer", "1", bus0="1", bus1="Süd", x=0.12, s_nom=150, tap_ratio=1.08, phase_shift=3, b=-0.01)
    n.add("Transformer", "2", bus0="03", bus1="5", type="160 MVA 380/110 kV", tap_position=4, num_parallel=2)
    n.add("Generator", "coal", bus="1", p_nom=600, marginal_cost=18, marginal_cost_quadratic=0.01, carrier="coal")
    n.add("Generator", "gas", bus="03", p_nom=500, marginal_cost=55, p_min_pu=0.05, p_max_pu=0.9, carrier="gas")
    n.add("Generator", "chp", bus="5", p_nom=150, marginal_cost=70, p_min_pu=0.1 + 0.05 * WAVE, carrier="gas")
    n.add("Generator", "ridge", bus="1", p_nom=300, p_max_pu=0.5 + 0.4 * WAVE, carrier="wind", marginal_cost=1)
    n.add("Generator", "coast", bus="2", p_nom=120, p_max_pu=0.5 - 0.3 * WAVE, carrier="wind")
    n.add("Generator", "gone", bus="03", p_nom=500, active=False)
    n.add("Generator", "buyer", bus="2", p_nom=40, sign=-1, marginal_cost=-45, marginal_cost_quadratic=0.1)
    n.add("Generator", "kW", bus="Süd", p_nom=30_000, sign=1e-3, marginal_cost=0.04)
    n.add("Generator", "set", bus="2", p_nom=50, marginal_cost=90, p_set=np.where(WAVE > 0, 12, np.nan))
    n.add("Load", "town", bus="03", p_set=330 + 120 * WAVE)
    n.add("Load", "mill", bus="03", p_set=41)
    n.add("Load", "roof", bus="2", p_set=13, sign=1)
    n.add("Load", "city", bus="2", p_set=170 - 60 * WAVE)
    n.add("Load", "farm", bus="5", p_set=110)
    n.add("Load", "shut", bus="5", p_set=900, active=False)
    return n


def zones(snapshots):
    n = pypsa.Network()
    n.set_snapshots(snapshots)
    n.add("Bus", ["a", "b", "c"], v_nom=220)
    for bus, price, load in zip("abc", (10, 30, 50), (50, 120, 160), strict=True):
        n.add("Generator", bus, bus=bus, p_nom=500, marginal_cost=price, marginal_cost_quadratic=0.05)
        n.add("Load", bus, bus=bus, p_set=load * (1 + 0.8 * WAVE[:: 24 // len(snapshots)]))
    return n


def radial_links():
    n = zones(pd.date_range("2030-01-01", periods=8, freq="3h"))
    n.snapshot_weightings.loc[:, :] = 3
    n.add("Link", "ab", bus0="a", bus1="b", p_nom=190)
    n.add("Link", "ba", bus0="b", bus1="a", p_nom=30)
    n.add("Link", "cb", bus0="c", bus1="b", p_nom=200, p_min_pu=-0.8)
    return n


def meshed_links():
    n = zones(range(6))
    n.add("Line", "ab", bus0="a", bus1="b", x=10, s_nom=60)
    n.add("Line", "bc", bus0="b", bus1="c", x=10, s_nom=70)
    n.add("Link", "ac", bus0="a", bus1="c", p_nom=170, efficiency=0.95, marginal_cost=2)
    return n


def solved():
    n = pypsa.Network()
    n.add("Bus", ["a", "b", "c"], carrier="DC", v_nom=300)
    n.add("Line", ["ab", "bc"], bus0=["a", "b"], bus1=["b", "c"], r=[2, 3], x=[9, 1], s_nom=500)
    n.add("Line", "ac", bus0="a", bus1="c", r=4, x=1, s_nom=5, s_nom_extendable=True, s_nom_max=60, capital_cost=1)
    n.add("Generator", "new", bus="a", p_nom_extendable=True, capital_cost=3, marginal_cost=5)
    n.add("Generator", "sun", bus="b", p_nom_extendable=True, p_nom_max=20, capital_cost=1)
    n.add("Generator", "never", bus="c", p_nom=99, p_nom_extendable=True, capital_cost=999)
    n.add("Generator", "old", bus="c", p_nom=400, marginal_cost=60)
    n.add("Load", "c", bus="c", p_set=250)
    n.optimize()
    return n


def steps():
    n = pypsa.Network()
    n.add("Bus", "a")
    n.add("Generator", "steps", bus="a", p_nom=100, marginal_cost={0.0: 0.0, 0.3: 10.0, 0.6: 25.0, 1.0: 45.0})
    n.add("Generator", "short", bus="a", p_nom=50, marginal_cost={0.0: 0.0, 0.5: 5.0, 1.0: 35.0})
    n.add("Load", "a", bus="a", p_set=70)
    return n


def day():
    n = zones(range(24))
    n.generators["marginal_cost_quadratic"] = 0.0
    n.generators["p_nom"] = [150, 110, 500]
    n.add("Line", ["ab", "bc"], bus0=["a", "b"], bus1=["b", "c"], x=10, s_nom=[80, 140])
    n.add("Generator", "peak", bus="b", p_nom=200, marginal_cost=95)
    return n


def stored():
    n = day()
    n.generators["marginal_cost_quadratic"] = 0.02
    n.snapshot_weightings["stores"] = 2.0
    n.generators.loc["a", ["ramp_limit_up", "ramp_limit_down"]] = 0.04, 0.02
    n.generators.loc["b", "ramp_limit_down"] = 0.1
    lossy = {"efficiency_store": 0.9, "efficiency_dispatch": 0.85, "standing_loss": 0.01}
    n.add("StorageUnit", "pump", bus="c", p_nom=25, max_hours=8, marginal_cost=3, state_of_charge_initial=150, **lossy)
    n.add("StorageUnit", "a", bus="a", p_nom=10, max_hours=6, cyclic_state_of_charge=True, **lossy)
    n.add("StorageUnit", "dam", bus="b", p_nom=12, max_hours=3, p_min_pu=0, inflow=9 - 7 * WAVE, spill_cost=1, **lossy)
    n.add("Bus", "tank", carrier="H2")
    n.add("Store", "tank", bus="tank", e_nom=300, e_initial=100, e_min_pu=0.1, marginal_cost=4)
    n.add("Load", "tank", bus="tank", p_set=4)
    n.add("Link", "electrolysis", bus0="a", bus1="tank", p_nom=15, efficiency=0.7)
    n.add("Link", "ab", bus0="a", bus1="c", p_nom=20, p_set=5 + 3 * WAVE, efficiency=0.9, marginal_cost=1)
    return n


def committed():
    """PyPSA gives no prices where there are integers."""
    n = day()
    unit = {"committable": True, "p_min_pu": 0.4, "p_nom": 60}
    costs = {"start_up_cost": 300, "shut_down_cost": 70, "stand_by_cost": 40}
    n.add("Generator", "coal", bus="c", marginal_cost=35, min_down_time=3, **unit, **costs)
    n.add("Generator", "oil", bus="b", marginal_cost=120, min_up_time=4, **unit)
    n.add("Generator", "cold", bus="b", marginal_cost=25, min_down_time=5, down_time_before=2, **unit)
    n.add("Generator", "slow", bus="c", marginal_cost=42, ramp_limit_up=0.2, ramp_limit_down=0.1, **unit)
    edges = {"ramp_limit_start_up": 0.5, "ramp_limit_shut_down": 0.45, "up_time_before": 0}
    n.add("Generator", "shy", bus="c", marginal_cost=33, **unit, **edges)
    return n


def simplified():
    """Its answer is that of the same network with the simplifications that the import lists."""
    n = zones(range(4))
    n.add("Line", ["ab", "bc"], bus0=["a", "b"], bus1=["b", "c"], x=10, s_nom=60)
    n.add("Generator", "fuel", bus="b", p_nom=20, marginal_cost=[10, 20, 30, 40], e_sum_max=30)
    n.add("Link", "ac", bus0="a", bus1="c", p_nom=20, p_max_pu=[1, 1, 0.5, 0.5], ramp_limit_up=0.1)
    n.add("GlobalConstraint", "co2", sense="<=", constant=1000)
    return n


def simplify(n):
    for kind, name in ("GlobalConstraint", "co2"), ("Generator", "fuel"), ("Link", "ac"):
        n.remove(kind, name)
    n.add("Generator", "fuel", bus="b", p_nom=20, marginal_cost=25)
    n.add("Link", "ac", bus0="a", bus1="c", p_nom=15)


shutil.rmtree(HERE, ignore_errors=True)
HERE.mkdir()
answers = {}
for make in (grid, radial_links, meshed_links, solved, steps, stored, committed, simplified):
    n, name = make(), make.__name__
    n.export_to_csv_folder(HERE / name)
    for path in (HERE / name).glob("*.json"):
        path.unlink()
    if make in (grid, steps):
        n.export_to_netcdf(HERE / f"{name}.nc")
    if make is simplified:
        simplify(n)
    if make is solved:
        n.optimize.fix_optimal_capacities()
    assert n.optimize(solver_options={"qp_regularization_value": 0, "mip_rel_gap": 0}) == ("ok", "optimal")
    prices = {} if make is committed else n.buses_t.marginal_price.round(4).to_dict("list")
    answers[name] = {"cost": n.objective, "lmp": prices, "snapshots": len(n.snapshots)}
(HERE / "answers.json").write_text(json.dumps(answers) + "\n")
