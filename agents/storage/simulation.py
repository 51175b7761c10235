"""Play a model for many days, writing its history and checkpoints as it goes."""

import hashlib
import inspect
import json
import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

from ...iso import InputError
from ...scenarios import Scenario
from ..model import MarketModel
from ..strategies.base import Strategy
from ..strategies.registry import FILE_MODULE, Strategies, is_built_in
from ..strategies.sources import sources_of
from .parts import first_parts, part_path
from .run_folder import MANIFEST, claim, new_manifest, read_manifest, write_atomically, write_manifest
from .state import decode, encode

log = logging.getLogger("gridnash")
CHECKPOINT_SECONDS = 5.0
CHECKPOINT_BYTES = 12_000_000


def check_days(scenario: Scenario, days: int) -> None:
    if days < 1 or days != int(days):
        raise InputError(f"days must be a whole number of at least 1, not {days}")
    if days > (scenario.days or days):
        raise InputError(f"{scenario.name} has {scenario.days} days of hourly series, fewer than {days}")


def strategy_signature(model: MarketModel) -> str:
    """A hash of a new model's strategies, to tell whether a stored result is theirs."""
    parts = [
        (name, type(agent.strategy).__qualname__, _identity(agent.strategy)) for name, agent in model.bidders.items()
    ]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _identity(strategy: Strategy) -> Any:
    kind = type(strategy)
    if is_built_in(strategy) and is_dataclass(strategy):
        # Only the parameters that were changed, so that a later release may add some and still resume this run.
        return {f.name: getattr(strategy, f.name) for f in fields(strategy) if getattr(strategy, f.name) != f.default}
    try:
        from_file = kind.__module__.startswith(FILE_MODULE)  # then its other functions count too
        source = kind.__module__.rpartition("_")[2] if from_file else inspect.getsource(kind)
    except (OSError, TypeError):
        codes = [method.__code__ for method in vars(kind).values() if inspect.isfunction(method)]
        source = repr([(code.co_code, [c for c in code.co_consts if not inspect.iscode(c)]) for code in codes])
    try:
        return [source, encode(strategy.get_state())]
    except TypeError:
        return [source]


def write_run(
    scenario: Scenario,
    folder: Path,
    days: int,
    strategy: Strategies,
    seed: int,
    start: Mapping[str, float] | None,
    *,
    overwrite: bool,
    resume: bool,
    progress: Callable[[str, int, int], None],
) -> None:
    check_days(scenario, days)
    model = MarketModel(scenario, strategy, rng=seed, start=start)
    as_text = [strategy] if isinstance(strategy, str) else strategy
    identity = {
        "scenario_fingerprint": scenario.fingerprint(),
        "seed": model.run_seed,
        "strategy_signature": strategy_signature(model),
        "start": dict(start or {}),
    }
    resume = resume and (folder / MANIFEST).exists()
    with claim(folder, overwrite=overwrite, resume=resume):
        if resume:
            manifest = _rewind(folder, model, identity, days)
        else:
            manifest = new_manifest(
                "run",
                scenario=scenario.name,
                **identity,
                strategy=as_text if isinstance(as_text, list) or strategy is None else "given in Python",
                strategies=dict(model.strategy_labels),
                strategy_sources=sources_of(bidder.strategy for bidder in model.bidders.values()),
                days=0,
                parts=0,
                checkpoint={"days": 0, "parts": 0, "state": None},
                final_commitments={},
            )
        manifest |= {
            "planned_days": days,
            "status": "complete" if manifest["days"] == days else "unfinished",
            "error": None,
        }
        write_manifest(folder, manifest)
        for path in (path for name in first_parts(manifest) for path in (folder / name).glob("part-*.parquet")):
            if path.name > part_path(folder, "", manifest["parts"]).name:  # written after the checkpoint
                path.unlink()
        if not manifest["parts"]:
            scenario.save(folder / "scenario")
        _Writer(folder, model, manifest).play(days, progress)


def _rewind(folder: Path, model: MarketModel, identity: dict[str, Any], days: int) -> dict[str, Any]:
    """Put the model, and the folder's count of parts, back at the last checkpoint."""
    manifest = read_manifest(folder, "run")
    words = {"scenario_fingerprint": "scenario", "seed": "seed", "strategy_signature": "strategy", "start": "start"}
    if changed := [word for key, word in words.items() if manifest[key] != identity[key]]:
        raise InputError(f"cannot resume {folder}: its {' and '.join(changed)} changed since the run began")
    checkpoint = manifest["checkpoint"]
    if days < manifest["days"]:
        raise InputError(f"cannot resume {folder} to day {days}: it already has {manifest['days']} days")
    if days == manifest["days"] and manifest["status"] == "complete":
        model.day = days
        return manifest
    if checkpoint["state"] is not None:
        model.set_state(decode(checkpoint["state"]))
    return manifest | {"days": checkpoint["days"], "parts": checkpoint["parts"]}


@contextmanager
def _patient_interrupt() -> Iterator[list[bool]]:
    """The first Ctrl-C only fills the list, so that the day can end; a second one stops at once."""
    asked: list[bool] = []
    if threading.current_thread() is not threading.main_thread():
        yield asked
        return

    def note(*_: object) -> None:
        if asked:
            raise KeyboardInterrupt
        asked.append(True)

    before = signal.signal(signal.SIGINT, note)
    try:
        yield asked
    finally:
        signal.signal(signal.SIGINT, before)


class _Writer:
    def __init__(self, folder: Path, model: MarketModel, manifest: dict[str, Any]) -> None:
        assert model.history is not None
        self.folder, self.model, self.history, self.manifest = folder, model, model.history, manifest
        self.keeps_state = True

    def play(self, days: int, progress: Callable[[str, int, int], None]) -> None:
        model, saved, shown = self.model, time.monotonic(), 0.0
        with _patient_interrupt() as interrupted:
            while (done := model.day) < days:
                try:
                    model.step()
                except BaseException as error:  # the learners are mid-day, so the last checkpoint stays
                    stopped = isinstance(error, KeyboardInterrupt)
                    self._save(
                        done, status="unfinished" if stopped else "failed", error=None if stopped else str(error)
                    )
                    raise
                now, last = time.monotonic(), model.day == days
                if now - shown > 0.1 or last:
                    progress("Simulating days", model.day, days)
                    shown = now
                if (
                    last
                    or interrupted
                    or now - saved > CHECKPOINT_SECONDS
                    or self.history.bytes_held > CHECKPOINT_BYTES
                ):
                    self._checkpoint("complete" if last else "unfinished")
                    saved = time.monotonic()
                    if interrupted and not last:
                        raise KeyboardInterrupt

    def _checkpoint(self, status: str) -> None:
        changes: dict[str, Any] = {"final_commitments": self.model.final_commitments}
        changes["final_actions"] = self.model.final_actions
        if self.keeps_state:
            try:
                state = encode(self.model.get_state())
                changes["checkpoint"] = {"days": self.model.day, "parts": self.manifest["parts"] + 1, "state": state}
            except TypeError as error:
                self.keeps_state = False
                log.warning(f"{error}, so a resume will replay from day {self.manifest['checkpoint']['days'] + 1}")
        self._save(self.model.day, status=status, **changes)

    def _save(self, day: int, **changes: Any) -> None:
        if tables := self.history.take(day):
            part = self.manifest["parts"] + 1
            changes |= {"parts": part, "days": day}
            begun = first_parts(self.manifest)
            changes["tables"] = {name: min(begun.get(name, part), part) for name in tables}
            for name, table in tables.items():
                (self.folder / name).mkdir(exist_ok=True)
                write_atomically(part_path(self.folder, name, part), table)
        self.manifest |= changes
        write_manifest(self.folder, self.manifest)
