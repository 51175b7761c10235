"""Joined days beside PyPSA, on the same days, solver and gap; and the time and memory of longer runs.

    gridnash import rts-gmlc RTS-GMLC --unit-commitment --out rts-uc
    python benchmarks/joined_days.py --rts rts-uc --pypsa pypsa-venv/bin/python

PyPSA runs in an environment of its own, with the same release of highspy. Each of its days starts from gridnash's
midnight, so the two solve the same problem. Times are CPU seconds, after a warm-up. gridnash's cover the whole day,
with real time and the history. PyPSA's cover `optimize` alone, which gives no prices on days with commitment.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from gridnash.agents import MarketModel
from gridnash.analysis import simulate
from gridnash.scenarios import load_scenario

CASES = ("battery-day", "start-ups", "rts-convex", "rts-straight", "rts-week", "memory")


def repeated(preset, days, folder):
    """A preset's one day, again and again, with each day's load and wind scaled at random."""
    first, rng = load_scenario(preset), np.random.default_rng(0)
    hours = pd.date_range("2030-01-01", periods=24 * days, freq="h", name="time")
    periods = [first.period(1, hour) for hour in range(24)]
    for name, day, spread in (
        ("all", [p.load.sum() for p in periods], 0.08),
        ("wind", [p.mean[0] for p in periods], 0.1),
    ):
        values = np.outer(rng.uniform(1 - spread, 1 + spread, days), day).ravel()
        pd.DataFrame({name: values}, hours).to_csv(folder / f"{name}.csv")
    files = {"area_load": "all", "forecast": "wind", "actual": "wind"}
    return load_scenario(preset, {f"series.{key}": str(folder / f"{name}.csv") for key, name in files.items()})


def straightened(scenario, commits):
    """RTS-GMLC with each cost curve replaced by its chord, as PyPSA's generators have it."""
    changes = {}
    for row in (row for row in scenario.generators if row.curve):
        (least, at_least), (most, at_most) = row.curve[0], row.curve[-1]
        beta = (at_most - at_least) / (most - least)
        own = {"beta": beta, "constant": at_least - beta * least}
        convex = {"beta": at_most / most, "min": 0, "committable": False, "hourly_ramp": row.ramp}
        changes[f"generators.{row.name}"] = {"curve": None} | (own if commits else convex)
    return scenario.with_overrides(changes)


def described(scenario, day, midnight):
    """One day as plain data, for `joined_days_pypsa.py`."""
    periods = [scenario.period(day, hour) for hour in range(24)]
    grid = periods[0].grid
    load = [(p.load - grid.at_buses(p.producer_bus) @ np.clip(p.mean, p.low, p.high)).tolist() for p in periods]
    limits = {key: [[getattr(offer, key) for offer in p.offers] for p in periods] for key in ("min", "max")}
    rows = {key: [row.model_dump() for row in getattr(scenario, key)] for key in ("lines", "generators", "storage")}
    market = {"cap": periods[0].price_cap, "floor": periods[0].price_floor, "gap": periods[0].joining.mip_gap}
    return {"buses": grid.buses, "load": load, "midnight": midnight} | limits | rows | market


def beside_pypsa(name, scenario, days, python, folder):
    model, midnights, seconds = MarketModel(scenario, rng=0), [], 0.0
    for _ in range(days):
        midnights.append(model.get_state()["midnight"])
        began = time.process_time()
        model.step()
        seconds += time.process_time() - began
    system, period = model.history.system, scenario.period()
    system["cost"] = system.da_cost + period.price_cap * system.da_shed - period.price_floor * system.da_spill
    print(f"{name}: {days} days in {seconds:.2f} s, largest gap {system.mip_gap.max():.4%}", flush=True)
    if python:
        path = folder / "days.json"
        path.write_text(json.dumps([described(scenario, day, at) for day, at in enumerate(midnights, 1)]))
        script = Path(__file__).with_name("joined_days_pypsa.py")
        subprocess.run([python, script, path, folder / "pypsa.json"], check=True, stdout=subprocess.DEVNULL)
        theirs = json.loads((folder / "pypsa.json").read_text())
        apart = (system.groupby("day").cost.sum() / theirs["costs"] - 1).to_numpy()
        print(
            f"  PyPSA {theirs['version']}: {theirs['seconds']:.2f} s, {theirs['seconds'] / seconds:.1f} times as long; "
            f"gridnash's daily cost is {apart.min():+.1e} to {apart.max():+.1e} of PyPSA's above it",
            flush=True,
        )


def alone(source, days):
    """In a process of its own, so that the peak memory is this run's."""
    with tempfile.TemporaryDirectory() as folder:
        gap = simulate(load_scenario(source), folder, days=days).table("system", ["mip_gap"]).mip_gap.max()
    used = resource.getrusage(resource.RUSAGE_SELF)
    seconds, megabytes = used.ru_utime + used.ru_stime, used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(f"  {days} days: {seconds:.0f} s with start-up, {megabytes:.0f} MB, largest gap {gap:.4%}", flush=True)


def run_alone(name, source, *lengths):
    print(f"{name}, through `simulate`:", flush=True)
    for days in lengths:
        subprocess.run([sys.executable, __file__, "--alone", source, "--days", str(days)], check=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--rts", help="RTS-GMLC, imported with --unit-commitment")
    parser.add_argument("--pypsa", help="the Python of an environment that has PyPSA")
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--only", nargs="+", choices=CASES, default=CASES)
    parser.add_argument("--alone", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.alone:
        return alone(given.alone, given.days)
    for preset in CASES[:2]:
        MarketModel(load_scenario(preset), rng=0).step()
    for case in (case for case in given.only if given.rts or not case.startswith("rts")):
        with tempfile.TemporaryDirectory() as place:
            folder = Path(place)
            if case == "rts-week":
                run_alone("RTS-GMLC as imported", given.rts, given.days)
            elif case == "memory":
                run_alone("start-ups", repeated("start-ups", 600, folder).save(folder / "saved"), 60, 600)
            elif case.startswith("rts"):
                scenario = straightened(load_scenario(given.rts), commits=case == "rts-straight")
                beside_pypsa(case, scenario, given.days, given.pypsa, folder)
            else:
                beside_pypsa(case, repeated(case, given.days, folder), given.days, given.pypsa, folder)
    return None


if __name__ == "__main__":
    main()
