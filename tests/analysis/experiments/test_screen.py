"""A screen's numbers against closed forms, and its tables however it was run."""

import csv
import json
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest
from hourly_games import hourly_scenario

from gridnash.agents.game.effort import Effort
from gridnash.analysis import load_screen, screen, write_report
from gridnash.analysis.experiments import screening
from gridnash.analysis.figures import plot_gain_calendar
from gridnash.analysis.text.screens import finding, worst_hours
from gridnash.cli import main
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

TABLES = ("hours", "players", "actions", "lines")


def assert_same(one, other):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True)


def csv_bytes(folder):
    return [(folder / f"screen-{name}.csv").read_bytes() for name in TABLES]


def two_buses(name="W", events=()):
    """Truthful play leaves the tie just free. Below 50 MW, W congests it and lifts its own price from 10 to 40."""
    return load_scenario(
        {
            "format": 1,
            "name": "two",
            "grid": {
                "buses": [{"id": "n"}, {"id": "s", "load": 100}],
                "lines": [{"name": "tie", "from": "s", "to": "n", "reactance": 0.1, "limit": 50}],
            },
            "generators": [
                {"name": "cheap", "bus": "n", "market": "da", "alpha": 0, "beta": 10, "min": 0, "max": 500},
                {"name": "dear", "bus": "s", "market": "da", "alpha": 0, "beta": 40, "min": 0, "max": 500},
                {"name": "flex", "bus": "s", "market": "rt", "alpha": 0.1, "beta": 10},
            ],
            "producers": [{"name": name, "bus": "s", "mean": 55, "std": 0}],
            "market": {"commitment_range": [0, 1.5]},
            "events": list(events),
        }
    )


@pytest.fixture
def solved(monkeypatch):
    """The periods that were handed to the oracle."""
    periods, solve = [], screening.equilibrium_records
    monkeypatch.setattr(screening, "equilibrium_records", lambda *game: periods.append(game[0].period) or solve(*game))
    return periods


@pytest.mark.parametrize("parts", [1, 3])
def test_gains_and_costs_on_one_bus_match_the_closed_form(parts):
    """With d = Σ(mean − commitment): DA price 25 + 0.05d, and mean RT price 20 − 0.25d."""
    result = screen(load_scenario("one-bus", {"split": parts, "uncertainty.samples": 1024}), tolerance=1e-6, workers=1)
    mean = np.array([60.0, 40.0])
    # Each part: (5 + 0.3d) − 0.05c/n + 0.25(mean − c)/n = 0.
    short = np.linalg.solve(0.3 * (np.ones((2, 2)) + np.eye(2) / parts), 0.05 * mean / parts - 5)
    d = short.sum()
    assert result.actions["action"].tolist() == pytest.approx(mean - short, abs=0.1)
    gain = (25 + 0.05 * d) * (mean - short) + (20 - 0.25 * d) * short - 25 * mean
    totals = result.to_dict()
    assert list(totals["gain"].values()) == pytest.approx(gain, abs=0.5)
    assert totals["extra_consumer_cost"] == pytest.approx(400 * 0.05 * d, abs=2)
    assert totals["extra_system_cost"] == pytest.approx(5 * d + 0.15 * d**2, abs=0.2)
    assert (totals["hours"], totals["certified"], totals["mixed"]) == (1, 1, 0)


def test_firms_gain_what_cournot_says():
    alpha, beta, most = np.array([0.02, 0.04, 0.06]), np.array([10, 18, 30]), np.array([160, 140, 120])
    withheld = np.linalg.solve(0.25 + np.diag(0.25 + alpha), 120 - beta)
    price = 120 - 0.25 * withheld.sum()
    gas = (120 - 0.25 * 300 - 30) / (0.25 + 0.06)  # truthfully, the other two run flat out
    honest, fair = np.array([160, 140, gas]), 30 + 0.06 * gas

    def profit(q, p):
        return (p - beta - alpha * q / 2) * q

    result = screen(load_scenario("cournot"), tolerance=1e-7, workers=1)
    assert result.players["gain"].tolist() == pytest.approx(profit(withheld, price) - profit(honest, fair), rel=5e-3)
    assert result.actions["truthful_action"].tolist() == most.tolist()
    extra = price * withheld.sum() - fair * honest.sum()
    assert result.totals()["extra_consumer_cost"] == pytest.approx(extra, rel=5e-3)
    assert not result.players["pivotal"].any()
    assert result.players["withheld"].tolist() == pytest.approx(most - withheld, abs=0.5)
    assert result.players["residual_supply_index"].tolist() == pytest.approx((most.sum() - most) / honest.sum())
    hour, hhi = result.hours.iloc[0], ((100 * withheld / withheld.sum()) ** 2).sum()
    assert [hour["price_over_competitive"], hour["hhi"]] == pytest.approx([price - fair, hhi], rel=5e-3)


def test_a_firm_is_pivotal_when_the_rest_cannot_serve_the_load():
    plants = [
        {
            "name": name,
            "bus": "hub",
            "market": "da",
            "alpha": 0.1,
            "beta": 10,
            "min": 0,
            "max": most,
            "offered": [0, most],
        }
        for name, most in (("big", 200), ("small", 30))
    ]
    grid = {"buses": [{"id": "hub", "load": 100}]}
    scenario = load_scenario({"format": 1, "grid": grid, "generators": plants, "market": {"price_cap": 100}})
    assert screen(scenario, workers=1).totals()["pivotal_hours"]["big"] == 1


def test_the_line_that_a_player_congests_is_named():
    result = screen(two_buses(), workers=1)
    assert result.lines.iloc[:, 4:].to_numpy().tolist() == [["tie", "backward", 1.0, pytest.approx(30), 0.0]]
    assert "on tie: 1.0 of the certified hours, against 0 under" in finding(result)[-1]
    assert result.totals()["gain"]["W"] == pytest.approx(40 * 50 + 5 * 9.5 - 10 * 55, abs=0.5)


def test_a_regime_is_solved_once_and_counted_on_each_day(solved):
    result = screen(two_buses(events=[{"day": 5, "bus": "s", "load_scale": 0.9}]), days=(3, 9), workers=1)
    assert [period.load.sum() for period in solved] == [100, 90]
    assert result.hours["load"].tolist() == [100] * 2 + [90] * 5
    assert result.totals()["gain"]["W"] == pytest.approx(result.players["gain"].iloc[[0, -1]] @ np.array([2, 5]))
    assert worst_hours(result)[["day", "last_day"]].to_numpy().tolist() == [[3, 4], [5, 9]]


def test_a_day_with_no_player_gains_nothing():
    result = screen(two_buses(events=[{"day": 2, "producer": "W", "active": False}]), workers=1)
    assert result.hours["status"].tolist() == ["certified"] * 2
    assert result.hours["extra_consumer_cost"].iloc[1] == 0
    assert result.players["day"].tolist() == [1]


def test_failed_and_uncertified_hours_are_kept_out_of_the_totals(tmp_path, monkeypatch):
    events = [{"day": 2, "bus": "s", "load_scale": 0.9}, {"day": 3, "bus": "s", "load_scale": 50}]
    scenario = two_buses("=<b>$W$", events).with_overrides({"market.price_cap": None})
    solve = screening.equilibrium_records

    def doubting(game, *rest):
        (record,) = solve(game, *rest)
        if game.period.load.sum() == 90:
            record["hours"][0]["status"] = "uncertified"
        return [record]

    monkeypatch.setattr(screening, "equilibrium_records", doubting)
    result = screen(scenario, tmp_path, workers=1)
    totals, gains = result.to_dict(), result.players["gain"].tolist()
    assert (totals["hours"], totals["certified"], totals["uncertified"]["hours"], totals["failed"]) == (3, 1, 1, 1)
    assert [*totals["gain"].values(), *totals["uncertified"]["gain"].values()] == gains
    assert totals["extra_consumer_cost"] == result.hours["extra_consumer_cost"][0]
    assert "infeasible" in result.hours["error"][2]
    assert_same(result, load_screen(tmp_path))

    with (tmp_path / "screen-players.csv").open() as file:
        assert {row["player"] for row in csv.DictReader(file)} == {"'=<b>$W$"}
    page = write_report(tmp_path).read_text()
    assert "<b>" not in page
    for text in ("1 of 3 hours with a certified", "counted apart: 1 hour", "NOT CERTIFIED", "tie-", "infeasible"):
        assert text in page
    (axes, _) = plot_gain_calendar(result).axes
    assert axes.images[0].get_array().tolist() == [[*gains, None]]
    assert {(line.get_marker(), *line.get_xdata()) for line in axes.lines} == {("X", 2), ("s", 3)}


def test_ctrl_c_keeps_what_is_done_and_resume_solves_only_the_rest(tmp_path, solved):
    scenario = two_buses(events=[{"day": day, "bus": "s", "load_scale": 0.97} for day in (2, 3, 4)])

    def stop(_, done, __):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        screen(scenario, tmp_path / "a", days=5, tolerance=1e-3, workers=1, progress=stop)
    assert len(pd.read_csv(tmp_path / "a" / "screen-hours.csv")) == len(load_screen(tmp_path / "a").hours) == 2
    assert "covers 2 of 5 hours" in write_report(tmp_path / "a").read_text()
    resumed = screen(scenario, tmp_path / "a", resume=True, workers=1)
    assert len(solved) == 4
    assert_same(resumed, screen(scenario, tmp_path / "b", days=5, tolerance=1e-3, workers=1))
    assert csv_bytes(tmp_path / "a") == csv_bytes(tmp_path / "b")


def test_resume_tries_a_failed_hour_again(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(screening, "equilibrium_records", lambda *_: 1 / 0)
        failed = screen(two_buses(), tmp_path, workers=1)
    assert "ZeroDivisionError" in finding(failed)[1]
    assert "no hour has a certified" in write_report(tmp_path).read_text()
    assert screen(two_buses(), tmp_path, resume=True, workers=1).to_dict()["certified"] == 1


def test_a_folder_is_never_mixed_or_replaced_unasked(tmp_path):
    screen(two_buses(), tmp_path, workers=1)
    before = csv_bytes(tmp_path)
    for scenario, options, message in [
        (two_buses(), {}, "already holds results"),
        (two_buses("V"), {"resume": True}, "its scenario changed"),
        (two_buses(), {"resume": True, "tolerance": 0.1}, "its tolerance changed"),
        (two_buses(), {"resume": True, "overwrite": True}, "choose one"),
    ]:
        with pytest.raises(InputError, match=message):
            screen(scenario, tmp_path, **options)
    assert csv_bytes(tmp_path) == before
    assert list(screen(two_buses("V"), tmp_path, overwrite=True).totals()["gain"]) == ["V"]
    next((tmp_path / "cells").iterdir()).write_text("{}")
    with pytest.raises(InputError, match=r"day-0001-hour-00\.json is damaged"):
        load_screen(tmp_path)


@pytest.mark.parametrize("days", [0, (3, 2), (1, 5), (1, 2, 3), 1.5, "1-2"])
def test_bad_days_write_nothing(days, tmp_path):
    with pytest.raises(InputError, match="day"):
        screen(hourly_scenario(tmp_path), tmp_path / "out", days=days)
    assert not (tmp_path / "out").exists()


def test_the_command(tmp_path, capsys):
    line = ["screen", str(two_buses().save(tmp_path / "in")), "--out", str(tmp_path / "out")]
    assert main([*line, "--days", "7..9"]) == 2
    assert main([*line, "--days", "7-9", "--json"]) == 0
    answer = json.loads(capsys.readouterr().out)
    assert (answer["hours"], answer["certified"]) == (3, 3)
    assert answer["extra_consumer_cost"] == pytest.approx(3 * 100 * 30)
    assert main([*line, "--resume"]) == 0
    assert "consumers pay $9,000.00 (300%) more" in capsys.readouterr().out


@pytest.mark.slow
def test_a_mixed_hour_is_stored_with_its_chances():
    result = screen(load_scenario("no-equilibrium"), workers=1)
    assert result.hours[["status", "kind"]].to_numpy().tolist() == [["certified", "mixed"]]
    south = result.actions[result.actions["player"] == "WS"]
    assert south["action"].tolist() == pytest.approx([85.3, 111.7], abs=0.5)
    assert south["probability"].tolist() == pytest.approx([0.6, 0.4], abs=0.03)
    assert result.lines["probability"].tolist() == pytest.approx([south["probability"].iloc[0]])


@pytest.mark.slow
def test_an_hour_whose_budget_ends_first_is_uncertified(monkeypatch):
    suited = Effort.suited_to
    little = {"mixed_rounds": 0, "attempts": 1, "most_samples": 2**10, "total_rounds": 4}
    monkeypatch.setattr(Effort, "suited_to", lambda period: Effort(**vars(suited(period)) | little))
    result = screen(load_scenario("no-equilibrium", {"uncertainty.samples": 64}), workers=1)
    assert result.hours["status"].tolist() == ["uncertified"]
    assert (result.players["regret"] > result.players["tolerance"]).any()
    assert result.to_dict()["gain"] == {"WN": 0, "WS": 0}


@pytest.mark.slow
def test_killed_and_resumed_on_workers_and_a_cluster_equals_unbroken(tmp_path):
    distributed = pytest.importorskip("distributed")
    scenario, folder = hourly_scenario(tmp_path), tmp_path / "broken"
    whole = screen(scenario, tmp_path / "whole", days=(2, 2), workers=1)
    assert whole.hours["time"].iloc[5].startswith("2024-03-02T05")
    line = ["screen", scenario.save(tmp_path / "in"), "--days", "2-2", "--out", folder, "--workers", "1"]
    with subprocess.Popen([sys.executable, "-m", "gridnash.cli", *line]) as process:
        while process.poll() is None and len(list(folder.glob("cells/*.json"))) < 3:
            time.sleep(0.02)
        process.kill()
    assert 3 <= len(load_screen(folder).hours) < 24
    assert_same(whole, screen(scenario, folder, resume=True, workers=2))
    for path in sorted(folder.glob("cells/*.json"))[::4]:
        path.unlink()
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        screen(scenario, folder, resume=True, cluster=cluster.scheduler_address)
    assert csv_bytes(folder) == csv_bytes(tmp_path / "whole")


def test_a_regret_is_no_share_of_a_payoff_below_a_cent():
    tiny = two_buses().with_overrides({"producers.W.mean": 1e-5})
    (player,) = screen(tiny, workers=1).players.itertuples()
    assert 0 < player.payoff < 0.01 and np.isnan(player.regret_share)
