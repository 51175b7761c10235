"""Programs written against a release keep working, and what a release stored opens and goes on."""

import json
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import surface

from gridnash.agents import list_strategies
from gridnash.analysis import load_comparison, load_run, load_study, load_sweep, simulate, sweep, write_report
from gridnash.scenarios import load_scenario

ARCHIVE = Path(__file__).with_name("first.zip")
PINNED = json.loads(ARCHIVE.with_suffix(".json").read_text(encoding="utf-8"))
TABLES = ("producers", "generators", "buses", "lines", "system")
with zipfile.ZipFile(ARCHIVE) as archive:
    RUNS = sorted({name.split("/")[1] for name in archive.namelist() if re.fullmatch(r"runs/.+/run\.json", name)})


@pytest.fixture
def stored(tmp_path):
    def unpack(folder):
        with zipfile.ZipFile(ARCHIVE) as archive:
            archive.extractall(tmp_path, [name for name in archive.namelist() if name.startswith(folder + "/")])
        return tmp_path / folder

    return unpack


def as_stored(folder, table):
    """Read with pandas alone, so that a fault in gridnash's reader cannot hide on both sides."""
    frame = pd.concat(map(pd.read_parquet, sorted((folder / table).iterdir())), ignore_index=True)
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), str))


def test_every_public_name_and_parameter_is_still_there():
    now = set(surface.python_names())
    optional = {re.sub(r"=.*\)$", ")", line) for line in now}  # a parameter may gain a default
    assert [line for line in PINNED["python"] if line not in now | optional] == []
    released = {line.partition("(")[0] for line in PINNED["python"]}
    required = [line for line in now if line.endswith(")") and "=" not in line and line.partition("(")[0] in released]
    assert [line for line in required if line not in PINNED["python"] and not re.search(r"kwargs|args", line)] == []


def test_every_flag_preset_and_strategy_is_still_there():
    assert set(PINNED["flags"]) <= set(surface.flags())
    assert {name: load_scenario(name).fingerprint() for name in PINNED["fingerprints"]} == PINNED["fingerprints"]
    now = {s["name"]: {key: p["default"] for key, p in s["parameters"].items()} for s in list_strategies()}
    for name, defaults in PINNED["strategies"].items():
        assert defaults.items() <= now[name].items()


def test_every_json_key_is_still_there(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line, keys in PINNED["json"].items():
        assert set(keys) - set(surface.json_keys(line)) == set(), line


@pytest.mark.parametrize("name", RUNS)
def test_a_stored_run_opens_whole_and_resumes_to_the_rows_of_its_release(name, stored):
    folder, unbroken = stored(f"runs/{name}"), stored(f"unbroken/{name}")
    for table in TABLES:
        expected = as_stored(folder, table)
        pd.testing.assert_frame_equal(load_run(folder).table(table)[expected.columns], expected, check_dtype=False)
    scenario, end = load_scenario(folder / "scenario", allow_code=True), load_run(unbroken)
    resumed = simulate(scenario, folder, days=end.days, resume=True)
    for table in TABLES:
        expected, now = as_stored(unbroken, table), resumed.table(table)
        pd.testing.assert_frame_equal(now[expected.columns], expected, check_dtype=False, rtol=1e-6, atol=1e-6)
        assert not now.drop(columns=expected.columns).isna().any(axis=None)
    assert resumed.final_commitments == pytest.approx(end.final_commitments)
    assert len(resumed.export_csv(folder / "csv")) >= len(TABLES)


def holds(now, then):
    """Whether all that was stored is still there."""
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize("name", ["study", "study-none-found"])
def test_a_stored_study_opens_whole_and_reports(name, stored):
    folder = stored(name)
    then = json.loads((folder / "oracle.json").read_text())
    study = load_study(folder)
    assert holds([regime.to_dict() for regime in study.regimes], then["regimes"])
    assert [(play.summary, play.trace) for play in study.plays] == [(p["summary"], p["trace"]) for p in then["plays"]]
    assert "WS" in write_report(folder).read_text(encoding="utf-8")


def test_a_stored_comparison_opens_whole_and_reports(stored):
    folder = stored("comparison")
    comparison, summary = load_comparison(folder), pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(comparison.summary[summary.columns], summary, check_dtype=False)
    assert holds(comparison.regimes[0].to_dict(), json.loads((folder / "oracle.json").read_text())["regimes"][0])
    assert "adaptive" in write_report(folder).read_text(encoding="utf-8")


def test_a_stored_sweep_opens_reports_and_goes_on(stored):
    folder = stored("sweep")
    then = pd.read_parquet(folder / "outcomes.parquet")
    pd.testing.assert_frame_equal(load_sweep(folder)[then.columns], then)
    assert "producers.WN.std" in write_report(folder).read_text(encoding="utf-8")
    scenario = load_scenario(folder / "scenario")
    more = sweep(scenario, {"producers.WN.std": [2, 4, 6]}, ["truthful"], days=2, out=folder, workers=1)
    assert more["status"].tolist() == ["ok"] * 6
    assert more["payoff"][:4].tolist() == pytest.approx(then["payoff"].tolist(), rel=1e-3)
