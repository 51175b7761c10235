"""Workers play what the caller means, and a cluster's troubles are told."""

import json
import logging
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gridnash.agents.strategies import registry
from gridnash.analysis import load_sweep, sweep
from gridnash.analysis.experiments import parallel
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

ONE_BUS = load_scenario("one-bus", {"uncertainty.samples": 64})


def write_strategy(folder, commitment, top=""):
    folder.mkdir(exist_ok=True)
    text = f"from gridnash.agents import Strategy\n{top}\nclass Mine(Strategy):\n    def commit(self, seen):\n"
    (folder / "mine.py").write_text(f"{text}        return {commitment}\n")


def play(strategy="mine.py:Mine", seeds=2, **options):
    return sweep(ONE_BUS, {}, [strategy], days=1, seeds=seeds, oracle=False, **options)


@pytest.fixture
def cluster(monkeypatch):
    """A scheduler with no workers. Those that are added are threads of this process."""
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "SCHEDULER_SECONDS", 3)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=2, **options) as made:
        yield made


@pytest.mark.slow
def test_reused_workers_follow_the_caller_to_another_folder(tmp_path, monkeypatch):
    for name, commitment in (("a", 11), ("b", 22)):
        write_strategy(tmp_path / name, "float(Path('level').read_text())", "from pathlib import Path")
        (tmp_path / name / "level").write_text(str(commitment))
        monkeypatch.chdir(tmp_path / name)
        assert set(play(workers=2)["final_commitment"]) == {commitment}


def test_equal_files_in_two_folders_are_two_modules(tmp_path):
    for commitment in (11, 22):
        write_strategy(tmp_path / str(commitment), "float(__file__[-10:-8])")
        assert set(play(f"{tmp_path / str(commitment) / 'mine.py'}:Mine", workers=1)["final_commitment"]) == {
            commitment
        }


def test_a_cluster_plays_the_callers_file_as_it_was_at_the_start(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_strategy(tmp_path, 11)
    cluster.scale(1)
    table = play(cluster=cluster.scheduler_address, progress=lambda *_: write_strategy(tmp_path, 22))
    assert set(table["final_commitment"]) == {11}


def test_threads_never_see_a_half_loaded_file(tmp_path):
    write_strategy(tmp_path, 1, "import time; time.sleep(0.2)")
    with ThreadPoolExecutor(4) as threads:
        assert len(set(threads.map(registry.strategy_class, [f"{tmp_path / 'mine.py'}:Mine"] * 4))) == 1


def test_a_scheduler_with_no_workers_says_so_and_goes_on_when_one_comes(cluster, monkeypatch):
    told = []
    monkeypatch.setattr(logging.getLogger("gridnash"), "warning", lambda text: (told.append(text), cluster.scale(1)))
    assert set(play("truthful", cluster=cluster.scheduler_address)["status"]) == {"ok"}
    assert "has no workers" in told[0]


def test_a_lost_scheduler_is_an_error_that_keeps_the_finished_cells(cluster, tmp_path):
    cluster.scale(1)
    with pytest.raises(InputError, match="lost the Dask scheduler"):
        play(
            "truthful",
            20,
            cluster=cluster.scheduler_address,
            out=tmp_path,
            progress=lambda _, done, __: done == 1 and cluster.close(),
        )
    assert set(load_sweep(tmp_path)["status"]) == {"ok"}
    assert 1 <= play("truthful", 20, out=tmp_path, workers=1).attrs["reused"] < 20


def test_a_task_that_kills_dask_workers_fails_alone(cluster):
    """Workers are started here, because a LocalCluster can hang if it is closed just after restarting one."""
    cluster.scheduler.allowed_failures, cluster.scheduler.WORKER_SATURATION = 0, 9
    options = ["--no-nanny", "--no-dashboard", "--nthreads=1", "--host=127.0.0.1", cluster.scheduler_address]
    command, workers = [sys.executable, "-m", "distributed.cli.dask_worker", *options], []

    def work(number):
        return os._exit(1) if number == 0 else number

    def tasks():
        yield from ((number, (number,)) for number in range(3))
        workers.extend(subprocess.Popen(command) for _ in range(3))  # the first to come gets all the tasks

    try:
        results = dict(parallel.run_tasks(work, tasks(), 1, cluster.scheduler_address))
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
    assert type(results.pop(0)).__name__ == "KilledWorker"
    assert results == {1: 1, 2: 2}


@pytest.mark.slow
def test_a_strategy_that_prints_leaves_the_json_whole(tmp_path):
    write_strategy(tmp_path, "print('playing') or 11", "print('loading')")
    line = "sweep one-bus --strategy mine.py:Mine --days 1 --seeds 2 --no-oracle --workers 2 --json"
    done = subprocess.run([sys.executable, "-m", "gridnash.cli", *line.split()], cwd=tmp_path, capture_output=True)
    assert {row["final_commitment"] for row in json.loads(done.stdout)["rows"]} == {11}
    assert b"playing" in done.stderr


@pytest.mark.skipif(os.name == "nt", reason="Windows does not tell a process that its parent has gone")
def test_workers_end_when_their_parent_is_killed():
    job = "import os, time; os.write(1, b'busy\\n'); time.sleep(120)"
    script = f"import {parallel.__name__} as p; list(p.run_tasks(exec, [(n, ({job!r},)) for n in (1, 2)], 2))"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE) as process:
        assert b"busy\n" in iter(process.stderr.readline, b"")
        process.kill()
        process.communicate(timeout=60)  # the pipe closes only when every worker has ended
