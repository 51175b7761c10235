"""Play an audit's trials, in parallel, and keep each one as it ends."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import cache
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...agents.game.payoffs import Game
from ...agents.storage.run_folder import (
    MANIFEST,
    check_writable,
    claim,
    new_manifest,
    read_manifest,
    write_atomically,
    write_manifest,
)
from ...agents.strategies import registry
from ...agents.strategies.q_learning import QLearning
from ...iso import InputError
from ...scenarios import Scenario, StrategySpec
from ...scenarios.paths import user_path
from ..experiments.cells import Cell, Cells, Rows
from ..experiments.frames import load_parquet, save_csv, save_parquet
from ..experiments.parallel import worker_count
from ..oracle.regret import game_of, need_producers
from ..progress import Progress, quiet
from .results import COLUMNS, LEARNERS, NO_MEMORY, NO_PATIENCE, Collusion
from .stage import Stage, require_rivals, stage_of_game, stage_of_table
from .trial import play_trial

KIND = "collusion"
MOST_TRIALS = 1_000_000  # trial t of seed s plays as a model with the seed s·MOST_TRIALS + t
RULE = ("rate", "discount", "decay")
DEFAULTS = {
    "trials": 100,
    "seed": 0,
    "stable_days": 100_000,
    "max_days": 100_000_000,
    "controls": True,
    "day": 1,
    "hour": 0,
}
MAY_CHANGE = ("trials", "controls", "nash_profit", "joint_profit")  # on a resume
CONTROLS: dict[str, dict[str, Any]] = {NO_MEMORY: {"memory": 0}, NO_PATIENCE: {"discount": 0.0}}


def collusion(
    scenario: Scenario | ArrayLike,
    out: str | Path | None = None,
    *,
    trials: int | None = None,
    seed: int | None = None,
    rate: float | None = None,
    discount: float | None = None,
    decay: float | None = None,
    stable_days: int | None = None,
    max_days: int | None = None,
    controls: bool | None = None,
    nash_profit: float | None = None,
    joint_profit: float | None = None,
    day: int | None = None,
    hour: int | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress = quiet,
) -> Collusion:
    """Let Q-learners repeat the finite game of one `day` and `hour`, and test what they end in for collusion.

    In place of a scenario it takes a payoff table: players × the first one's actions × the second one's, and so on.
    By default there are 100 `trials`, with `q-learning`'s `rate`, `discount` and `decay`. A trial ends when no greedy
    action has changed for 100,000 `stable_days`, or after 10⁸ `max_days`. The `controls` play as many trials without
    memory, and without patience. `nash_profit` and `joint_profit`, totals over the players, replace the table's own in
    the index. With `resume`, what is not given is taken from the folder, and only the missing trials are played.
    """
    given: dict[str, Any] = {"trials": trials, "seed": seed, "rate": rate, "discount": discount, "decay": decay}
    given |= {"stable_days": stable_days, "max_days": max_days, "controls": controls, "day": day, "hour": hour}
    given |= {"nash_profit": nash_profit, "joint_profit": joint_profit}
    folder, workers = None if out is None else user_path(out), worker_count(workers)
    if resume and (overwrite or folder is None):
        raise InputError("choose one of resume and overwrite" if overwrite else "resume needs the folder, as `out`")
    begun = read_manifest(folder, KIND) if folder and resume and (folder / MANIFEST).exists() else None
    settings = _settings({key: value for key, value in given.items() if value is not None}, begun)
    if folder and not begun:
        check_writable(folder, overwrite)
    stage, game, fingerprint = _stage(scenario, settings, folder if begun else None, begun, progress)
    measured = stage.measured_against(settings["nash_profit"], settings["joint_profit"])
    name = scenario.name if isinstance(scenario, Scenario) else "a payoff table"
    cells = Cells(settings["trials"] * (1 + len(CONTROLS) * settings["controls"]), folder)

    with nullcontext() if folder is None else claim(folder, overwrite=overwrite, resume=begun is not None):
        if folder is not None:
            write_manifest(folder, new_manifest(KIND, scenario=name, fingerprint=fingerprint, settings=settings))
            write_atomically(folder / "oracle.json", json.dumps(stage.to_dict()))
            (folder / "cells").mkdir(exist_ok=True)
            if isinstance(scenario, Scenario):
                scenario.save(folder / "scenario")
        try:
            cells.play(play_trial, _trials(stage, settings), workers, cluster, progress, "Playing trials")
        finally:  # after Ctrl-C too, the tables hold what is done
            result = Collusion(name, settings, measured, _outcomes(measured, game, cells.rows))
            if folder is not None and (cells.rows or not (folder / "outcomes.parquet").is_file()):
                save_parquet(result.outcomes, folder / "outcomes.parquet")
                save_csv(result.outcomes.drop(columns=["cycle", "response"]), folder / "trials.csv")
                save_csv(result.summary, folder / "summary.csv")
    if failed := [row for row in cells.rows if row["status"] == "failed"]:
        raise InputError(f"{len(failed):,} of the trials failed, and a resume plays them again: {failed[0]['error']}")
    return result


def load_collusion(folder: str | Path) -> Collusion:
    """The audit in a folder, as far as it had come when it ended or was stopped."""
    place = user_path(folder)
    info = read_manifest(place, KIND)
    if not (place / "outcomes.parquet").is_file():
        raise InputError(f"{folder} has no table of trials yet; finish the audit with --resume")
    stage = _stored_stage(place).measured_against(info["settings"]["nash_profit"], info["settings"]["joint_profit"])
    outcomes = load_parquet(place / "outcomes.parquet")
    return Collusion(info["scenario"], info["settings"], stage, outcomes.assign(index=stage.index(outcomes["profit"])))


def _stored_stage(folder: Path) -> Stage:
    try:
        return Stage.from_dict(json.loads((folder / "oracle.json").read_bytes()))
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{folder / 'oracle.json'} is damaged: {type(error).__name__}: {error}") from None


def _settings(given: dict[str, Any], begun: dict[str, Any] | None) -> dict[str, Any]:
    usual = DEFAULTS | {key: getattr(QLearning, key) for key in RULE} | {"nash_profit": None, "joint_profit": None}
    plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in given.items()}
    before = begun["settings"] if begun else usual
    settings: dict[str, Any] = before | plain
    if begun and (changed := [key for key in settings if settings[key] != before[key] and key not in MAY_CHANGE]):
        raise InputError(f"cannot resume: {' and '.join(changed)} changed since the audit began")
    limits = {"trials": (1, MOST_TRIALS), "seed": (0, 10**12), "stable_days": (1, 10**12), "max_days": (1, 10**12)}
    for key, (least, most) in limits.items():
        if not (isinstance(settings[key], Integral) and least <= settings[key] <= most):
            raise InputError(f"{key} must be a whole number from {least} to {most:,}, not {settings[key]!r}")
    rule = _rule(settings)
    return settings | {key: float(getattr(rule, key)) for key in RULE} | {"controls": bool(settings["controls"])}


def _rule(settings: dict[str, Any], **changes: Any) -> Any:
    return registry.build(StrategySpec(name="q-learning", params={key: settings[key] for key in RULE} | changes))


def _stage(
    source: Scenario | ArrayLike,
    settings: dict[str, Any],
    resumed: Path | None,
    begun: dict[str, Any] | None,
    progress: Progress,
) -> tuple[Stage, Game | None, str]:
    """With its game, if it is a scenario's, and what a resume must find unchanged."""
    if isinstance(source, Scenario):
        need_producers(source)
        game, stage, fingerprint = game_of(source, settings["day"], settings["hour"]), None, source.fingerprint()
        require_rivals(game)
    else:
        game, stage = None, stage_of_table(source)
        fingerprint = stage.digest
    if begun and begun["fingerprint"] != fingerprint:
        raise InputError(f"cannot resume {resumed}: its game changed since the audit began")
    if stage is None and game is not None:
        is_kept = resumed is not None and (resumed / "oracle.json").is_file()
        stage = _stored_stage(resumed) if resumed and is_kept else stage_of_game(game, progress)
    assert stage is not None
    return stage, game, fingerprint


def _trials(stage: Stage, settings: dict[str, Any]) -> Iterator[Cell]:
    """The treatments take turns, so that an audit that is stopped has its controls too."""
    treatments = {LEARNERS: dict[str, Any]()} | (CONTROLS if settings["controls"] else {})
    rules = {name: _rule(settings, **changes) for name, changes in treatments.items()}
    stop, streams = (settings["stable_days"], settings["max_days"]), [min(levers) for levers in stage.levers]
    identity = [stage.digest, *stop, *(settings[key] for key in RULE)]
    for trial in range(settings["trials"]):
        seed = settings["seed"] * MOST_TRIALS + trial
        for name, rule in rules.items():
            arguments = stage.payoffs, streams, rule, stop, settings["discount"], trial, seed
            yield Cell({"treatment": name, "trial": trial}, [*identity, name, seed], arguments)


def _outcomes(stage: Stage, game: Game | None, rows: Rows) -> pd.DataFrame:
    totals, cost = stage.profits.sum(axis=1), _consumer_costs(stage, game)
    done = [
        row
        | {"profit": float(totals[row["cycle"]].mean()), "cycle_days": len(row["cycle"])}
        | {"consumer_cost": float(np.mean([cost(cell) for cell in row["cycle"]]))}
        | {"forced": None if row["forced"] is None else stage.players[row["forced"]]}
        for row in rows
        if row["status"] == "ok"
    ]
    numbers = dict.fromkeys(("profit", "consumer_cost", "change", "deterred"), float)
    frame = pd.DataFrame(done, columns=list(COLUMNS)).astype(numbers | {"converged": bool, "punishes": bool})
    return frame.assign(index=stage.index(frame["profit"]))


def _consumer_costs(stage: Stage, game: Game | None) -> Callable[[int], float]:
    @cache
    def cost(cell: int) -> float:
        if game is None:
            return math.nan
        actions = {lever: float(value) for lever, value in stage.actions(cell).items()}
        return game.consumer_cost(game.roster.profile(actions=actions))

    return cost
