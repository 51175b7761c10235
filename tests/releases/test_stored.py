"""What a release stored opens whole, reports and goes on."""

import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridnash.analysis import (
    compare_designs,
    load_comparison,
    load_run,
    load_screen,
    load_study,
    load_sweep,
    screen,
    simulate,
    sweep,
    write_report,
)
from gridnash.analysis.experiments import cells
from gridnash.analysis.experiments.designs import load_designs
from gridnash.analysis.text.screens import finding
from gridnash.scenarios import load_scenario


def contents(path):
    with zipfile.ZipFile(path) as archive:
        return archive.namelist()


ARCHIVES = {path.stem: contents(path) for path in sorted(Path(__file__).parent.glob("*.zip"))}
RUNS = [
    (release, found[1])
    for release, names in ARCHIVES.items()
    for name in sorted(names)
    if (found := re.fullmatch(r"runs/(.+)/run\.json", name))
]


@pytest.fixture
def stored(tmp_path):
    def unpack(release, folder):
        with zipfile.ZipFile(Path(__file__).with_name(f"{release}.zip")) as archive:
            archive.extractall(tmp_path, [name for name in ARCHIVES[release] if name.startswith(folder + "/")])
        return tmp_path / folder

    return unpack


def report(folder):
    return write_report(folder).read_text(encoding="utf-8")


def tables_in(folder):
    return sorted({path.parent.name for path in folder.glob("*/part-*.parquet")})


def as_stored(folder, table):
    """Read with pandas alone, so that a fault in gridnash's reader cannot hide on both sides."""
    frame = pd.concat(map(pd.read_parquet, sorted((folder / table).iterdir())), ignore_index=True)
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), str))


@pytest.mark.parametrize(("release", "name"), RUNS)
def test_a_stored_run_opens_whole_and_resumes_to_the_rows_of_its_release(release, name, stored):
    folder, unbroken = stored(release, f"runs/{name}"), stored(release, f"unbroken/{name}")
    tables = tables_in(folder)
    assert {"producers", "generators", "buses", "lines", "system"} <= set(tables)
    for table in tables:
        expected = as_stored(folder, table)
        pd.testing.assert_frame_equal(load_run(folder).table(table)[expected.columns], expected, check_dtype=False)
    scenario, end = load_scenario(folder / "scenario", allow_code=True), load_run(unbroken)
    resumed = simulate(scenario, folder, days=end.days, resume=True)
    for table in tables:
        expected, now = as_stored(unbroken, table), resumed.table(table)
        pd.testing.assert_frame_equal(now[expected.columns], expected, check_dtype=False, rtol=1e-6, atol=1e-6)
        assert not now.drop(columns=expected.columns).isna().any(axis=None)
    assert resumed.final_commitments == pytest.approx(end.final_commitments)
    assert resumed.final_actions == pytest.approx(end.final_actions)
    assert len(resumed.export_csv(folder / "csv")) >= len(tables)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "word"), [("firms", "Utility"), ("joined", "turbine"), ("joined", "no answer from")])
def test_a_stored_run_reports(name, word, stored):
    assert word in report(stored("second", f"runs/{name}"))


def test_a_stored_run_of_best_responses_keeps_its_days_and_goes_on_to_the_equilibrium(stored):
    folder = stored("second", "study-firms")
    then = as_stored(folder, "levers")
    resumed = simulate(load_scenario(folder / "scenario"), folder, days=8, resume=True)
    pd.testing.assert_frame_equal(resumed.levers[then.columns][: len(then)], then, check_dtype=False, check_exact=True)
    assert resumed.final_actions == pytest.approx({"G1.markup": 5.29, "G2.markup": 4.98}, abs=0.05)  # Liang et al.


def holds(now, then):
    """Whether all that was stored is still there."""
    if isinstance(then, dict):
        return all(holds(now[key], value) for key, value in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


@pytest.mark.parametrize(
    ("release", "name", "player"),
    [
        ("first", "study", "WS"),
        ("first", "study-none-found", "WS"),
        ("second", "study-firms", "G2"),
        pytest.param("second", "study-mixed", "WS", marks=pytest.mark.slow),
    ],
)
def test_a_stored_study_opens_whole_and_reports(release, name, player, stored):
    folder = stored(release, name)
    then = json.loads((folder / "oracle.json").read_text())
    study = load_study(folder)
    assert holds([regime.to_dict() for regime in study.regimes], then["regimes"])
    assert [(play.summary, play.trace) for play in study.plays] == [(p["summary"], p["trace"]) for p in then["plays"]]
    assert player in report(folder)


def test_a_stored_comparison_opens_whole_and_reports(stored):
    folder = stored("first", "comparison")
    comparison, summary = load_comparison(folder), pd.read_csv(folder / "summary.csv")
    pd.testing.assert_frame_equal(comparison.summary[summary.columns], summary, check_dtype=False)
    assert holds(comparison.regimes[0].to_dict(), json.loads((folder / "oracle.json").read_text())["regimes"][0])
    assert "adaptive" in report(folder)


def test_a_stored_sweep_opens_reports_and_goes_on(stored):
    folder = stored("first", "sweep")
    then = pd.read_parquet(folder / "outcomes.parquet")
    pd.testing.assert_frame_equal(load_sweep(folder)[then.columns], then)
    assert "producers.WN.std" in report(folder)
    scenario = load_scenario(folder / "scenario")
    more = sweep(scenario, {"producers.WN.std": [2, 4, 6]}, ["truthful"], days=2, out=folder, workers=1)
    assert more["status"].tolist() == ["ok"] * 6
    assert more["payoff"][:4].tolist() == pytest.approx(then["payoff"].tolist(), rel=1e-3)


def assert_is_an_equilibrium(period, actions, payoff):
    """On `three-bus`, from the market alone: the payoffs are what it pays, and no mark-up gains over 0.01% of one."""

    def profits(markups):
        offers = [offer._replace(beta=offer.beta + markups[f"{offer.name}.markup"]) for offer in period.offers]
        return period.build_market(offers).clear([], []).generator_profits

    paid = profits(actions)
    assert [payoff["G1"], payoff["G2"]] == pytest.approx(paid, rel=1e-9)
    for g, lever in enumerate(period.levers):
        best = max(profits(actions | {lever.name: value})[g] for value in np.linspace(lever.low, lever.high, 181))
        assert best <= paid[g] * (1 + 1e-4)


def assert_holds_the_cells(result, cells):
    for table in ("hours", "players", "actions", "lines"):
        then = pd.DataFrame([row for cell in cells for row in json.loads(cell)[table]])
        now = getattr(result, table)[then.columns][: len(then)]
        assert len(then) > 0
        assert now.astype(object).where(now.notna(), None).to_dict("records") == then.to_dict("records")


def cells_in(folder):
    return {path.name: path.read_bytes() for path in sorted((folder / "cells").iterdir())}


@pytest.mark.parametrize(("name", "player"), [("screen", "G2"), ("screen-mixed", "WS")])
def test_a_stored_screen_opens_whole_and_reports(name, player, stored):
    folder = stored("second", name)
    assert_holds_the_cells(load_screen(folder), cells_in(folder).values())
    assert player in report(folder)


def test_a_stored_screen_keeps_its_hours_and_goes_on(stored):
    folder = stored("second", "screen")
    scenario, then = load_scenario(folder / "scenario"), cells_in(folder)
    more = screen(scenario, folder, days=3, resume=True, workers=1)
    assert "its certificates for firms could be false" in " ".join(finding(more))
    assert then.items() < cells_in(folder).items()
    assert_holds_the_cells(more, then.values())
    assert more.hours["status"].tolist() == ["certified"] * 3
    actions, players = more.actions.query("day == 3"), more.players.query("day == 3")
    played, paid = actions.set_index("lever")["action"], players.set_index("player")["payoff"]
    assert_is_an_equilibrium(scenario.period(3), played.to_dict(), paid)


def test_stored_designs_open_whole_report_and_go_on(stored, monkeypatch):
    folder = stored("second", "designs")
    then = pd.read_parquet(folder / "outcomes.parquet")
    pd.testing.assert_frame_equal(load_designs(folder)[then.columns], then, check_exact=True)
    assert "tight" in report(folder)
    # Cells are kept only under the version number that played them.
    monkeypatch.setattr(cells, "VERSION", json.loads((folder / "run.json").read_bytes())["versions"]["gridnash"])
    scenario, wide = load_scenario(folder / "scenario"), {"lines.L12.limit": 30}
    more = compare_designs(
        scenario, {"today": {}, "tight": {"lines.L12.limit": 20}, "wide": wide}, out=folder, workers=1
    )
    assert more.attrs["reused"] == 2
    pd.testing.assert_frame_equal(more[then.columns][: len(then)], then, check_exact=True)
    new = more.query("design == 'wide' and play == 'equilibrium'").iloc[0]
    actions = {lever: new[f"action: {lever}"] for lever in ("G1.markup", "G2.markup")}
    assert new["certified"]
    assert_is_an_equilibrium(
        scenario.with_overrides(wide).period(), actions, {g: new[f"profit: {g}"] for g in ("G1", "G2")}
    )
