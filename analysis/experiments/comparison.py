"""Several strategies over several seeds, on the same weather, against the oracle."""

import json
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

import cloudpickle
import pandas as pd

from ...agents import MarketModel, Strategy
from ...agents.game.players import Roster
from ...agents.storage.run_folder import (
    check_writable,
    claim,
    new_manifest,
    read_manifest,
    stored_scenario,
    write_atomically,
    write_manifest,
)
from ...agents.storage.simulation import check_days
from ...agents.strategies.registry import Strategies
from ...agents.strategies.sources import sources_of
from ...iso import InputError
from ...scenarios import Scenario
from ...scenarios.paths import user_path
from ..oracle.regret import Commitments, need_producers
from ..progress import Progress, quiet
from ..scoring.trial import Trial, named_strategies, outcome_rows, play_trial, seed_list
from ..scoring.yardstick import Regime, solve_regimes
from .frames import load_parquet, save_csv, save_parquet
from .parallel import run_tasks, worker_count
from .runs import default_days

DEFAULT_STRATEGIES = ("truthful", "best-response", "pattern-best-response", "adaptive")
COMPARE_DAYS = 2_000
NUMBERS = (
    *("distance", "equilibrium_commitment", "cost_above_optimum", "days_to_converge", "equilibrium"),
    *("external_regret", "external_regret_error", "system_cost", "consumer_cost"),
)
Key = tuple[str, str, int]  # a trial's strategy, start and seed


def numeric(frame: pd.DataFrame) -> pd.DataFrame:
    """A column that is missing in every row is still one of numbers."""
    return frame.astype({name: float for name in NUMBERS if name in frame})


@dataclass(frozen=True, eq=False)
class Comparison:
    """`outcomes` has a row for each strategy, start, seed and producer, and `traces` also for a sample of the days.

    `distance` is the largest gap in MW, over the producers, to the nearest equilibrium. `equilibrium` numbers the one
    that was reached, from 1, in the last of `regimes`. Scores are means over the later half of that regime.

    `learners` has each trial's strategies as they ended, by lever, under the key (strategy, start, seed). They can be
    played again, or scored by `exploitability`. A folder does not keep them, since opening one must run no code.
    """

    scenario: Scenario
    days: int
    starts: dict[str, dict[str, float]]
    regimes: list[Regime]
    outcomes: pd.DataFrame
    traces: pd.DataFrame
    learners: dict[Key, dict[str, Strategy]] = field(default_factory=dict, repr=False)

    @property
    def summary(self) -> pd.DataFrame:
        """A row for each strategy and start: medians over the seeds, and the commonest verdict and equilibrium."""
        shared = dict.fromkeys(
            ("verdict", "equilibrium", "days_to_converge", "distance", "cost_above_optimum"), "first"
        )
        how = shared | {"regret": "max", "payoff": "sum", "mean_payment": "sum"}
        # Earlier releases stored none of these.
        added = {"external_regret": "max", "system_cost": "first", "consumer_cost": "first", "at_equilibrium": "first"}
        how |= {name: way for name, way in added.items() if name in self.outcomes}
        trial = ["strategy", "start", "seed"]
        # A firm has a row for each of its levers, and its payoff on every one of them.
        players = self.outcomes.drop_duplicates([*trial, "player"]) if "player" in self.outcomes else self.outcomes
        trials = players.groupby(trial, sort=False).agg(how)
        rows = []
        for (strategy, start), group in trials.groupby(["strategy", "start"], sort=False):
            verdicts = group["verdict"].value_counts()
            row = {"strategy": strategy, "start": start, "seeds": len(group), "verdict": verdicts.index[0]}
            row |= {
                "seeds_agreeing": int(verdicts.iloc[0]),
                "equilibrium": group["equilibrium"].value_counts(dropna=False).index[0],
            }
            row |= {"seeds_at_equilibrium": int(group.get("at_equilibrium", group["equilibrium"].notna()).sum())}
            medians = group.drop(columns=["verdict", "equilibrium", "at_equilibrium"], errors="ignore").median()
            rows.append(row | medians.to_dict() | ({} if row["verdict"] == "converged" else {"days_to_converge": None}))
        return numeric(pd.DataFrame(rows))

    def _repr_html_(self) -> str:
        return str(self.summary.to_html(float_format="%.3f", na_rep="–", index=False))

    def save(self, out: str | Path, *, overwrite: bool = False) -> None:
        folder = user_path(out)
        with claim(folder, overwrite=overwrite):
            sources = sources_of(one for learners in self.learners.values() for one in learners.values())
            fields = {"days": self.days, "starts": self.starts, "strategy_sources": sources}
            write_manifest(folder, new_manifest("comparison", scenario=self.scenario.name, **fields))
            self.scenario.save(folder / "scenario")
            write_atomically(folder / "oracle.json", json.dumps({"regimes": [r.to_dict() for r in self.regimes]}))
            for name, frame in (("outcomes", self.outcomes), ("traces", self.traces)):
                save_parquet(frame, folder / f"{name}.parquet")
            save_csv(self.summary, folder / "summary.csv")


def load_comparison(folder: str | Path) -> Comparison:
    path = user_path(folder)
    info = read_manifest(path, "comparison")
    regimes = [Regime.from_dict(data) for data in json.loads((path / "oracle.json").read_bytes())["regimes"]]
    frames = (load_parquet(path / f"{name}.parquet") for name in ("outcomes", "traces"))
    return Comparison(stored_scenario(path), info["days"], info["starts"], regimes, *frames)


def _starts(
    scenario: Scenario, regimes: list[Regime], given: Sequence[Commitments] | None
) -> dict[str, dict[str, float]]:
    """The given starts. By default the forecasts and, where there are several equilibria, a start toward each."""
    roster = Roster(scenario.period())
    if given:
        starts = [roster.start(start) for start in given]
    elif len(regimes[0].exact) > 1 and not scenario.days:
        targets = (roster.profile(actions=equilibrium.actions) for equilibrium in regimes[0].exact)
        profiles = ((roster.truthful + 0.75 * (target - roster.truthful)).round(1) for target in targets)
        starts = [dict(zip(roster.names, profile.tolist(), strict=True)) for profile in profiles]
    else:
        starts = []

    def label(start: dict[str, float]) -> str:
        return ", ".join(f"{name}=" * (len(start) < len(roster.names)) + f"{value:g}" for name, value in start.items())

    named = {label(start): start for start in starts}
    return named if given else {"forecasts": {}} | named


def _play_elsewhere(*arguments: Any) -> tuple[Trial, bytes | None]:
    """The learners travel on their own, so that one that cannot be pickled does not lose the scores too."""
    trial = play_trial(*arguments)
    try:
        return trial._replace(learners={}), cloudpickle.dumps(trial.learners)
    except Exception:
        return trial._replace(learners={}), None


def _play_all(tasks: dict[Key, tuple[Any, ...]], workers: int, progress: Progress) -> dict[Key, Trial]:
    trials, lost = dict[Key, Trial](), dict[str, None]()
    progress("Playing strategies", 0, len(tasks))
    for key, result in run_tasks(play_trial if workers == 1 else _play_elsewhere, tasks.items(), workers):
        if isinstance(result, BaseException):
            raise result
        if workers > 1:
            result, learners = result
            try:
                result = result._replace(learners=cloudpickle.loads(learners))
            except Exception:
                lost[key[0]] = None
        trials[key] = result
        progress("Playing strategies", len(trials), len(tasks))
    if lost:
        logging.getLogger("gridnash").warning(
            f"{', '.join(lost)} cannot be pickled, so `learners` leaves it out; with one worker it is handed back"
        )
    return {key: trials[key] for key in tasks}


def compare(
    scenario: Scenario,
    strategies: Sequence[Strategies] | Mapping[str, Strategies] = DEFAULT_STRATEGIES,
    *,
    days: int | None = None,
    seeds: int | Sequence[int] = 5,
    starts: Sequence[Commitments] | None = None,
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress = quiet,
) -> Comparison:
    """Play each strategy from each start with each seed. A seed gives every strategy the same weather.

    A strategy is anything that `MarketModel` takes; a map of them gives their names in the tables.
    """
    need_producers(scenario)
    named, seeds, workers = named_strategies(strategies), seed_list(seeds), worker_count(workers)
    days = (scenario.days or max(COMPARE_DAYS, default_days(scenario))) if days is None else days
    check_days(scenario, days)
    if not Roster(scenario.period(days)).levers:
        raise InputError(f"no producer is active on day {days}, the last, so there is nothing to compare")
    for strategy, start in product(named.values(), starts or [{}]):  # bad input stops everything before any work
        MarketModel(scenario, strategy, rng=0, record=False)
        Roster(scenario.period()).start(start)
    if out is not None:
        check_writable(user_path(out), overwrite)

    regimes = solve_regimes(scenario, days, progress=progress)
    begin = _starts(scenario, regimes, starts)
    keys = list(product(named, begin, seeds))
    points = 10 if len(scenario.buses) <= 200 else 4
    tasks = {key: (scenario, named[key[0]], key[2], days, begin[key[1]], regimes, points) for key in keys}
    trials = _play_all(tasks, min(workers, len(keys)), progress)

    labels = {key: dict(zip(("strategy", "start", "seed"), key, strict=True)) for key in keys}
    outcomes = pd.DataFrame([labels[key] | row for key in keys for row in outcome_rows(trials[key].summary)])
    traces = pd.DataFrame([labels[key] | row for key in keys for row in trials[key].trace])
    learners = {key: trial.learners for key, trial in trials.items() if trial.learners}
    comparison = Comparison(scenario, days, begin, regimes, numeric(outcomes), numeric(traces), learners)
    if out is not None:
        comparison.save(out, overwrite=overwrite)
    return comparison
