"""Record what the installed release promises. Run it once for each release: python pin.py NAME

It writes NAME.json, the release's surface, and NAME.zip, folders as the release stored them. Each run is there twice:
stopped in `runs/`, and played to the end in `unbroken/`. Earlier archives stay, so `store_folders` writes only what
they lack. Runs in `runs/` are compared row by row, so their strategies must not search.
"""

import contextlib
import dataclasses
import json
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import surface

from gridnash.agents import list_strategies
from gridnash.analysis import Effort, compare_designs, run_study, screen, simulate
from gridnash.scenarios import load_scenario, presets

FEW = {"uncertainty.samples": 128}
LIMITS = [{"day": 2, "line": "L12", "limit": 20}, {"day": 3, "line": "L12", "limit": 30}]
FOR_CONTRIBUTORS = ("architecture", "contributing", "kernel")  # what these pages name is no promise
IN_DOCSTRINGS = ("analysis.Effort.suited_to",)  # promised there, and not in the manual
OWN_STRATEGY = """from gridnash.agents import Strategy


class Prober(Strategy):
    def __init__(self):
        self.extra, self.sign = 0.0, None

    def commit(self, seen):
        self.sign = float(self.rng.choice([-1, 1]))
        return seen.clip(seen.mean + self.extra + self.sign)

    def learn(self, settlement):
        self.extra += 0.001 * self.sign * settlement.rt_payment
        self.sign = None
"""


def joined_days():
    """Costs are strictly convex and the gap is 0, so that any correct solver gives the same rows."""
    hours = pd.date_range("2024-03-01", periods=96, freq="h")
    load = 260 + 150 * np.sin(np.arange(96) / 3.1)
    pd.DataFrame({"a": load}, hours).rename_axis("time").round(2).to_csv("load.csv")
    coal = {"name": "coal", "alpha": 0.05, "beta": 20, "min": 0, "max": 200, "hourly_ramp": 40, "markup": [0, 9]}
    turbine = {"name": "turbine", "alpha": 0.1, "beta": 35, "min": 30, "max": 90, "constant": 150}
    turbine |= {"committable": True, "startup_cost": 400, "min_up": 5, "min_down": 4}
    gas = {"name": "gas", "alpha": 0.2, "beta": 45, "min": 0, "max": 400}
    strategies = {"wind": {"name": "adaptive", "batch": 10}, "sun": "exp3", "tide": "prober.py:Prober"}
    content = {
        "name": "joined",
        "grid": {"buses": [{"id": "a"}]},
        "generators": [row | {"bus": "a"} for row in (coal | {"strategy": "adaptive"}, turbine, gas)],
        "producers": [{"name": n, "bus": "a", "mean": 20, "std": 3, "strategy": s} for n, s in strategies.items()],
        "storage": [{"name": "cell", "bus": "a", "power": 20, "energy": 90, "charge_efficiency": 0.9}],
        "series": {"load": "load.csv"},
        "market": {"mip_gap": 0},
    }
    return load_scenario(content, allow_code=True)


def store_folders(root):
    Path("prober.py").write_text(OWN_STRATEGY)
    rules = {"market.real_time": "zonal", "market.imbalance": "dual", "market.deviation_fee": 2}
    runs = {
        "firms": (load_scenario("portfolio"), "adaptive:batch=10", 25, 60),
        "demands": (load_scenario("cournot", {"market.pricing": "pay-as-bid"}), "exp3", 5, 12),
        "redispatch": (load_scenario("inc-dec", rules), "roth-erev", 3, 8),
        "joined": (joined_days(), None, 2, 4),
    }
    for name, (scenario, strategy, *days) in runs.items():
        for folder, count in zip(("runs", "unbroken"), days, strict=True):
            simulate(scenario, root / folder / name, days=count, strategy=strategy, seed=5)
    firms, mixed = load_scenario("three-bus"), load_scenario("no-equilibrium", FEW)
    run_study(firms, root / "study-firms", days=3, strategy="best-response")
    run_study(mixed, root / "study-mixed", days=3, strategy="oracle")
    screen(firms.with_overrides({"events": LIMITS}), root / "screen", days=2, workers=1)
    screen(mixed, root / "screen-mixed", workers=1)
    compare_designs(firms, {"today": {}, "tight": {"lines.L12.limit": 20}}, out=root / "designs", workers=1)


def documented(line, manual):
    """A class's member is promised only if the manual names it."""
    member = re.match(r"[\w.]*\.[A-Z]\w*\.(\w+)", line)
    if not member or line.startswith(IN_DOCSTRINGS):
        return True
    if line.startswith("iso.Market."):  # the manual says that its other methods may change
        return member[1].startswith("clear")
    return re.search(rf"([`.]|def ){member[1]}\b", manual)


if __name__ == "__main__":
    target = Path(__file__).resolve().parent / sys.argv[1]
    docs = Path(sys.modules["gridnash.cli"].__file__).parents[1] / "docs"
    manual = "".join(page.read_text() for page in docs.glob("*.md") if page.stem not in FOR_CONTRIBUTORS)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        store_folders(Path("stored"))
        shutil.make_archive(str(target), "zip", "stored")
        record = {
            "effort": dataclasses.asdict(Effort.suited_to(load_scenario("three-bus").period())),
            "python": [line for line in surface.python_names() if documented(line, manual)],
            "flags": list(surface.flags()),
            "json": {line: surface.json_keys(line) for line in surface.COMMAND_LINES},
            "fingerprints": {name: load_scenario(name).fingerprint() for name in presets()},
            "strategies": {s["name"]: {k: p["default"] for k, p in s["parameters"].items()} for s in list_strategies()},
        }
    target.with_name(target.name + ".json").write_text(json.dumps(record, indent=0, ensure_ascii=False) + "\n")
