"""Market designs side by side: a sweep over named sets of rules, with the oracle in each cell."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ...agents.game.payoffs import RELATIVE_TOLERANCE
from ...agents.storage.run_folder import new_manifest, read_manifest
from ...iso import InputError
from ...scenarios import Scenario
from ...scenarios.faults import shown
from ...scenarios.schema.models import TOP_KEYS
from ..oracle.budget import require_seconds
from ..oracle.day_budget import check_day_budget
from ..oracle.regret import Hour, game_of, hour_in_play, need_producers
from ..progress import Progress, quiet
from .cells import Cell, Cells, Rows
from .design_rows import ACTION, PROFIT, design_rows
from .design_screens import screen_designs
from .frames import load_parquet
from .lost_load import SHED, VALUE, value_of_lost_load
from .parallel import worker_count

KIND = "comparison of designs"
MEASURES = {
    "system_cost": "system cost ($)",
    "consumer_cost": "consumer cost ($)",
    "demand_worth": "worth to demands ($)",
    "producer_profit": "producers' profit ($)",
    "generator_profit": "generators' profit ($)",
    "contracts": "paid to owners on contracts ($)",
    "congestion_rent": "congestion rent ($)",
    "operator": "operator's account ($)",
    "redispatch_up": "redispatch up (MW)",
    "redispatch_down": "redispatch down (MW)",
    "redispatch_cost": "redispatch cost ($)",
    "shed": "shed (MW)",
    "spill": "spilled (MW)",
}
NUMBERS = (*MEASURES, "optimum", "cost_error", "regret", "tolerance", "certificate_samples", VALUE)
TEXTS = ("regret_player", "caution", "rules", "status", "error")
NETWORKS = {"nodal": ("nodal", "nodal"), "zonal": ("zonal", "nodal"), "redispatch": ("zonal", "zonal")}  # DA, then RT
Design = Mapping[str, Any] | Scenario


def compare_designs(
    scenario: Scenario,
    designs: Mapping[str, Design] | None = None,
    *,
    samples: int | None = None,
    tolerance: float = RELATIVE_TOLERANCE,
    starts: int | None = None,
    day: int = 1,
    hour: Hour = 0,
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    cluster: str | None = None,
    days: int | tuple[int, int] | None = None,
    max_seconds: float | None = None,
    progress: Progress = quiet,
) -> pd.DataFrame:
    """A row for each design under truthful play, and one for each of its equilibria.

    A design is a map of changes to the scenario, in which a field of `market` needs no prefix, or a whole scenario.
    The default is the scenario as given, beside each other rule that can matter in it. With no pure equilibrium, the
    second row is the mixed or closest profile, and `certified` says if it holds. The options are those of
    `find_equilibria` and of `sweep`.

    With `days` in place of `day` and `hour`, each design is screened over them, and `max_seconds` may limit each game.
    The rows are then totals: under truthful play, for each player alone, and at equilibrium.
    """
    need_producers(scenario)
    designs = usual_designs(scenario) if designs is None else designs
    if not isinstance(designs, Mapping) or not designs:
        raise InputError('give one or more designs by name, as in {"dual": {"imbalance": "dual"}}')
    if starts is not None and starts < 0:
        raise InputError(f"starts must be at least 0, not {starts}")
    if days is not None:
        if starts is not None or (day, hour) != (1, 0):
            raise InputError("days covers every hour of a range, so it cannot be used with day, hour or starts")
        require_seconds(max_seconds)
        varied = [_varied(scenario, str(name), design, samples) for name, design in designs.items()]
        _require_same_hours(varied)
        running: dict[str, Any] = {"workers": worker_count(workers), "cluster": cluster, "max_seconds": max_seconds}
        return screen_designs(
            scenario, varied, days, out, tolerance=tolerance, overwrite=overwrite, progress=progress, **running
        )
    if max_seconds is not None:
        raise InputError("max_seconds limits each game of a range of days, so it needs days")
    options: dict[str, Any] = {"samples": samples, "tolerance": tolerance, "day": day, "hour": hour}
    check_day_budget(scenario, day, hour_in_play(scenario, day, hour))
    game_of(scenario, **options)  # bad input stops everything before any work
    options["starts"] = starts
    planned = [_cell(scenario, str(name), design, options) for name, design in designs.items()]
    cells, workers = Cells(len(planned), out), worker_count(workers)
    manifest = new_manifest(KIND, scenario=scenario.name, cells=len(planned), options=options)
    with cells.kept(manifest, scenario, _table, "designs.csv", overwrite=overwrite):
        cells.play(design_rows, planned, workers, cluster, progress, "Solving designs")
    table = _table(cells.rows)
    table.attrs = {"cells": cells.total, "reused": cells.reused}
    return table


def has_zones(scenario: Scenario) -> bool:
    return len(scenario.buses) > 1 and all(bus.zone or bus.area for bus in scenario.buses)


def usual_designs(scenario: Scenario) -> dict[str, Design]:
    rules, designs = scenario._spec.market, dict[str, Design]({"as given": {}})
    if has_zones(scenario):
        for name, (ahead, later) in NETWORKS.items():
            if (ahead, later) != (rules.day_ahead, rules.real_time):
                designs[name] = {"day_ahead": ahead, "real_time": later}
    if scenario.producers:
        other = "dual" if rules.imbalance == "single" else "single"
        designs[f"{other} imbalance"] = {"imbalance": other}
    if scenario.period().levers:
        other = "pay-as-bid" if rules.pricing == "marginal" else "marginal"
        designs[other] = {"pricing": other}
    return designs


def _cell(scenario: Scenario, name: str, design: Design, options: dict[str, Any]) -> Cell:
    labels, varied = _varied(scenario, name, design)
    kind = f"{KIND} of a whole day" if varied.joins_hours else KIND  # earlier releases held the day's plan
    return Cell(labels, [kind, varied.fingerprint(), options], (varied, options))


def _varied(
    scenario: Scenario, name: str, design: Design, samples: int | None = None
) -> tuple[dict[str, Any], Scenario]:
    """The design's labels, and its scenario."""
    try:
        if isinstance(design, Scenario):
            varied, others = design, []
        elif isinstance(design, Mapping):
            changes = {key if _is_path(str(key)) else f"market.{key}": value for key, value in design.items()}
            varied = scenario.with_overrides(changes)
            others = [f"{key}={_as_written(value)}" for key, value in changes.items() if not key.startswith("market.")]
        else:
            raise InputError(f"must be a map of changes or a Scenario, not {shown(design)}")
        need_producers(varied)
        varied = varied if samples is None else varied.with_overrides({"uncertainty.samples": samples})
    except InputError as error:
        raise InputError(f"design {shown(name)}: {error}") from None
    market = varied._spec.market.model_dump(exclude_defaults=True)
    rules = [f"{key}={_as_written(value)}" for key, value in market.items()]
    own = [identity.rpartition(" #")[0] for identity in varied._spec.header.python]
    said = ", ".join([*rules, *own, *others]) or "the defaults"
    return {"design": name, "rules": said, VALUE: value_of_lost_load(varied)}, varied


def _as_written(value: Any) -> str:
    """Maps and lists as they are typed in an override."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_as_written(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_as_written, value))}]" if isinstance(value, list) else str(value)


def _require_same_hours(designs: list[tuple[dict[str, Any], Scenario]]) -> None:
    if len({varied.hours_per_day for _, varied in designs}) > 1:
        raise InputError("some of the designs have hourly series and some have none, so their days cannot be compared")


def _is_path(key: str) -> bool:
    """Any other bare word is taken for a field of `market`, so that a misspelt one gets its suggestion."""
    return ("." in key and not key.startswith("mitigation.")) or key in TOP_KEYS


def _table(rows: Rows) -> pd.DataFrame:
    keys = dict.fromkeys(key for row in rows for key in row)
    named = [key for prefix in (PROFIT, ACTION) for key in keys if key.startswith(prefix)]
    frame = pd.DataFrame(rows, columns=["design", "play", "certified", *NUMBERS, *named, *TEXTS])
    frame["certified"] = frame["certified"].eq(True)
    frame.insert(3, "sheds", frame["shed"].astype(float) > SHED)
    return frame.astype(dict.fromkeys((*NUMBERS, *named), float) | dict.fromkeys(("design", "play", *TEXTS), "string"))


def load_designs(folder: Path) -> pd.DataFrame:
    info, path = read_manifest(folder, KIND), folder / "outcomes.parquet"
    if not path.is_file():
        raise InputError(f"{folder} has no table yet; compare the designs again to finish it")
    table = load_parquet(path)
    table.attrs = {key: info[key] for key in ("cells", "options")}
    return table
