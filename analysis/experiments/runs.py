"""Simulate into a run folder, and read one back."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from html import escape
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ...agents.game.players import Roster
from ...agents.storage.history import TABLES, to_frame
from ...agents.storage.parts import first_parts, read_parts
from ...agents.storage.run_folder import MANIFEST, read_manifest, stored_scenario
from ...agents.storage.simulation import write_run
from ...agents.strategies.registry import Strategies
from ...iso import InputError
from ...scenarios import Scenario
from ...scenarios.atomic import replacing
from ...scenarios.paths import user_path
from ...scenarios.tables.csv_export import write_csv
from ..progress import Progress, quiet

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_DAYS = 100


class Run:
    """A run folder. Its tables load as DataFrames when first read; `table` reads only a part of one."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.info = folder, read_manifest(folder, "run")
        self._place = folder.absolute()  # tables are read later, when the current folder may be another
        try:
            self.days: int = self.info["days"]
            self.seed: int = self.info["seed"]
            self.status: str = self.info["status"]  # complete, unfinished or failed
            self.strategies: dict[str, str] = self.info["strategies"]
            self.strategy_sources: dict[str, str | None] = self.info.get("strategy_sources", {})
            self.final_commitments: dict[str, float] = self.info["final_commitments"]
            self.final_actions: dict[str, float] = self.info.get("final_actions", self.final_commitments)
            end = self.info["parts"] + 1
            self._parts = {name: range(first, end) for name, first in first_parts(self.info).items()}
        except (KeyError, TypeError, ValueError) as error:
            raise InputError(f"{folder / MANIFEST} is damaged: {type(error).__name__}: {error}") from None

    @cached_property
    def scenario(self) -> Scenario:
        return stored_scenario(self._place)

    def _read(self, name: str, columns: Sequence[str] | None, days: tuple[int, int] | None) -> Iterator[pa.Table]:
        if name not in TABLES:
            raise InputError(f"there is no table {name!r}; there are {', '.join(TABLES)}")
        return read_parts(self._place, name, self._parts.get(name, range(0)), columns, days)

    def table(
        self, name: str, columns: Sequence[str] | None = None, days: tuple[int, int] | None = None
    ) -> "pd.DataFrame":
        """One table, or some of its columns, for all days or from `days[0]` through `days[1]`.

        A table that the run's scenario does not have is empty.
        """
        parts = list(self._read(name, columns, days))
        return to_frame(pa.concat_tables(parts) if parts else pa.table({}))

    def chunks(self, name: str, columns: Sequence[str] | None = None) -> Iterator["pd.DataFrame"]:
        """A table in pieces of whole days, for a run too long to hold in memory."""
        return map(to_frame, self._read(name, columns, None))

    @cached_property
    def producers(self) -> "pd.DataFrame":
        return self.table("producers")

    @cached_property
    def generators(self) -> "pd.DataFrame":
        return self.table("generators")

    @cached_property
    def buses(self) -> "pd.DataFrame":
        return self.table("buses")

    @cached_property
    def lines(self) -> "pd.DataFrame":
        return self.table("lines")

    @cached_property
    def system(self) -> "pd.DataFrame":
        return self.table("system")

    def __getattr__(self, name: str) -> "pd.DataFrame":
        """The tables that only some scenarios have."""
        if name not in TABLES:
            raise AttributeError(f"'Run' object has no attribute {name!r}")
        frame = vars(self)[name] = self.table(name)
        return frame

    def last_resort(self) -> dict[str, float]:
        """The MWh shed and spilled in each market, over the whole run."""
        totals = dict.fromkeys(("da_shed", "da_spill", "rt_shed", "rt_spill"), 0.0)
        for chunk in self.chunks("system", list(totals)):
            totals = {name: total + float(chunk[name].sum()) for name, total in totals.items()}
        return totals

    def export_csv(self, folder: str | Path, *, overwrite: bool = False, progress: Progress = quiet) -> list[Path]:
        """Write each of the run's tables as a CSV file."""
        names = [name for name, parts in self._parts.items() if parts]
        paths = [user_path(folder) / f"{name}.csv" for name in names]
        if not names:
            raise InputError(f"{self.folder} holds no finished day")
        if not overwrite and (taken := [path for path in paths if path.exists()]):
            raise InputError(f"{taken[0]} exists; choose another folder, or pass --overwrite")
        user_path(folder).mkdir(parents=True, exist_ok=True)
        done, total = count(1), sum(map(len, self._parts.values()))
        for name, path in zip(names, paths, strict=True):
            with replacing(path) as partial:
                for part, frame in enumerate(self.chunks(name)):
                    write_csv(frame, partial, append=part > 0)
                    progress("Writing CSV files", next(done), total)
        return paths

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r}, {self.days} days, {self.status})"

    def _repr_html_(self) -> str:
        import pandas as pd

        frame = pd.DataFrame({"strategy": self.strategies, "final_commitment": self.final_actions})
        return f"<p>{escape(self.info['scenario'])}: {self.days:,} days, {self.status}.</p>{frame.to_html()}"


def producer_of_agents(run: Run) -> dict[str, int]:
    """Each agent's place in a profile. The parts of a split producer share one."""
    parts = Roster(run.scenario.period()).parts.astype(int)
    return dict(zip(run.strategies, np.repeat(np.arange(len(parts)), parts).tolist(), strict=True))


def load_run(folder: str | Path) -> Run:
    """Open a run, finished or not. Nothing in the folder is executed."""
    return Run(user_path(folder))


def default_days(scenario: Scenario) -> int:
    return scenario.days or max(DEFAULT_DAYS, scenario.regime_starts[-1] + DEFAULT_DAYS // 2 - 1)


def simulate(
    scenario: Scenario,
    out: str | Path,
    *,
    days: int | None = None,
    strategy: Strategies = None,
    seed: int | None = None,
    start: Mapping[str, float] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: Progress = quiet,
) -> Run:
    """Play a scenario into the folder `out`, with checkpoints. The seed defaults to 0.

    With `resume`, go on from the last checkpoint until the run has `days` days in all. What is not given is then
    taken from the folder, and what is given must be as it was.
    """
    folder = user_path(out)
    if resume and overwrite:
        raise InputError("choose one of resume and overwrite")
    if resume and (folder / MANIFEST).exists():
        info = load_run(folder).info
        days, seed = info["planned_days"] if days is None else days, info["seed"] if seed is None else seed
        start = info["start"] if start is None else start
        strategy = _stored_strategy(info, scenario) if strategy is None else strategy
    days = default_days(scenario) if days is None else days
    write_run(scenario, folder, days, strategy, seed or 0, start, overwrite=overwrite, resume=resume, progress=progress)
    return load_run(folder)


def _stored_strategy(info: dict[str, Any], scenario: Scenario) -> Strategies:
    stored: list[str] | str | None = info["strategy"]
    if isinstance(stored, str):
        raise InputError("this run's strategies were given in Python; pass the same ones again to resume it")
    if not scenario.allow_code and any(".py:" in text.lower() for text in stored or ()):
        raise InputError(
            f"this run plays Python code ({', '.join(stored or ())}); pass --strategy again, or --allow-code"
        )
    return stored
