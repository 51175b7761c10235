"""Run folders: writing, reading, resuming, and surviving crashes."""

import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter, defaultdict, deque

import numpy as np
import pandas as pd
import pytest
from hourly_games import hourly_scenario
from places import DATA

from gridnash.agents import Strategy, StrategyError
from gridnash.agents.storage import simulation, state
from gridnash.agents.storage.history import TABLES
from gridnash.analysis import load_run, simulate
from gridnash.iso import InputError
from gridnash.scenarios import import_rts_gmlc, load_scenario

PAPER = load_scenario("paper")
STORED = DATA / "run-format-1"
EVENTS = [
    {"day": 4, "line": "L19", "limit": 28},
    {"day": 6, "until": 8, "producer": "W11", "active": False},
    {"day": 8, "producer": "W4", "strategy": "exp3"},
]


def assert_same(first, second):
    assert first.final_commitments == second.final_commitments
    for name in TABLES:
        pd.testing.assert_frame_equal(first.table(name), second.table(name), check_exact=True)


@pytest.mark.parametrize(
    "strategy",
    [
        "adaptive:batch=10",
        "roth-erev",
        "best-response",
        "fictitious-play:samples=128",
        "gradient-play",
        "pattern-best-response",
    ],
)
def test_a_run_continued_at_any_day_equals_an_unbroken_one(strategy, tmp_path):
    scenario = load_scenario("paper", {"events": EVENTS, "uncertainty.samples": 128})
    whole = simulate(scenario, tmp_path / "whole", days=14, strategy=strategy, seed=3)
    simulate(scenario, tmp_path / "parts", days=2, strategy=strategy, seed=3)
    for days in (3, 5, 7, 8, 11, 14, 14):
        parts = simulate(scenario, tmp_path / "parts", days=days, resume=True)
    assert_same(whole, parts)


@pytest.mark.parametrize("strategy", ["adaptive", "gradient-play"])
def test_hourly_runs_settle_actual_outputs_and_resume(strategy, tmp_path):
    scenario = hourly_scenario(tmp_path)
    whole = simulate(scenario, tmp_path / "whole", strategy=strategy)
    simulate(scenario, tmp_path / "parts", days=2, strategy=strategy)
    assert_same(whole, simulate(scenario, tmp_path / "parts", days=4, resume=True))
    actual = pd.read_csv(tmp_path / "actual.csv")[["A", "B"]].to_numpy().ravel()
    assert whole.producers["output"].to_numpy() == pytest.approx(actual)
    assert whole.system["hour"].tolist() == list(range(24)) * 4


@pytest.mark.slow
def test_a_run_killed_at_random_moments_equals_an_unbroken_one(tmp_path):
    folder, days = tmp_path / "killed", 12_000
    script = (
        "import sys; from gridnash.agents.storage import simulation; from gridnash.cli import main;"
        "simulation.CHECKPOINT_SECONDS = 0.03; sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", script, "simulate", "paper", "--days", str(days), "--strategy", "adaptive"]
    rng, done = np.random.default_rng(0), 0
    for interrupts in (False, sys.platform != "win32", False):  # Windows cannot send Ctrl-C to one process
        process = subprocess.Popen([*command, "--out", folder, "--resume"], stderr=subprocess.PIPE, text=True)
        while process.poll() is None and not ((folder / "run.json").exists() and load_run(folder).days > done):
            time.sleep(0.005)
        time.sleep(rng.uniform(0, 0.08))
        process.send_signal(signal.SIGINT) if interrupts else process.kill()
        assert "Traceback" not in process.communicate()[1]
        assert process.returncode == (130 if interrupts else 1 if sys.platform == "win32" else -signal.SIGKILL)
        done = load_run(folder).days
        assert load_run(folder).system["day"].tolist() == list(range(1, done + 1))
    assert_same(
        simulate(PAPER, tmp_path / "whole", days=days, strategy="adaptive"), simulate(PAPER, folder, resume=True)
    )
    assert not [path for path in folder.rglob("*") if path.suffix not in ("", ".json", ".yaml", ".parquet", ".partial")]


@pytest.mark.parametrize("writes", [1, 3, 6, 9, 14])
def test_a_full_disk_loses_nothing_that_was_saved(writes, tmp_path, monkeypatch):
    left, sync = [writes], os.fsync

    def failing(descriptor):
        left[0] -= 1
        if left[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", failing)
        patch.setattr(simulation, "CHECKPOINT_BYTES", 20_000)
        with pytest.raises(OSError, match="No space"):
            simulate(PAPER, tmp_path / "full", days=60, strategy="exp3")
    whole = simulate(PAPER, tmp_path / "whole", days=60, strategy="exp3")
    assert_same(whole, simulate(PAPER, tmp_path / "full", resume=True))


def test_after_a_strategy_fails_the_days_so_far_are_readable(tmp_path):
    class Tired(Strategy):
        def commit(self, seen):
            return seen.mean if seen.day < 8 else float("nan")

    with pytest.raises(StrategyError):
        simulate(PAPER, tmp_path, days=20, strategy=Tired)
    run = load_run(tmp_path)
    assert (run.status, run.days, run.producers["day"].max()) == ("failed", 7, 7)


def test_state_that_cannot_be_kept_replays_from_the_start(tmp_path, caplog):
    class Odd(Strategy):
        def commit(self, seen):
            self.counter = getattr(self, "counter", None) or iter(range(100))
            return seen.mean + next(self.counter)

    simulate(PAPER, tmp_path / "parts", days=3, strategy=Odd)
    assert "replay from day 1" in caplog.text
    parts = simulate(PAPER, tmp_path / "parts", days=6, strategy=Odd, resume=True)
    assert_same(simulate(PAPER, tmp_path / "whole", days=6, strategy=Odd), parts)


def test_a_run_of_a_strategy_file_resumes_only_with_the_same_code_and_leave(tmp_path):
    code = (
        "from gridnash.agents import Strategy\nLESS = 1\nclass Mine(Strategy):\n    commit = lambda _, s: s.mean - LESS"
    )
    (tmp_path / "mine.py").write_text(code)
    folder, mine = tmp_path / "run", f"{tmp_path / 'mine.py'}:Mine"
    simulate(PAPER, folder, days=2, strategy=mine)
    with pytest.raises(InputError, match="allow-code"):
        simulate(PAPER, folder, days=3, resume=True)
    assert simulate(PAPER, folder, days=3, strategy=mine, resume=True).final_commitments["W4"] == 69
    (tmp_path / "mine.py").write_text(code.replace("LESS = 1", "LESS = 2"))
    with pytest.raises(InputError, match="strategy changed"):
        simulate(PAPER, folder, days=4, strategy=mine, resume=True)


def test_state_survives_json():
    plain = {
        "a": (1, 2.5),
        "b": {3: [None]},
        "c": deque([1], 4),
        "d": {1},
        "e": Counter("aab"),
        "f": defaultdict(list),
        "$": np.inf,
    }
    arrays = [np.eye(2, dtype=np.float32), np.int64(3)]
    back, (matrix, number) = state.decode(json.loads(json.dumps(state.encode([plain, arrays]))))
    assert repr(back) == repr(plain)
    assert (matrix.dtype, matrix.tolist(), number) == (np.float32, [[1, 0], [0, 1]], 3)


def test_nothing_is_overwritten_or_resumed_unasked(tmp_path):
    folder = tmp_path / "run"
    simulate(PAPER, folder, days=3, strategy="adaptive", seed=1)
    (folder / "notes.txt").write_text("mine")
    refusals = [
        (PAPER, {}, "already holds"),
        (PAPER, {"resume": True, "seed": 2}, "seed changed"),
        (PAPER, {"resume": True, "strategy": "adaptive:step=1"}, "strategy changed"),
        (PAPER.with_overrides({"producers.W4.std": 9}), {"resume": True}, "scenario changed"),
        (PAPER, {"resume": True, "days": 2}, "already has 3 days"),
        (PAPER, {"overwrite": True, "strategy": "nonsense"}, "no strategy"),
    ]
    for scenario, options, message in refusals:
        with pytest.raises(InputError, match=message):
            simulate(scenario, folder, **options)
        assert len(load_run(folder).system) == 3
    with pytest.raises(InputError, match="not a gridnash folder"):
        simulate(PAPER, tmp_path, overwrite=True)
    assert simulate(PAPER, folder, days=2, overwrite=True).days == 2
    assert (folder / "notes.txt").read_text() == "mine"


def test_a_folder_can_be_rerun_alone_and_exported(tmp_path):
    scenario = PAPER.with_overrides({"producers.=SUM(A1)": {"bus": 9, "mean": 5, "std": 1}})
    run = simulate(scenario, tmp_path / "first", days=5, strategy="exp3", seed=4)
    assert_same(run, simulate(run.scenario, tmp_path / "again", days=5, strategy=run.info["strategy"], seed=run.seed))
    exported = pd.read_csv(run.export_csv(tmp_path / "csv")[0])
    assert exported["payment"].tolist() == pytest.approx(run.producers["payment"].tolist(), rel=1e-14)
    assert exported["producer"][2] == "'=SUM(A1)"
    assert run.table("buses", ["day", "da_price"], days=(2, 3)).shape == (28, 2)


def test_a_stored_run_of_format_1_opens_and_goes_on(tmp_path):
    run = load_run(STORED)
    assert (run.days, run.seed, run.scenario.name) == (30, 7, "limits")
    assert [len(run.table(name)) for name in TABLES] == [60, 90, 90, 90, 30] + [0] * (len(TABLES) - 5)
    assert run.producers["payment"].sum() == pytest.approx(run.system["producers_payment"].sum())
    shutil.copytree(STORED, tmp_path / "copy")
    longer = simulate(run.scenario, tmp_path / "copy", days=60, resume=True)
    fresh = simulate(run.scenario, tmp_path / "fresh", days=60, strategy="adaptive", seed=7)
    pd.testing.assert_frame_equal(longer.producers, fresh.producers, rtol=1e-7)


def test_a_newer_or_damaged_folder_is_refused_clearly(tmp_path):
    shutil.copytree(STORED, folder := tmp_path / "copy")
    next((folder / "lines").iterdir()).write_bytes(b"")
    with pytest.raises(InputError, match=r"cannot read .*part-000001"):
        load_run(folder).table("lines")
    for text, message in (('{"format": 2, "kind": "run"}', "upgrade"), ("{", "damaged")):
        (folder / "run.json").write_text(text)
        with pytest.raises(InputError, match=message):
            load_run(folder)


@pytest.mark.slow
def test_the_rts_gmlc_year_balances_its_books(shared, tmp_path):
    import_rts_gmlc(shared / "rts-gmlc", tmp_path / "rts")
    run = simulate(load_scenario(tmp_path / "rts"), tmp_path / "year", strategy="truthful")
    assert len(run.system) == 8784
    assert run.system.filter(like="_payment").sum(axis=1).abs().max() < 0.01
    assert run.system["load"].sum() == pytest.approx(37_655_798.9, abs=0.1)
    wind = run.producers.groupby("producer")[["commitment", "output"]].sum()
    assert wind.loc["317_WIND_1"].tolist() == pytest.approx([2_491_168.5, 2_303_331.5], abs=0.1)
