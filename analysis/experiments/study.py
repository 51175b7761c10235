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
from ...scenarios import Scenario
from ...scenarios.paths import user_path
from ..oracle.regret import game_of, need_producers
from ..progress import Progress, quiet
from ..scoring.played import Played, by_lever
from ..scoring.yardstick import Regime, score_play, solve_regimes
from .runs import Run, load_run, producer_of_agents, simulate

STUDY_DAYS = 30
BOTH_GAMES = ("best-response", "pattern-best-response")


@dataclass(frozen=True)
class Play:
    """One simulated run, with `yardstick.score_play`'s summary and trace."""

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


def played_in(run: Run) -> Played:
    """The run's policies and actions, with the parts of a split producer added up."""
    scenario = run.scenario
    roster = Roster(scenario.period())
    site = producer_of_agents(run)
    table, key, action = (
        ("levers", "lever", "value") if scenario.period().levers else ("producers", "producer", "commitment")
    )
    played = Played(*np.zeros((2, run.days, scenario.hours_per_day, len(roster.names))))
    for chunk in run.chunks(table, ["day", "hour", key, "policy", action]):
        place = chunk["day"].to_numpy() - 1, chunk["hour"].to_numpy(), chunk[key].map(site).to_numpy(dtype=int)
        np.add.at(played.policies, place, chunk["policy"].to_numpy())
        np.add.at(played.actions, place, chunk[action].to_numpy())
    if run.status == "complete":
        final = run.final_actions
        played.policies[-1, -1] = np.bincount([site[name] for name in final], list(final.values()), len(roster.names))
    return played._replace(lotteries=by_lever((run.info["checkpoint"]["state"] or {}).get("lotteries", {}), site))


def _scored(run: Run, regimes: list[Regime], progress: Progress) -> Play:
    points = 8 if len(run.scenario.buses) <= 200 else 0
    name = " + ".join(dict.fromkeys(run.strategies.values()))
    return Play(name, run, *score_play(run.scenario, played_in(run), regimes, points, progress))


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
        games = (game_of(scenario, day, samples=1) for day in scenario.regime_starts)
        has_patterns = not scenario.days and all(game.is_papers_game for game in games)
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
