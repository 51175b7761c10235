"""The main job: both oracles, agents that play the market, and how near they come."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...agents import MarketModel
from ...agents.game.players import Roster
from ...agents.storage.run_folder import check_writable, write_atomically
from ...agents.storage.simulation import check_days
from ...agents.strategies.registry import Strategies
from ...iso import InputError
from ...iso.arrays import Floats
from ...scenarios import Scenario
from ...scenarios.paths import user_path
from ..oracle.regret import game_of, need_producers
from ..progress import Progress, quiet
from ..scoring.yardstick import Regime, score_path, solve_regimes
from .runs import Run, load_run, producer_of_agents, simulate

STUDY_DAYS = 30
BOTH_GAMES = ("best-response", "pattern-best-response")


@dataclass(frozen=True)
class Play:
    """One simulated run, with `yardstick.score_path`'s summary and trace."""

    strategy: str
    run: Run
    summary: dict[str, Any]
    trace: list[dict[str, Any]]


@dataclass(frozen=True)
class Study:
    """The first play is the folder's own run; others lie under `runs/`."""

    folder: Path
    regimes: list[Regime]
    plays: list[Play]

    @property
    def scenario(self) -> Scenario:
        return self.plays[0].run.scenario


def policy_path(run: Run) -> Floats:
    """Days × levers: the policies in each day's last hour, with the parts of a split producer added up."""
    scenario = run.scenario
    roster = Roster(scenario.period())
    site = producer_of_agents(run)
    table, key = ("levers", "lever") if scenario.period().levers else ("producers", "producer")
    path = np.zeros((run.days, len(roster.names)))
    for chunk in run.chunks(table, ["day", "hour", key, "policy"]):
        last = chunk[chunk["hour"] == scenario.hours_per_day - 1]
        np.add.at(
            path, (last["day"].to_numpy() - 1, last[key].map(site).to_numpy(dtype=int)), last["policy"].to_numpy()
        )
    if run.status == "complete":
        path[-1] = np.bincount([site[a] for a in run.final_actions], list(run.final_actions.values()), path.shape[1])
    return path


def _scored(run: Run, regimes: list[Regime], progress: Progress) -> Play:
    points = 8 if len(run.scenario.buses) <= 200 else 0
    name = " + ".join(dict.fromkeys(run.strategies.values()))
    return Play(name, run, *score_path(run.scenario, policy_path(run), regimes, points, progress))


def _saved(study: Study) -> Study:
    plays = [
        vars(p) | {"run": p.run.folder.relative_to(study.folder).as_posix(), "days": p.run.days} for p in study.plays
    ]
    regimes = [regime.to_dict() for regime in study.regimes]
    write_atomically(study.folder / "oracle.json", json.dumps({"regimes": regimes, "plays": plays}))
    return study


def run_study(
    scenario: Scenario,
    out: str | Path,
    *,
    days: int | None = None,
    strategy: Strategies = None,
    seed: int = 0,
    overwrite: bool = False,
    progress: Progress = quiet,
) -> Study:
    """What `gridnash run` does, but for the report.

    Unless the scenario or `strategy` says otherwise, agents play best responses in both games, or for firms in the
    exact one. With hourly series, where each hour is a new game, they play `adaptive`.
    """
    need_producers(scenario)
    folder, chosen = user_path(out), list[Strategies]([strategy])
    if strategy is None and not any((first := scenario.period()).strategies + first.lever_strategies):
        has_patterns = all(game_of(scenario, day, samples=1).is_papers_game for day in scenario.regime_starts)
        chosen = ["adaptive"] if scenario.days else list(BOTH_GAMES[: 1 + has_patterns])
    if days is None:
        days = scenario.days or scenario.regime_starts[-1] - 1 + STUDY_DAYS
    check_days(scenario, days)
    MarketModel(scenario, chosen[0], rng=seed, record=False)  # bad input stops everything before any work
    check_writable(folder, overwrite)

    regimes = solve_regimes(scenario, days, with_pattern=True, progress=progress)
    plays = []
    for i, one in enumerate(chosen):
        place = folder / "runs" / str(one) if i else folder
        run = simulate(scenario, place, days=days, strategy=one, seed=seed, overwrite=overwrite, progress=progress)
        plays.append(_scored(run, regimes, progress))
    return _saved(Study(folder, regimes, plays))


def load_study(folder: str | Path, progress: Progress = quiet) -> Study:
    """The study in a run folder. If the oracle has not seen the run, or it has grown since, it is solved and kept."""
    place = user_path(folder)
    run, path = load_run(place), place / "oracle.json"
    stored = json.loads(path.read_bytes()) if path.is_file() else None
    if stored and stored["plays"][0]["days"] == run.days:
        plays = [Play(p["strategy"], load_run(place / p["run"]), p["summary"], p["trace"]) for p in stored["plays"]]
        return Study(place, [Regime.from_dict(data) for data in stored["regimes"]], plays)
    if not run.days:
        raise InputError(f"{folder} holds no finished day")
    need_producers(run.scenario)
    regimes = solve_regimes(run.scenario, run.days, with_pattern=True, progress=progress)
    study = Study(place, regimes, [_scored(run, regimes, progress)])
    return _saved(study) if os.access(place, os.W_OK) else study
