"""PyPSA's side of `joined_days.py`, which runs it in PyPSA's own environment: DAYS.json in, RESULT.json out."""

import json
import logging
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa

PLENTY = 1e5  # MW


def network(day):
    n = pypsa.Network()
    n.set_snapshots(range(24))
    buses, lines = pd.Index(day["buses"]), pd.DataFrame(day["lines"]).set_index("name")
    n.add("Bus", buses)
    n.add(
        "Line", lines.index, bus0=lines.from_bus, bus1=lines.to_bus, x=lines.reactance, s_nom=lines.limit.fillna(PLENTY)
    )
    n.add("Load", buses, bus=buses, p_set=pd.DataFrame(day["load"], n.snapshots, buses))
    add_generators(n, day)
    n.add("Generator", buses, suffix=" shed", bus=buses, p_nom=PLENTY, marginal_cost=day["cap"])
    n.add(
        "Generator",
        buses,
        suffix=" spill",
        bus=buses,
        p_nom=PLENTY,
        p_min_pu=-1,
        p_max_pu=0,
        marginal_cost=day["floor"],
    )
    for store, level in zip(day["storage"], day["midnight"]["level"], strict=True):
        n.add(
            "StorageUnit", store["name"], bus=store["bus"], p_nom=store["power"], state_of_charge_initial=level,
            max_hours=store["energy"] / store["power"], efficiency_store=store["charge_efficiency"],
            efficiency_dispatch=store["discharge_efficiency"],
        )  # fmt: skip
    return n


def add_generators(n, day):
    rows, midnight = pd.DataFrame(day["generators"]).set_index("name"), day["midnight"]
    least, most = (pd.DataFrame(day[key], n.snapshots, rows.index) for key in ("min", "max"))
    size, on, hours = (
        most.max().clip(lower=1),
        np.array(midnight["on"]),
        np.minimum(midnight["hours"], 1000).astype(int),
    )
    ramp = rows.hourly_ramp.astype(float) / size
    n.add(
        "Generator", rows.index, bus=rows.bus, p_nom=size, p_min_pu=least / size, p_max_pu=most / size,
        marginal_cost=rows.beta, marginal_cost_quadratic=rows.alpha / 2, stand_by_cost=rows.constant,
        committable=rows.committable, start_up_cost=rows.startup_cost, min_up_time=rows.min_up,
        min_down_time=rows.min_down, up_time_before=hours * on, down_time_before=hours * ~on, ramp_limit_up=ramp,
        ramp_limit_down=ramp,
    )  # fmt: skip


def midnight_limits(day):
    """The storage's level at the end, and the ramps from the hour before the day."""

    def add(n, _):
        model, before = n.model, day["midnight"]
        for store in day["storage"]:
            model.add_constraints(model["StorageUnit-state_of_charge"].loc[23, store["name"]] >= store["initial"])
        ramped = [
            (row["name"], row["committable"], max(ends) - row["hourly_ramp"], min(ends) + row["hourly_ramp"])
            for row, *ends in zip(day["generators"], before["scheduled"], before["produced"], strict=True)
            if row["hourly_ramp"] is not None and ends[0] is not None
        ]
        table = pd.DataFrame(ramped, columns=["name", "switched", "low", "high"]).set_index("name")
        for switched, own in table.groupby("switched"):
            output = model["Generator-p"].loc[0, own.index]
            model.add_constraints(output <= own.high)
            if switched:
                model.add_constraints(output - model["Generator-status"].loc[0, own.index] * own.low >= 0)
            else:
                model.add_constraints(output >= own.low)

    return add


def solved(day, gap):
    n = network(day)
    began = time.process_time()
    options = {"mip_rel_gap": gap, "threads": 1, "output_flag": False}
    status = n.optimize(
        solver_name="highs", solver_options=options, io_api="direct", extra_functionality=midnight_limits(day)
    )
    assert status[0] == "ok", status
    return n.objective, time.process_time() - began


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    days = json.loads(Path(sys.argv[1]).read_text())
    solved(days[0], 1.0)  # the warm-up
    costs, seconds = zip(*(solved(day, day["gap"]) for day in days), strict=True)
    Path(sys.argv[2]).write_text(json.dumps({"version": pypsa.__version__, "costs": costs, "seconds": sum(seconds)}))
