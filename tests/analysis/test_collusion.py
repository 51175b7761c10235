"""The audit for collusion."""

import json

import numpy as np
import pandas as pd
import pytest

from gridnash.agents import MarketModel
from gridnash.analysis import collusion, load_collusion, write_report
from gridnash.analysis.audit.stage import stage_of_table
from gridnash.analysis.audit.trial import force_deviation
from gridnash.analysis.text.collusion import cautions, finding
from gridnash.cli import main
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

DUOPOLY = load_scenario("duopoly")
BRIEF = {"decay": 1e-3, "stable_days": 2_000, "workers": 1}
DILEMMA = np.array([[[3, 0], [4, 1]], [[3, 4], [0, 1]]], dtype=float)  # action 0 cooperates


@pytest.mark.parametrize(
    ("following", "discount", "change"),
    [
        ([0, 3, 3, 3], 0.9, 1 - 2 * 0.9 / 0.1),  # a grim trigger
        ([0, 3, 3, 3], 0.25, 1 - 2 * 0.25 / 0.75),  # too impatient for it
        ([0, 3, 3, 0], 0.9, 1 - 2 * 0.9),  # one day's punishment
        ([0, 0, 0, 0], 0.9, 1),  # high profits, and no punishment
    ],
)
def test_a_forced_deviation_has_the_worth_of_its_closed_form(following, discount, change):
    for trial, cell in ((0, 2), (1, 1)):
        found = force_deviation(DILEMMA, np.array(following), [0], discount, trial)
        assert (found["forced"], found["change"], found["punishes"]) == (trial, pytest.approx(change), change < 0)
        assert found["response"][:4] == [0, 0, cell, following[cell]]


def test_play_at_the_one_shot_equilibrium_does_not_count_as_punishing():
    assert not force_deviation(DILEMMA, np.array([3, 3, 3, 3]), [3], 0.9, 0)["punishes"]


def test_the_benchmarks_are_the_least_equilibrium_or_a_mixed_one():
    hunt = np.array([[5, 0], [3, 2]])
    stage = stage_of_table([hunt, hunt.T])
    assert (stage.nash_profit, stage.nash_basis, stage.joint_profit, stage.index(8)) == (
        4,
        "pure",
        10,
        pytest.approx(2 / 3),
    )
    assert stage.best_nash_profit == 10
    chase = stage_of_table([[[3, 0], [0, 1]], [[0, 1], [1, 0]]])  # they mix ½ : ½ and ¼ : ¾
    assert (chase.nash_profit, chase.nash_basis) == (pytest.approx(0.75 + 0.5), "mixed")
    assert np.isnan(stage_of_table([[[2, 1], [1, 0]], [[2, 1], [1, 0]]]).index(4))


@pytest.mark.parametrize(
    ("game", "options", "message"),
    [
        (load_scenario("cournot"), {}, "no steps"),
        (DUOPOLY.with_overrides({"generators.B": None}), {}, "two players"),
        (DUOPOLY.with_overrides({"generators.*.steps": 500}), {}, "limits are"),
        (DUOPOLY, {"discount": 1}, "discount"),
        (DUOPOLY, {"trials": 0}, "trials"),
        ("duopoly", {}, "load_scenario"),
        (DILEMMA[0], {}, "this one is 2 × 2"),
        (DILEMMA * np.nan, {}, "finite"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(game, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        collusion(game, tmp_path / "audit", **options)
    assert not (tmp_path / "audit").exists()


@pytest.mark.slow
def test_a_trial_is_a_run_of_the_model_and_ends_in_its_greedy_cycle():
    row = collusion(DUOPOLY, trials=2, seed=3, controls=False, decay=5e-3, stable_days=150, workers=1).outcomes.iloc[1]
    model = MarketModel(DUOPOLY, "q-learning:decay=5e-3", rng=int(row["seed"]))
    learners, greedy, unchanged = [one.strategy for one in model.bidders.values()], None, 0
    while unchanged < 150:
        model.step()
        before, greedy = greedy, [one.values.argmax(axis=1).tolist() for one in learners]
        unchanged = unchanged + 1 if greedy == before else 0
    assert model.day == row["days"]
    for bidder in model.bidders.values():
        bidder.learns = bidder.explores = False
    for _ in range(121 + row["cycle_days"]):
        model.step()
    profit = model.history.players.groupby("day")["profit"].sum().iloc[-row["cycle_days"] :].mean()
    assert (row["profit"], row["index"]) == pytest.approx((profit, (profit - 1_800) / (2_025 - 1_800)))


@pytest.mark.slow
def test_an_audit_that_is_stopped_resumes_to_the_same_trials(tmp_path):
    def stop(task, done, total):
        if task == "Playing trials" and done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        collusion(DUOPOLY, tmp_path, trials=3, progress=stop, **BRIEF)
    assert "unfinished: it has 2 of 3" in cautions(load_collusion(tmp_path))[0]
    kept = {path: path.stat().st_mtime_ns for path in (tmp_path / "cells").iterdir()}
    resumed = collusion(DUOPOLY, tmp_path, trials=4, resume=True, workers=2)
    assert len(kept) == 4 and all(path.stat().st_mtime_ns == then for path, then in kept.items())
    pd.testing.assert_frame_equal(resumed.outcomes, collusion(DUOPOLY, trials=4, **BRIEF).outcomes)
    assert load_collusion(tmp_path).to_dict() == resumed.to_dict()
    for game, options, message in ((DUOPOLY, {"rate": 0.2}, "rate changed"), (DILEMMA, {}, "game changed")):
        with pytest.raises(InputError, match=message):
            collusion(game, tmp_path, resume=True, **options)
    with pytest.raises(InputError, match="already holds results"):
        collusion(DUOPOLY, tmp_path, **BRIEF)


@pytest.mark.slow
def test_a_cluster_gives_the_same_trials():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        remote = collusion(DILEMMA, trials=3, cluster=cluster.scheduler_address, **BRIEF)
    pd.testing.assert_frame_equal(remote.outcomes, collusion(DILEMMA, trials=3, **BRIEF).outcomes)


@pytest.mark.slow
def test_the_command_reports_and_owns_up_to_trials_that_did_not_converge(tmp_path, capsys):
    assert (
        main(f"collusion duopoly --trials 2 --max-days 500 --workers 1 --json --out {tmp_path.as_posix()}".split()) == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert [found[key] for key in ("trials", "converged", "days")] == [2, 0, 1_000]
    assert (found["nash_profit"], found["joint_profit"]) == pytest.approx((2 * 30 * 30, 45 * 45))
    assert set(found["controls"]) == {"no_memory", "no_patience"} and "had not converged" in found["notes"][0]
    assert "too few trials" in write_report(tmp_path).read_text(encoding="utf-8")
    assert (tmp_path / "punishment.png").is_file()


@pytest.mark.slow
def test_a_better_one_shot_equilibrium_is_not_called_collusion():
    hunt = np.array([[5, 0], [3, 2]])
    found = collusion([hunt, hunt.T], trials=10, **BRIEF)
    assert found.index > 0.5 and "no sign of collusion" in finding(found)[-1]


@pytest.mark.slow
def test_the_index_of_calvano_et_al():
    def profits(first, second):
        wanted = np.exp((2 - np.array([first, second])) / 0.25)
        return (np.array([first, second]) - 1) * wanted / (1 + wanted.sum(axis=0))

    prices = np.linspace(1.4277, 1.9702, 15)
    benchmarks = {"nash_profit": profits(1.4729, 1.4729).sum(), "joint_profit": profits(1.925, 1.925).sum()}
    found = collusion(profits(*np.meshgrid(prices, prices, indexing="ij")), trials=50, controls=False, **benchmarks)
    assert found.index == pytest.approx(0.849, abs=0.04) and found.punishing > 0.8
    assert "cheating is punished" in finding(found)[-1]
