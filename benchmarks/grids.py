"""The benchmarks' scenarios: wind producers and firms on PGLib-OPF's grids, and on RTS-GMLC."""

import json
import re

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


def write_markups(cases, folder, count):
    """`case500_goc`, where three firms share its `count` largest units, and mark each up by up to $30/MWh."""
    scenario = load_scenario(cases.resolve() / GRIDS["grid500"][0])
    units = sorted(scenario.generators, key=lambda g: (-g.max, g.name))[:count]
    changes = {f"generators.{g.name}": {"owner": f"Firm{i % 3}", "markup": [0, 30]} for i, g in enumerate(units)}
    return scenario.with_overrides(changes).save(folder / f"markups-{count}")


def small_cases(cases):
    """The PGLib-OPF cases of up to 500 buses, smallest first."""
    buses = {path: int(re.search(r"case(\d+)", path.name)[1]) for path in cases.glob("pglib_opf_case*.m")}
    return sorted((path for path in buses if buses[path] <= 500), key=lambda path: (buses[path], path.name))
