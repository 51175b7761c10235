"""Record what the installed release promises. Run it once for each release: python pin.py NAME

It writes NAME.json, the release's surface, and NAME.zip, folders as the release stored them. Each run is there twice:
stopped in `runs/`, and played to the end in `unbroken/`.
"""

import contextlib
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
from gridnash.analysis import compare, run_study, simulate, sweep
from gridnash.scenarios import load_scenario, presets

FEW = {"uncertainty.samples": 128}
EVENTS = [
    {"day": 3, "line": "b", "limit": 80},
    {"day": 4, "until": 7, "producer": "coast", "active": False},
    {"day": 5, "until": 8, "generator": "peaker", "in_service": False},
    {"day": 6, "producer": "ridge", "strategy": "exp3"},
]
OWN_STRATEGY = """from gridnash.agents import Strategy


class Hedger(Strategy):
    def __init__(self, rate=0.02):
        self.rate, self.extra, self.last = rate, 0.0, None

    def commit(self, seen):
        day, hour, mean, std, low, high, scale, start, market = seen
        return seen.clip(mean + self.extra)

    def learn(self, settlement):
        self.last = settlement
        self.extra += self.rate * (settlement.da_price - settlement.rt_price)
"""


def with_series():
    hours, rng = pd.date_range("2024-03-01", periods=96, freq="h"), np.random.default_rng(0)
    wave = 1 + 0.4 * np.sin(np.arange(96) / 5)[:, None]
    forecast = pd.DataFrame(np.array([60, 40]) * wave, hours, ["A", "B"]).rename_axis("time").round(2)
    forecast.to_csv("forecast.csv")
    (forecast * rng.uniform(0.8, 1.2, forecast.shape)).round(2).to_csv("actual.csv")
    series = {name: f"{name}.csv" for name in ("forecast", "actual")}
    return load_scenario("one-bus", FEW | {"series": series, "producers.*.capacity": 120})


def store_folders(root):
    Path("hedger.py").write_text(OWN_STRATEGY)
    small = load_scenario("two-equilibria", FEW)
    runs = {item["name"]: (small, item["name"], 3, 8) for item in list_strategies()}
    runs |= {
        "adaptive": (small, "adaptive:batch=10", 25, 60),
        "events": (load_scenario("limits", FEW | {"events": EVENTS}), "adaptive", 6, 12),
        "series": (with_series(), "adaptive", 2, 4),
        "split": (load_scenario("one-bus", FEW | {"split": 2}), "best-response", 3, 6),
        "own-strategy": (load_scenario("one-bus", {"strategy": "hedger.py:Hedger"}, allow_code=True), None, 3, 6),
        "no-equilibrium": (load_scenario("no-equilibrium", FEW), "oracle", 2, 6),
    }
    for name, (scenario, strategy, *days) in runs.items():
        for folder, count in zip(("runs", "unbroken"), days, strict=True):
            simulate(scenario, root / folder / name, days=count, strategy=strategy, seed=5)
    run_study(small, root / "study", days=8)
    run_study(load_scenario("no-equilibrium", FEW), root / "study-none-found", days=8, strategy="best-response")
    compare(small, ["truthful", "adaptive"], days=10, seeds=2, out=root / "comparison", workers=1)
    sweep(small, {"producers.WN.std": [2, 4]}, ["truthful"], days=2, out=root / "sweep", workers=1)


def documented(line, manual):
    """A class's member is promised only if the manual names it."""
    member = re.match(r"[\w.]*\.[A-Z]\w*\.(\w+)", line)
    return not member or re.search(rf"[`.]{member[1]}\b", manual)


if __name__ == "__main__":
    target = Path(__file__).resolve().parent / sys.argv[1]
    docs = Path(sys.modules["gridnash.cli"].__file__).parents[1] / "docs"
    manual = "".join(page.read_text() for page in docs.glob("*.md"))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        store_folders(Path("stored"))
        shutil.make_archive(str(target), "zip", "stored")
        record = {
            "python": [line for line in surface.python_names() if documented(line, manual)],
            "flags": list(surface.flags()),
            "json": {line: surface.json_keys(line) for line in surface.COMMAND_LINES},
            "fingerprints": {name: load_scenario(name).fingerprint() for name in presets()},
            "strategies": {s["name"]: {k: p["default"] for k, p in s["parameters"].items()} for s in list_strategies()},
        }
    target.with_name(target.name + ".json").write_text(json.dumps(record, indent=0, ensure_ascii=False) + "\n")
