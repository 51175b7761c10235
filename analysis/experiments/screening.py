"""The oracle over a range of days, hour by hour, into a folder that can be resumed."""

import json
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from contextlib import closing, nullcontext
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ...agents.game.payoffs import RELATIVE_TOLERANCE
from ...agents.storage.run_folder import MANIFEST, claim, new_manifest, read_manifest, write_atomically, write_manifest
from ...iso import InputError
from ...scenarios import Scenario
from ...scenarios.paths import user_path
from ...scenarios.periods.plans import Known
from ..oracle.budget import require_seconds
from ..oracle.regret import game_of, need_producers
from ..progress import Progress, quiet
from .frames import save_csv
from .parallel import run_tasks, worker_count
from .screen_tables import STATUSES, TABLES, Screen, Slot, tables_of
from .screened_hour import Record, failed_hour, screen_hour

MOST_DAYS = 100_000
TASK = "Screening hours"
Manifest = dict[str, Any]
Records = dict[tuple[int, int], Record]  # by the day and hour that were solved


def screen(
    scenario: Scenario,
    out: str | Path | None = None,
    *,
    days: int | tuple[int, int] | None = None,
    tolerance: float | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    max_seconds: float | None = None,
    progress: Progress = quiet,
) -> Screen:
    """Each hour's equilibrium and certificate, and what it gains and costs against everyone playing truthfully.

    `days` is the first and the last day, or a count from day 1. By default it is the whole series or, without one,
    up to the last change that an event makes. With `out`, each hour is kept there as it finishes. `resume` solves only
    the hours that are missing or failed, and takes `days` and `tolerance` from the folder unless they are given.
    `cluster` is the address of a Dask scheduler; otherwise `workers` local processes are used, by default all cores.
    `max_seconds` limits each hour's game. An hour that it stopped is solved again by a resume that allows more.
    """
    need_producers(scenario)
    require_seconds(max_seconds)
    folder, workers = None if out is None else user_path(out), worker_count(workers)
    if resume and (overwrite or folder is None):
        raise InputError("choose one of resume and overwrite" if overwrite else "resume needs the folder, as `out`")
    begun = read_manifest(folder, "screen") if folder and resume and (folder / MANIFEST).exists() else None
    plan = _plan(scenario, days, tolerance, begun or {})
    if begun:
        _require_same(folder, begun, plan)
    games = list(dict.fromkeys(slot.game for slot in _slots(plan)))
    with nullcontext() if folder is None else claim(folder, overwrite=overwrite, resume=begun is not None):
        records: Records = {}
        if folder is not None:
            records = {key: kept for key, kept in _stored(folder, plan).items() if _is_done(kept, max_seconds)}
            write_manifest(folder, plan)
            (folder / "cells").mkdir(exist_ok=True)
            scenario.save(folder / "scenario")
        missing = [key for key in games if key not in records]
        try:
            progress(TASK, len(records), len(games))
            tasks = _tasks(scenario, missing, plan["tolerance"], max_seconds)
            solved = run_tasks(screen_hour, tasks, min(workers, len(missing)), cluster)
            with closing(solved):
                for (key, time), answer in solved if missing else ():
                    record = failed_hour(answer) if isinstance(answer, BaseException) else answer
                    record["hours"][0] |= {"time": time, "max_seconds": max_seconds}
                    if folder is not None:
                        write_atomically(_cell(folder, key), json.dumps(record))
                    records[key] = record
                    progress(TASK, len(records), len(games))
        finally:  # after Ctrl-C too, the tables hold what is done
            result = _result(plan, records)
            if folder is not None:
                for name in TABLES:
                    save_csv(getattr(result, name), folder / f"screen-{name}.csv")
    return result


def load_screen(folder: str | Path) -> Screen:
    """The screen in a folder, as far as it has come: it may have been killed, or be running still."""
    place = user_path(folder)
    plan = read_manifest(place, "screen")
    return _result(plan, _stored(place, plan))


def _plan(scenario: Scenario, days: Any, tolerance: float | None, begun: Manifest) -> Manifest:
    if days is None:
        days = begun.get("days") or scenario.days or scenario.regime_starts[-1]
    span = (1, days) if isinstance(days, Integral) else days
    if not (isinstance(span, tuple | list) and len(span) == 2 and all(isinstance(day, Integral) for day in span)):
        raise InputError(f"days must be a count, or the first and the last day, not {days!r}")
    first, last = map(int, span)
    if not 1 <= first <= last:
        raise InputError(f"days count from 1, and the last cannot be before the first: not {first} to {last}")
    if last - first >= MOST_DAYS:
        raise InputError(f"days {first:,} to {last:,} are more than the limit of {MOST_DAYS:,}")
    tolerance = begun.get("tolerance", RELATIVE_TOLERANCE) if tolerance is None else float(tolerance)
    scenario.period(last)  # it refuses a day past the series
    game_of(scenario, 1 if scenario.joins_hours else last, tolerance=tolerance)  # and this a bad tolerance
    return new_manifest(
        "screen",
        scenario=scenario.name,
        fingerprint=scenario.fingerprint(),
        days=[first, last],
        hours_per_day=scenario.hours_per_day,
        regime_starts=None if scenario.days else list(scenario.regime_starts),
        tolerance=tolerance,
        split=scenario.split,
        plan_held=scenario.joins_hours,
        notes=list(scenario.notes),
    )


def _require_same(folder: Path | None, begun: Manifest, plan: Manifest) -> None:
    words = {"fingerprint": "scenario", "tolerance": "tolerance"}
    if changed := [word for key, word in words.items() if begun[key] != plan[key]]:
        raise InputError(f"cannot resume {folder}: its {' and '.join(changed)} changed since the screen began")
    plan["versions"] = {  # the report names every release that had a hand in the results
        name: ", ".join(dict.fromkeys([*begun["versions"].get(name, number).split(", "), number]))
        for name, number in plan["versions"].items()
    }


def _slots(plan: Manifest) -> Iterator[Slot]:
    (first, last), starts = plan["days"], plan["regime_starts"]
    for day in range(first, last + 1):
        solved = day if starts is None else starts[bisect_right(starts, day) - 1]
        yield from (Slot(day, hour, (solved, hour)) for hour in range(plan["hours_per_day"]))


def _tasks(
    scenario: Scenario, games: list[tuple[int, int]], tolerance: float, seconds: float | None
) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """A worker is sent one hour's period, which is hundreds of times smaller than a year's scenario."""
    for key in games:
        with threadpool_limits(1):
            period = scenario.period(*key)
            if period.plan is not None:
                period = replace(period, plan=Known(period.plan()))
        yield (key, period.time), (period, scenario.samples, tolerance, seconds)


def _cell(folder: Path, key: tuple[int, int]) -> Path:
    return folder / "cells" / f"day-{key[0]:04d}-hour-{key[1]:02d}.json"


def _is_done(record: Record, seconds: float | None) -> bool:
    (hour,) = record["hours"]
    if hour.get("stopped"):
        return seconds is not None and seconds <= hour["max_seconds"]
    return bool(hour["status"] != "failed")


def _stored(folder: Path, plan: Manifest) -> Records:
    records = {}
    for key in dict.fromkeys(slot.game for slot in _slots(plan)):
        if (path := _cell(folder, key)).is_file():
            try:
                records[key] = json.loads(path.read_bytes())
                STATUSES.index(records[key]["hours"][0]["status"])
            except (ValueError, LookupError, TypeError):
                raise InputError(f"{path} is damaged; delete it, and resume the screen to solve it again") from None
    return records


def _result(plan: Manifest, records: Mapping[tuple[int, int], Record]) -> Screen:
    tables = tables_of((slot, records[slot.game]) for slot in _slots(plan) if slot.game in records)
    (first, last), starts = plan["days"], tuple(plan["regime_starts"] or ())
    return Screen(
        plan["scenario"], (first, last), plan["hours_per_day"], starts, **tables, plan_held=plan.get("plan_held", False)
    )
