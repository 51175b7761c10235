"""The oracle over a range of days, hour by hour, into a folder that can be resumed."""

import json
import logging
import shutil
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing, nullcontext
from itertools import groupby
from numbers import Integral
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ...agents.game.day.day import Day, day_of
from ...agents.game.payoffs import RELATIVE_TOLERANCE
from ...agents.storage.run_folder import MANIFEST, claim, new_manifest, read_manifest, write_atomically, write_manifest
from ...iso import InputError
from ...scenarios import Period, Scenario
from ...scenarios.paths import user_path
from ..oracle.budget import require_seconds
from ..oracle.day_budget import check_day_budget
from ..oracle.regret import game_of, need_producers
from ..progress import Progress, quiet
from .frames import save_csv
from .parallel import run_tasks, worker_count
from .screen_tables import STATUSES, TABLES, Screen, Slot, tables_of
from .screened_hour import Record, equilibrium_records, failed_hour, game_for, unilateral_records

log = logging.getLogger("gridnash")
MOST_DAYS = 100_000
TASK = "Screening hours"
Manifest = dict[str, Any]
ALONE, EQUILIBRIUM = "unilateral", "cells"  # the two parts of an hour's work, each named as its folder is
HELD = "plan-held"  # where a resume puts the answers of the game that earlier releases played on joined days
Piece = tuple[str, tuple[int, int]]  # a part, and the day and hour that are solved
Records = dict[Piece, Record]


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
    unilateral: bool = False,
    progress: Progress = quiet,
) -> Screen:
    """What each player gains alone in each hour and, unless `unilateral` asks for that only, the hour's equilibrium.

    `days` is the first and the last day, or a count from day 1. By default it is the whole series or, without one,
    up to the last change that an event makes. With `out`, each hour is kept there as it finishes. `resume` solves only
    the hours that are missing or failed, and takes `days` and `tolerance` from the folder unless they are given.
    `cluster` is the address of a Dask scheduler; otherwise `workers` local processes are used, by default all cores.
    `max_seconds` limits each hour's game. An hour that it stopped is solved again by a resume that allows more.
    A joined day is one game, with every hour's levers. The tables give each hour's part of its money.
    """
    need_producers(scenario)
    require_seconds(max_seconds)
    folder, workers = None if out is None else user_path(out), worker_count(workers)
    if resume and (overwrite or folder is None):
        raise InputError("choose one of resume and overwrite" if overwrite else "resume needs the folder, as `out`")
    begun = read_manifest(folder, "screen") if folder and resume and (folder / MANIFEST).exists() else None
    plan: Manifest = screen_plan(scenario, days, tolerance, begun or {}) | {"unilateral_only": unilateral}
    if begun:
        _require_same(folder, begun, plan)
    check_day_budget(scenario, plan["days"][0], None, seconds=max_seconds)
    games = list(dict.fromkeys(slot.game for slot in _slots(plan)))
    with nullcontext() if folder is None else claim(folder, overwrite=overwrite, resume=begun is not None):
        records: Records = {}
        if folder is not None:
            if begun and begun.get("plan_held"):
                _set_aside(folder)
            records = {piece: kept for piece, kept in _stored(folder, plan).items() if _is_done(kept, max_seconds)}
            write_manifest(folder, plan)
            for part in _parts(plan):
                (folder / part).mkdir(exist_ok=True)
            scenario.save(folder / "scenario")
        missing = [piece for piece in _pieces(plan) if piece not in records]
        unfinished = {key for _, key in missing}
        try:
            progress(TASK, len(games) - len(unfinished), len(games))
            tasks = _tasks(scenario, missing, plan["tolerance"], max_seconds)
            count = len({day for day, _ in unfinished}) if scenario.joins_hours else len(unfinished)
            with closing(solved := run_tasks(_solve, tasks, min(workers, count), cluster)):
                for (pieces, times), answer in solved if missing else ():
                    for place, ((part, key), time) in enumerate(zip(pieces, times, strict=True)):
                        record = failed_hour(answer) if isinstance(answer, BaseException) else answer[place]
                        record["hours"][0] |= {"time": time, "max_seconds": max_seconds}
                        if folder is not None:
                            write_atomically(_cell(folder, (part, key)), json.dumps(record))
                        records[part, key] = record
                        if all((other, key) in records for other in _parts(plan)):
                            unfinished.discard(key)
                            progress(TASK, len(games) - len(unfinished), len(games))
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


def screen_plan(scenario: Scenario, days: Any, tolerance: float | None, begun: Manifest) -> Manifest:
    """A screen's manifest, with defaults from the one that has `begun`. It refuses bad days, or a bad tolerance."""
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
        plan_held=False,
        joined=scenario.joins_hours,
        mip_gap=joining.mip_gap if (joining := scenario.period().joining) and joining.commits else None,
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


def _parts(plan: Manifest) -> tuple[str, ...]:
    return (ALONE,) if plan.get("unilateral_only") else (ALONE, EQUILIBRIUM)


def _pieces(plan: Manifest) -> list[Piece]:
    return [(part, key) for key in dict.fromkeys(slot.game for slot in _slots(plan)) for part in _parts(plan)]


def _set_aside(folder: Path) -> None:
    """No total may mix the two games."""
    kept = folder / HELD
    kept.mkdir(exist_ok=True)
    shutil.copyfile(folder / MANIFEST, kept / MANIFEST)
    for part in (part for part in (ALONE, EQUILIBRIUM) if (folder / part).is_dir()):
        shutil.rmtree(kept / part, ignore_errors=True)
        (folder / part).rename(kept / part)
    log.warning(
        f"An earlier release screened {folder} with each day's plan held, which is not the game that is played. "
        f"Every day is solved again, and the earlier answers are now in {kept}."
    )


def _solve(
    parts: list[str], hours: Period | Day, samples: int | None, tolerance: float, seconds: float | None
) -> list[Record]:
    """For each part, a record of each hour."""
    with threadpool_limits(1):  # the last bits of a BLAS result depend on its threads
        game, work = game_for(hours, samples, tolerance), {ALONE: unilateral_records, EQUILIBRIUM: equilibrium_records}
        return [record for part in parts for record in work[part](game, seconds)]


def _tasks(
    scenario: Scenario, pieces: list[Piece], tolerance: float, seconds: float | None
) -> Iterator[tuple[Any, tuple[Any, ...]]]:
    """A worker is sent one hour's period, which is hundreds of times smaller than a year's scenario.

    A joined day goes whole, with both parts, which share what they clear.
    """
    for _, together in groupby(pieces, lambda piece: piece[1][0] if scenario.joins_hours else piece):
        own = list(together)
        parts, (day, hour) = list(dict.fromkeys(part for part, _ in own)), own[0][1]
        with threadpool_limits(1):
            hours = day_of(scenario, day) if scenario.joins_hours else scenario.period(day, hour)
        periods = hours.periods if isinstance(hours, Day) else [hours]
        solved = [((part, (day, period.hour)), period.time) for part in parts for period in periods]
        yield tuple(zip(*solved, strict=True)), (parts, hours, scenario.samples, tolerance, seconds)


def _cell(folder: Path, piece: Piece) -> Path:
    part, (day, hour) = piece
    return folder / part / f"day-{day:04d}-hour-{hour:02d}.json"


def _is_done(record: Record, seconds: float | None) -> bool:
    (hour,) = record["hours"]
    if hour.get("stopped"):
        return seconds is not None and seconds <= hour["max_seconds"]
    return bool(hour["status"] != "failed")


def _stored(folder: Path, plan: Manifest) -> Records:
    records = {}
    for piece in _pieces(plan):
        if (path := _cell(folder, piece)).is_file():
            try:
                records[piece] = json.loads(path.read_bytes())
                STATUSES.index(records[piece]["hours"][0]["status"])
            except (ValueError, LookupError, TypeError):
                raise InputError(f"{path} is damaged; delete it, and resume the screen to solve it again") from None
    return records


def _merged(plan: Manifest, records: Records, key: tuple[int, int]) -> Record | None:
    """An hour counts once its last part is there. One from an earlier version may lack the first."""
    if (last := records.get((_parts(plan)[-1], key))) is None:
        return None
    alone = records.get((ALONE, key), last)
    (hour,), (first,) = last["hours"], alone["hours"]
    troubles = {name: hour.get(name) or first[name] for name in ("stopped", "error") if name in first}
    return alone | last | {"hours": [hour | troubles]}


def _result(plan: Manifest, records: Records) -> Screen:
    tables = tables_of((slot, record) for slot in _slots(plan) if (record := _merged(plan, records, slot.game)))
    (first, last), starts = plan["days"], tuple(plan["regime_starts"] or ())
    kind = {key: plan.get(key, False) for key in ("plan_held", "unilateral_only", "joined")}
    kind["mip_gap"] = plan.get("mip_gap")
    return Screen(plan["scenario"], (first, last), plan["hours_per_day"], starts, **tables, **kind)
