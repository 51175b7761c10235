"""Damaged input gives a usable scenario or a ScenarioError, and nothing else.

Each sample loads as it is, and its damaged copies are neither all refused nor all accepted.
"""

import copy
import io
import os
import random
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from places import DATA, ROOT

from gridnash.scenarios import ScenarioError, load_scenario

pytestmark = pytest.mark.filterwarnings("error")

ROUNDS = int(os.environ.get("GRIDNASH_FUZZ_ROUNDS", "100"))
WORDS = [
    *"\"'[]{}(),;:=*&!#%-.\n\t\0 0é²",
    "",
    "nan",
    "inf",
    "-1",
    "1e999",
    "1e-320",
    "1e12",
    "null",
    "...",
    "9" * 5000,
]
VALUES = [None, True, -1, 0, 1, 2.5, 1e12, 1e-300, 10**400, np.nan, np.inf, "", "*", "a", "\0", "a.py:B", "\ud800"]
VALUES += [[], {}, [[]], [1, 2], [[0, 0], [1, 1]], [{}], {"name": None}, {"a": {"b": 1}}]
SCENARIO = {
    "format": 1,
    "name": "all",
    "description": "Every kind of field.",
    "split": 2,
    "strategy": {"name": "fixed", "commitment": 3},
    "grid": {
        "base_mva": 100,
        "buses": [{"id": "a", "load": 50, "area": 1}, {"id": "b", "shunt": 1}],
        "lines": [{"name": "l", "from": "a", "to": "b", "reactance": 0.1, "limit": 9, "shift": 1, "remove": False}],
    },
    "generators": [
        {"name": "g", "bus": "a", "market": "both", "alpha": 0.1, "beta": 5, "min": 0, "max": 90, "ramp": 5},
        {"name": "h", "bus": "b", "curve": [[0, 0], [5, 50], [9, 120]], "in_service": True},
    ],
    "producers": [
        {"name": "a", "bus": "a", "mean": 9, "std": 1, "capacity": 20, "min_commitment": 0, "strategy": "truthful"},
        {"name": "b", "bus": "b", "mean": 5, "std": 2, "capacity": 20, "active": False},
    ],
    "uncertainty": {"distribution": "beta", "correlation": [[1, 0.2], [0.2, 1]], "samples": 8, "table": None},
    "market": {"price_cap": 500, "commitment_range": [0, 2]},
    "series": {"load": None, "timezone": None},
    "events": [
        {"day": 2, "until": 3, "generator": "*", "cost_scale": 2},
        {"day": 2, "producer": ["b"], "active": True, "std": 1, "strategy": "adaptive"},
        {"day": 4, "line": "l", "limit": 3},
    ],
}
HOURS = "".join(f"1/13/2024 {hour}:00;{hour},5;7\n" for hour in range(24))
PERIODS = "".join(f"2024,1,13,{hour + 1},{hour}.5,7\n" for hour in range(24))
LONG = "".join(f"13.01.2024 {h}:00 - {h + 1}:00,CET,{name},MWh,{h}\n" for h in range(24) for name in "AB")
SAMPLES = {
    "s.yaml": ((ROOT / "scenarios/presets/limits.yaml").read_text(), lambda path: path),
    "c.m": ((DATA / "scenarios/four_bus.m").read_text(), lambda path: path),
    "rows.csv": (
        'name,bus,alpha,curve,max\ng,hub,0.5,,"1,000.5"\nh,hub,,0 0; 5 9,\n',
        lambda path: {"extends": "one-bus", "generators": path},
    ),
    "past.csv": ("A\tB\n1\t2,5\n3\t4\n", lambda path: {"extends": "one-bus", "uncertainty": {"table": path}}),
    "hours.csv": (
        "time;A;B\n" + HOURS,
        lambda path: {"extends": "one-bus", "series": {"forecast": path, "actual": path, "timezone": "Europe/Oslo"}},
    ),
    "long.csv": (
        "MTU (CET/CEST),Time Zone,Name,Unit,Value\n" + LONG,
        lambda path: {"extends": "one-bus", "series": {"forecast": path}},
    ),
    "settings.yaml": (
        "extends: one-bus\nseries:\n  forecast:\n  - {file: fixed.csv, columns: {A: B}, time: [t], names: n,\n"
        "     values: v, where: {n: [A, B]}, unit: kW, decimal: ., timezone: UTC, dates: day-first, stamps: end}\n",
        lambda path: (path.with_name("fixed.csv").write_text("t,z,n,u,v\n" + LONG), path)[1],
    ),
    "periods.csv": (
        "Year,Month,Day,Period,base,peaker\n" + PERIODS,
        lambda path: {"extends": "one-bus", "series": {"available": path}},
    ),
}


def loads(source, folder, overrides=()):
    try:
        scenario = load_scenario(source, overrides)
    except ScenarioError as error:
        assert all(fault.message for fault in error.faults)
        return False
    for day in scenario.regime_starts:
        period = scenario.period(day)
        assert all(np.isfinite(array).all() for array in (period.load, period.sample(4), period.expected_output))
        assert all(offer.min <= offer.max for offer in period.offers)
    assert load_scenario(scenario.save(folder / "saved")).fingerprint() == scenario.fingerprint()
    return True


def assert_mixed(outcomes):
    assert 0 < np.mean(outcomes) <= 0.9


def damage(text, rng):
    pieces = re.findall(r"[\w.]+|\W", text)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(pieces) + 1)
        pieces[at : at + rng.choice([0, 1, 1, 1, 8])] = [rng.choice(rng.choice([WORDS, pieces]))]
    return "".join(pieces)


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_text(name, tmp_path):
    text, source = SAMPLES[name]
    rng, outcomes = random.Random(name), []
    (tmp_path / name).write_text(text, encoding="utf-8")
    assert loads(source(tmp_path / name), tmp_path)
    for _ in range(ROUNDS):
        data = damage(text, rng).encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")
        (tmp_path / name).write_bytes(data[: rng.randrange(len(data))] if rng.random() < 0.1 else data)
        outcomes.append(loads(source(tmp_path / name), tmp_path))
    assert_mixed(outcomes)


def places(tree, path=()):
    for key, value in tree.items() if isinstance(tree, dict) else enumerate(tree):
        yield tree, key, (*path, str(key) if isinstance(tree, dict) or "events" in path else "*")
        if isinstance(value, dict | list):
            yield from places(value, (*path, str(key) if isinstance(tree, dict) else "*"))


def test_wrong_values_in_any_field_or_override(tmp_path):
    rng, outcomes = random.Random(0), []
    assert loads(SCENARIO, tmp_path)
    for _ in range(3 * ROUNDS):
        tree = copy.deepcopy(SCENARIO)
        holder, key, path = rng.choice(list(places(tree)))
        value = rng.choice(VALUES)
        overrides = rng.choice([(), (), {".".join(path): value}, [f"{'.'.join(path)}={rng.choice(WORDS)}"]])
        if not overrides:
            holder[key] = value
        outcomes.append(loads(tree, tmp_path, overrides))
    assert_mixed(outcomes)


def test_damaged_workbooks(tmp_path):
    book, packed, rng = openpyxl.Workbook(), io.BytesIO(), random.Random(0)
    for row in (["id", "load"], ["a", 1.5], [7, 2]):
        book.active.append(row)
    book.save(packed)
    (tmp_path / "b.xlsx").write_bytes(packed.getvalue())
    scenario, outcomes = {"grid": {"buses": tmp_path / "b.xlsx"}}, []
    assert loads(scenario, tmp_path)
    with zipfile.ZipFile(packed) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for _ in range(ROUNDS // 3):
        target = rng.choice([*parts, *["xl/worksheets/sheet1.xml"] * 10])
        with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, damage(text, rng) if name == target else text)
        outcomes.append(loads(scenario, tmp_path))
    assert_mixed(outcomes)
