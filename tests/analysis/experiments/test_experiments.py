"""Verdicts, comparisons and sweeps."""

import os

import numpy as np
import pandas as pd
import pytest

from gridnash.agents import Strategy
from gridnash.analysis import compare, load_comparison, load_study, load_sweep, run_study, sweep
from gridnash.analysis.experiments import sweeps
from gridnash.analysis.scoring.verdict import judge
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

FEW = {"uncertainty.samples": 256}
ONE_BUS = load_scenario("one-bus", FEW)
DAYS = np.arange(200.0)


@pytest.mark.parametrize(
    ("path", "verdict"),
    [
        (3 * 0.5**DAYS, ("converged", 6)),
        (DAYS % 2, ("cycling", None)),
        (np.sin(DAYS / 3.7), ("cycling", None)),
        (DAYS / 5, ("diverged", None)),
        (DAYS * (-1) ** DAYS, ("diverged", None)),
        (DAYS / 100, ("undecided", None)),
        (np.random.default_rng(0).normal(size=200), ("undecided", None)),
        (np.zeros(3), ("undecided", None)),
    ],
)
def test_verdicts(path, verdict):
    assert judge(path[:, None]) == verdict


@pytest.mark.slow
def test_best_response_cycles_where_there_is_no_equilibrium():
    result = compare(load_scenario("no-equilibrium", FEW), ["best-response"], days=40, seeds=1, workers=1)
    assert result.summary["verdict"].tolist() == ["cycling"]
    assert result.summary["regret"][0] > 8


@pytest.mark.slow
def test_each_start_reaches_its_own_equilibrium(tmp_path):
    scenario = load_scenario("two-equilibria", FEW)
    result = compare(scenario, ["best-response", "truthful"], days=20, seeds=2, out=tmp_path, workers=1)
    assert result.summary["equilibrium"].tolist()[:3] == [1, 1, 2]
    assert result.summary["equilibrium"][3:].isna().all()
    pd.testing.assert_frame_equal(load_comparison(tmp_path).summary, result.summary)


def test_the_oracle_is_recomputed_for_each_regime(tmp_path):
    scenario = ONE_BUS.with_overrides({"events": [{"day": 12, "bus": "hub", "load": 580}]})
    run_study(scenario, tmp_path, days=30, strategy="best-response")
    study = load_study(tmp_path)
    before, after = (regime.exact[0].commitments for regime in study.regimes)
    assert after["A"] - before["A"] == pytest.approx(0.05 * 180 / (3 * 0.3), abs=0.01)
    assert study.plays[0].run.final_commitments == pytest.approx(after, abs=0.05)
    assert study.plays[0].summary["equilibrium"] == 1
    assert 12 < study.plays[0].summary["days_to_converge"] < 20


def small_sweep(**options):
    return sweep(ONE_BUS, {"producers.A.std": [5, -1, 9]}, ["adaptive", "oracle"], days=30, seeds=2, **options)


def test_a_failed_cell_is_recorded_and_a_rerun_plays_only_what_is_missing(tmp_path, monkeypatch):
    table = small_sweep(out=tmp_path, workers=1)
    assert table.groupby("producers.A.std")["status"].unique().map(list).to_dict() == {
        -1: ["failed"],
        5: ["ok"],
        9: ["ok"],
    }
    assert table.query("strategy == 'oracle' and producer == 'A'")["final_commitment"].tolist() == pytest.approx(
        [61.11] * 4, abs=0.05
    )
    next((tmp_path / "cells").iterdir()).unlink()
    played, play = [], sweeps._play_cell
    monkeypatch.setattr(sweeps, "_play_cell", lambda *cell: played.append(cell) or play(*cell))
    pd.testing.assert_frame_equal(small_sweep(out=tmp_path, workers=1), table)
    assert len(played) == 1
    pd.testing.assert_frame_equal(load_sweep(tmp_path), table)


@pytest.mark.slow
def test_serial_local_and_dask_sweeps_are_equal():
    serial = small_sweep(workers=1)
    pd.testing.assert_frame_equal(small_sweep(workers=2), serial, check_exact=True)
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        pd.testing.assert_frame_equal(small_sweep(cluster=cluster.scheduler_address), serial, check_exact=True)


@pytest.mark.slow
def test_a_dying_worker_fails_only_its_own_cell():
    class Fatal(Strategy):
        def commit(self, seen):
            return os._exit(1) if seen.mean == 50 else seen.mean

    table = sweep(ONE_BUS, {"producers.A.mean": [45, 50, 55]}, [Fatal], days=2, oracle=False, workers=2)
    assert table.groupby("producers.A.mean")["status"].first().tolist() == ["ok", "failed", "ok"]


@pytest.mark.parametrize(
    ("vary", "strategy"), [({"producers.A.sdt": [1, 2]}, "truthful"), ({}, "truthfull"), ({"split": []}, "truthful")]
)
def test_a_sweep_that_cannot_work_is_bad_input(vary, strategy, tmp_path):
    with pytest.raises(InputError):
        sweep(ONE_BUS, vary, [strategy], out=tmp_path / "sweep")
    assert not (tmp_path / "sweep").exists()
