"""The benchmarks' scenarios: wind producers at the largest loads of three PGLib-OPF grids."""

import json

import numpy as np

from gridnash.scenarios import import_rts_gmlc, load_scenario

GRIDS = {  # case, producers, each one's mean in MW
    "grid118": ("pglib_opf_case118_ieee.m", 6, 106),
    "grid500": ("pglib_opf_case500_goc.m", 10, 267),
    "grid2000": ("pglib_opf_case2000_goc.m", 20, 120),
}


def write_grid(name, cases, folder, times=1):
    """Write a scenario file and return its path. With `times`, that many more producers share the same wind."""
    case, count, mean = GRIDS[name]
    buses = load_scenario(cases / case).buses
    largest = np.argsort([-bus.load for bus in buses], kind="stable")[: count * times]
    scenario = {
        "format": 1,
        "name": name,
        "grid": {"matpower": str((cases / case).resolve()), "min_alpha": 0.02, "ramp_share": 0.2},
        "producers": [
            {"name": f"W{buses[b].id}", "bus": buses[b].id, "mean": mean / times, "std": 0.15 * mean / times}
            for b in largest
        ],
        "uncertainty": {"correlation": 0.3},
        "market": {"commitment_range": [0, 2]},
    }
    path = folder / f"{name}-{times}.json"
    path.write_text(json.dumps(scenario))
    return path


def write_firms(rts_gmlc, folder):
    """RTS-GMLC, where a firm in each area marks up its three largest steam or combined-cycle units by up to $30/MWh."""
    import_rts_gmlc(rts_gmlc, folder / "base")
    scenario, changes = load_scenario(folder / "base"), {}
    for area in "123":
        units = [g for g in scenario.generators if g.name[0] == area and g.name.split("_")[1] in ("CC", "STEAM")]
        for unit in sorted(units, key=lambda g: (-g.max, g.name))[:3]:
            changes[f"generators.{unit.name}"] = {"owner": f"Firm{area}", "markup": [0, 30]}
    return scenario.with_overrides(changes).save(folder)
