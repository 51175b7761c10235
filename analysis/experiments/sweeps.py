"""A grid of overrides × strategies × seeds, into one tidy table."""

import json
from collections import OrderedDict
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import product
from math import isfinite, prod
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from ...agents import MarketModel
from ...agents.storage.run_folder import new_manifest, read_manifest
from ...agents.storage.simulation import check_days, strategy_signature
from ...agents.strategies.registry import Sources, Strategies, pinned_sources
from ...iso import InputError
from ...scenarios import Scenario
from ...scenarios.loading.tree import typed
from ...scenarios.paths import user_path
from ..oracle.regret import need_producers
from ..progress import Progress, quiet
from ..scoring.trial import named_strategies, outcome_rows, play_trial, seed_list
from ..scoring.yardstick import Regime, solve_regimes
from .cells import Cell, Cells, Rows
from .comparison import numeric
from .frames import load_parquet
from .parallel import worker_count
from .runs import default_days

MOST_CELLS = 1_000_000
COLUMNS = (
    *("status", "error", "producer", "final_commitment", "equilibrium_commitment", "payoff", "mean_payment", "regret"),
    *("tolerance", "da_minus_rt_price", "distance", "expected_cost", "cost_above_optimum", "verdict"),
    *("days_to_converge", "equilibrium", "at_equilibrium", "external_regret", "external_regret_error", "regret_error"),
    *("final_regret", "system_cost", "consumer_cost", "estimated"),
)
SCORING = "later half"  # in a cell's identity, so that cells that were scored by their last day are played again
_regimes: OrderedDict[tuple[str, int], list[Regime]] = OrderedDict()  # a worker's latest; its cells come in order


def _play_cell(scenario: Scenario, strategy: Strategies, seed: int, days: int, oracle: bool, sources: Sources) -> Rows:
    key = (scenario.fingerprint(), days)
    regimes = _regimes.get(key) if oracle else []
    if regimes is None:
        with threadpool_limits(1):
            regimes = _regimes[key] = solve_regimes(scenario, days)
        if len(_regimes) > 4:
            _regimes.popitem(last=False)
    with pinned_sources(sources):
        return outcome_rows(play_trial(scenario, strategy, seed, days, None, regimes, 0).summary)


class _Sweep:
    def __init__(self, days: int | None, oracle: bool) -> None:
        self.days, self.oracle = days, oracle
        self.sources: Sources = {}  # sent with each cell, so that every worker plays the files that were checked here

    def prepare(self, scenario: Scenario, overrides: dict[str, Any], strategies: Sequence[Strategies]) -> list[Any]:
        """For each strategy, (scenario, days, identity of its cells), or the error that rules them out."""
        prepared: list[Any] = []
        varied = None
        for strategy in strategies:
            try:
                varied = varied or scenario.with_overrides(overrides)
                days = default_days(varied) if self.days is None else self.days
                check_days(varied, days)
                with pinned_sources(self.sources):
                    signature = strategy_signature(MarketModel(varied, strategy, rng=0, record=False))
                prepared.append((varied, days, [varied.fingerprint(), signature, days, self.oracle, SCORING]))
            except InputError as error:
                prepared.append(error)
        return prepared

    def cells(
        self, scenario: Scenario, grid: Mapping[str, Sequence[Any]], named: dict[str, Strategies], seeds: list[int]
    ) -> Iterator[Cell]:
        """They are made one at a time, so a long sweep holds few scenarios."""
        for values in product(*grid.values()):
            overrides = dict(zip(grid, values, strict=True))
            ready = zip(named, self.prepare(scenario, overrides, list(named.values())), strict=True)
            for (name, prepared), seed in product(ready, seeds):
                labels = {_column(key): _label(value) for key, value in overrides.items()}
                labels |= {"strategy": name, "seed": seed}
                if isinstance(prepared, InputError):
                    yield Cell(labels, [], prepared)
                    continue
                varied, days, identity = prepared
                yield Cell(
                    labels, [*identity, seed], (varied, named[name], seed, days, self.oracle, dict(self.sources))
                )


def _table(varied: Sequence[str], rows: Rows) -> pd.DataFrame:
    firms = ["player"] * any("player" in row for row in rows)
    frame = numeric(pd.DataFrame(rows, columns=[*varied, "strategy", "seed", *COLUMNS, *firms]))
    for name in varied:
        if not pd.api.types.is_numeric_dtype(frame[name]):
            frame[name] = [
                value if isinstance(value, str) else json.dumps(value, default=str) for value in (r[name] for r in rows)
            ]
    kinds = dict.fromkeys(("error", "producer", "verdict"), "string")
    return frame.astype(kinds | dict.fromkeys(("at_equilibrium", "estimated"), "boolean"))


def _label(value: Any) -> Any:
    """A varied value for the table. Unquoted text from the command line is a number if it looks like one."""
    plain = typed(value)
    is_word = isinstance(plain, bool) or (isinstance(plain, float) and not isfinite(plain))
    return str(value) if isinstance(value, str) and is_word else plain


def _column(key: str) -> str:
    return "scenario.strategy" if key == "strategy" else key


def sweep(
    scenario: Scenario,
    vary: Mapping[str, Sequence[Any]],
    strategies: Sequence[Strategies] | Mapping[str, Strategies] = ("oracle",),
    *,
    days: int | None = None,
    seeds: int | Sequence[int] = 1,
    oracle: bool = True,
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    progress: Progress = quiet,
) -> pd.DataFrame:
    """A row for each combination of the values in `vary`, strategy, seed and producer.

    A cell that fails gets one row with its `error`. With `out`, each finished cell is kept there, and a rerun plays
    only what is missing. `oracle=False` skips the equilibria and the optimum, and the columns that need them.
    `cluster` is the address of a Dask scheduler; otherwise `workers` local processes are used, by default all cores.
    """
    need_producers(scenario)
    named, seeds, workers = named_strategies(strategies), seed_list(seeds), worker_count(workers)
    for key, values in vary.items():
        if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
            raise InputError(f"{key}: give a list of one or more values to vary")
    grid = {key: [v.item() if hasattr(v, "item") else v for v in values] for key, values in vary.items()}
    total = prod(map(len, grid.values())) * len(named) * len(seeds)
    if total > MOST_CELLS:
        raise InputError(f"the sweep has {total:,} cells; the limit is {MOST_CELLS:,}")
    cells, work, varied = Cells(total, out), _Sweep(days, oracle), [_column(key) for key in grid]
    _refuse_hopeless(work, scenario, grid, list(named.values()))
    manifest = new_manifest("sweep", scenario=scenario.name, varied=varied, cells=total, days=days)
    with cells.kept(manifest, scenario, partial(_table, varied), "sweep.csv", overwrite=overwrite):
        cells.play(_play_cell, work.cells(scenario, grid, named, seeds), workers, cluster, progress, "Sweeping cells")
    table = _table(varied, cells.rows)
    table.attrs = {"cells": total, "reused": cells.reused}
    return table


def _refuse_hopeless(
    work: _Sweep, scenario: Scenario, grid: dict[str, list[Any]], strategies: list[Strategies]
) -> None:
    """A misspelt field or strategy would fail in every cell, so it is bad input and not a failed cell."""
    errors: dict[int, InputError | None] = {}
    for values in product(*grid.values()):
        for i, prepared in enumerate(work.prepare(scenario, dict(zip(grid, values, strict=True)), strategies)):
            errors[i] = errors.get(i, prepared) if isinstance(prepared, InputError) else None
        if not any(errors.values()):
            return
    raise next(error for error in errors.values() if error)


def load_sweep(folder: str | Path) -> pd.DataFrame:
    """A sweep's table. Its `attrs` hold the scenario's name, the varied columns and the planned number of cells."""
    info, path = read_manifest(user_path(folder), "sweep"), user_path(folder) / "outcomes.parquet"
    if not path.is_file():
        raise InputError(f"{folder} has no table yet; run the sweep again to finish it")
    table = load_parquet(path)
    table.attrs = {key: info[key] for key in ("scenario", "varied", "cells")}
    return table
