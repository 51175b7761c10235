"""PyPSA's side of `security.py`, which runs it in PyPSA's own environment: GIVEN.json in, FOUND.json out."""

import json
import logging
import sys
import time
import warnings
from pathlib import Path

import pandas as pd
import pypsa

PLENTY = 1e5  # MW


def network(given):
    n, buses = pypsa.Network(), pd.Index([f"bus {b}" for b in range(len(given["load"]))])
    (names, start, end, reactance, limit), offers = given["lines"], pd.DataFrame(given["offers"]).set_index("name")
    n.add("Bus", buses)
    n.add("Line", names, bus0=buses[start].tolist(), bus1=buses[end].tolist(), x=reactance, s_nom=limit)
    n.add("Load", buses, bus=buses, p_set=given["load"])
    size = offers["max"].clip(lower=1)
    n.add(
        "Generator", offers.index, bus=buses[offers.bus].tolist(), p_nom=size, p_min_pu=offers["min"] / size,
        p_max_pu=offers["max"] / size, marginal_cost=offers.beta, marginal_cost_quadratic=offers.alpha / 2,
    )  # fmt: skip
    for suffix, least, most, price in ((" shed", 0, 1, given["cap"]), (" spill", -1, 0, given["floor"])):
        n.add(
            "Generator",
            buses,
            suffix=suffix,
            bus=buses,
            p_nom=PLENTY,
            p_min_pu=least,
            p_max_pu=most,
            marginal_cost=price,
        )
    return n


def solved(given, outages):
    n, began = network(given), time.process_time()
    status = n.optimize.optimize_security_constrained(
        branch_outages=pd.Index(outages), solver_options={"threads": 1, "output_flag": False}, io_api="direct"
    )
    assert status[0] == "ok", status
    return {
        "seconds": time.process_time() - began,
        "cost": n.objective,
        "lmp": n.buses_t.marginal_price.iloc[0].tolist(),
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    given = json.loads(Path(sys.argv[1]).read_text())
    solved(given, given["outages"][:1])  # the warm-up
    Path(sys.argv[2]).write_text(json.dumps({"version": pypsa.__version__} | solved(given, given["outages"])))
