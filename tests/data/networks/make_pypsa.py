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


def joined():
    """Its answer is that of the same network without what joins its hours."""
    n = zones(range(4))
    n.add("Line", ["ab", "bc"], bus0=["a", "b"], bus1=["b", "c"], x=10, s_nom=60)
    n.add("Generator", "coal", bus="c", p_nom=80, marginal_cost=52, p_min_pu=0.5, committable=True, start_up_cost=900)
    n.add("Generator", "slow", bus="b", p_nom=90, marginal_cost=33, ramp_limit_up=0.1, e_sum_max=100)
    n.add("Generator", "fuel", bus="b", p_nom=20, marginal_cost=[10, 20, 30, 40])
    n.add("StorageUnit", "dam", bus="c", p_nom=25, max_hours=4)
    n.add("Bus", "tank", carrier="H2")
    n.add("Store", "tank", bus="tank", e_nom=700)
    n.add("Link", "electrolysis", bus0="a", bus1="tank", p_nom=15, efficiency=0.7)
    n.add("GlobalConstraint", "co2", sense="<=", constant=1000)
    return n


def unjoin(n):
    for kind, name in ("StorageUnit", "dam"), ("Store", "tank"), ("Link", "electrolysis"), ("Bus", "tank"):
        n.remove(kind, name)
    n.remove("GlobalConstraint", "co2")
    n.remove("Generator", ["coal", "slow", "fuel"])
    n.add("Generator", ["coal", "slow", "fuel"], bus=["c", "b", "b"], p_nom=[80, 90, 20], marginal_cost=[52, 33, 25])


shutil.rmtree(HERE, ignore_errors=True)
HERE.mkdir()
answers = {}
for make in (grid, radial_links, meshed_links, solved, steps, joined):
    n, name = make(), make.__name__
    n.export_to_csv_folder(HERE / name)
    if make in (grid, steps, joined):
        n.export_to_netcdf(HERE / f"{name}.nc")
    if make is joined:
        unjoin(n)
    if make is solved:
        n.optimize.fix_optimal_capacities()
    assert n.optimize(solver_options={"qp_regularization_value": 0}) == ("ok", "optimal")
    answers[name] = {"cost": n.objective, "lmp": n.buses_t.marginal_price.round(4).to_dict("list")}
(HERE / "answers.json").write_text(json.dumps(answers) + "\n")
