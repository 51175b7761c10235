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
from ..oracle.day_budget import check_day_budget
from ..oracle.regret import Hour, game_of, hour_in_play, need_producers
from ..progress import Progress, quiet
from .cells import Cell, Cells, Rows
from .design_rows import ACTION, PROFIT, design_rows
from .frames import load_parquet
from .parallel import worker_count

KIND = "comparison of designs"
MEASURES = {
    "system_cost": "system cost ($)",
    "consumer_cost": "consumer cost ($)",
    "demand_worth": "worth to demands ($)",
    "producer_profit": "producers' profit ($)",
    "generator_profit": "generators' profit ($)",
    "congestion_rent": "congestion rent ($)",
    "operator": "operator's account ($)",
    "redispatch_up": "redispatch up (MW)",
    "redispatch_down": "redispatch down (MW)",
    "redispatch_cost": "redispatch cost ($)",
    "shed": "shed (MW)",
    "spill": "spilled (MW)",
}
NUMBERS = (*MEASURES, "optimum", "cost_error", "regret", "tolerance", "certificate_samples")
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
    progress: Progress = quiet,
) -> pd.DataFrame:
    """A row for each design under truthful play, and one for each of its equilibria.

    A design is a map of changes to the scenario, in which a field of `market` needs no prefix, or a whole scenario.
    The default is the scenario as given, beside each other rule that can matter in it. With no pure equilibrium, the
    second row is the mixed or closest profile, and `certified` says if it holds. The options are those of
    `find_equilibria` and of `sweep`.
    """
    need_producers(scenario)
    designs = usual_designs(scenario) if designs is None else designs
    if not isinstance(designs, Mapping) or not designs:
        raise InputError('give one or more designs by name, as in {"dual": {"imbalance": "dual"}}')
    if starts is not None and starts < 0:
        raise InputError(f"starts must be at least 0, not {starts}")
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
    try:
        if isinstance(design, Scenario):
            varied, others = design, []
        elif isinstance(design, Mapping):
            changes = {key if _is_path(str(key)) else f"market.{key}": value for key, value in design.items()}
            varied = scenario.with_overrides(changes)
            others = [f"{key}={value}" for key, value in changes.items() if not key.startswith("market.")]
        else:
            raise InputError(f"must be a map of changes or a Scenario, not {shown(design)}")
        need_producers(varied)
    except InputError as error:
        raise InputError(f"design {shown(name)}: {error}") from None
    rules = [f"{key}={value}" for key, value in varied._spec.market.model_dump(exclude_defaults=True).items()]
    own = [identity.rpartition(" #")[0] for identity in varied._spec.header.python]
    labels = {"design": name, "rules": ", ".join([*rules, *own, *others]) or "the defaults"}
    kind = f"{KIND} of a whole day" if varied.joins_hours else KIND  # earlier releases held the day's plan
    return Cell(labels, [kind, varied.fingerprint(), options], (varied, options))


def _is_path(key: str) -> bool:
    """Any other bare word is taken for a field of `market`, so that a misspelt one gets its suggestion."""
    return "." in key or key in TOP_KEYS


def _table(rows: Rows) -> pd.DataFrame:
    keys = dict.fromkeys(key for row in rows for key in row)
    named = [key for prefix in (PROFIT, ACTION) for key in keys if key.startswith(prefix)]
    frame = pd.DataFrame(rows, columns=["design", "play", "certified", *NUMBERS, *named, *TEXTS])
    frame["certified"] = frame["certified"].eq(True)
    return frame.astype(dict.fromkeys((*NUMBERS, *named), float) | dict.fromkeys(("design", "play", *TEXTS), "string"))


def load_designs(folder: Path) -> pd.DataFrame:
    info, path = read_manifest(folder, KIND), folder / "outcomes.parquet"
    if not path.is_file():
        raise InputError(f"{folder} has no table yet; compare the designs again to finish it")
    table = load_parquet(path)
    table.attrs = {key: info[key] for key in ("cells", "options")}
    return table
