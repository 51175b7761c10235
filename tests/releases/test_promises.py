"""Programs written against a release keep working."""

import dataclasses
import json
import re
from pathlib import Path

import pytest
import surface

from gridnash.agents import list_strategies
from gridnash.analysis import Effort, measure_regret
from gridnash.scenarios import load_scenario

PINNED = {path.stem: json.loads(path.read_bytes()) for path in sorted(Path(__file__).parent.glob("*.json"))}
each_release = pytest.mark.parametrize("pinned", PINNED.values(), ids=PINNED)


@each_release
def test_every_public_name_and_parameter_is_still_there(pinned):
    now = set(surface.python_names())
    optional = {re.sub(r"=.*\)$", ")", line) for line in now}  # a parameter may gain a default
    assert [line for line in pinned["python"] if line not in now | optional] == []
    released = {line.partition("(")[0] for line in pinned["python"]}
    required = [line for line in now if line.endswith(")") and "=" not in line and line.partition("(")[0] in released]
    assert [line for line in required if line not in pinned["python"] and not re.search(r"kwargs|args", line)] == []


@each_release
def test_every_flag_preset_and_strategy_is_still_there(pinned):
    assert set(pinned["flags"]) <= set(surface.flags())
    assert {name: load_scenario(name).fingerprint() for name in pinned["fingerprints"]} == pinned["fingerprints"]
    now = {s["name"]: {key: p["default"] for key, p in s["parameters"].items()} for s in list_strategies()}
    for name, defaults in pinned["strategies"].items():
        assert defaults.items() <= now[name].items()


@pytest.mark.slow
def test_every_json_key_is_still_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    promised = {}  # a command that several releases pinned is run once
    for pinned in PINNED.values():
        for line, keys in pinned["json"].items():
            promised.setdefault(line, set()).update(keys)
    for line, keys in promised.items():
        assert keys - set(surface.json_keys(line)) == set(), line


def test_every_field_of_an_effort_is_still_taken():
    scenario, fields = load_scenario("three-bus"), PINNED["second"]["effort"]
    for effort in (Effort(**fields), dataclasses.replace(Effort.suited_to(scenario.period()), **fields)):
        assert {name: getattr(effort, name) for name in fields} == fields
    published = {"G1.markup": 5.29, "G2.markup": 4.98}  # by Liang et al.
    found = measure_regret(scenario, actions=published, effort=Effort(**fields))
    assert found.best_response == pytest.approx(published, abs=0.05)
