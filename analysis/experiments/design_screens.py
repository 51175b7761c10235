"""Market designs over many hours: a screen of each, and one table of their totals."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from hashlib import sha256
from math import fsum
from pathlib import Path
from typing import Any

import pandas as pd

from ...agents.storage.run_folder import MANIFEST, claim, new_manifest, read_manifest, write_manifest
from ...scenarios import Scenario
from ...scenarios.paths import user_path
from ..progress import Progress
from .design_rows import EQUILIBRIUM, PROFIT, TRUTHFUL
from .frames import save_csv
from .lost_load import SHED, VALUE
from .screen_tables import Screen
from .screening import load_screen, screen, screen_plan

KIND = "comparison of designs over days"
ALONE = "alone"
WHEN = ["day", "hour"]
COUNTS = ("hours", "certified_hours", "mixed_hours", "stopped_hours", "failed_hours")
NUMBERS = (
    *("consumer_cost", "system_cost", "gain", "price", "shed", "lowered_hours"),
    *("least_consumer_cost", "most_consumer_cost", "uncertified_consumer_cost", "extra_system_cost_error", VALUE),
)
TEXTS = ("rules", "screen", "status", "error")
Row = dict[str, Any]


def screen_designs(
    scenario: Scenario,
    designs: Sequence[tuple[Row, Scenario]],
    days: int | tuple[int, int],
    out: str | Path | None,
    *,
    tolerance: float,
    overwrite: bool,
    progress: Progress,
    **options: Any,
) -> pd.DataFrame:
    """Each design comes with its labels. `options` are those of `screen`."""
    plans = [screen_plan(varied, days, tolerance, {}) for _, varied in designs]  # bad input stops everything here
    folder, labels = None if out is None else user_path(out), [own for own, _ in designs]
    for own, plan in zip(labels, plans, strict=True) if folder else ():
        own["screen"] = "screens/" + sha256(f"{plan['fingerprint']} {tolerance}".encode()).hexdigest()[:12]
    first, last = plans[0]["days"]
    hours = (last - first + 1) * plans[0]["hours_per_day"]
    manifest = new_manifest(KIND, scenario=scenario.name, days=[first, last], hours=hours, designs=labels)
    again = bool(folder and not overwrite and (folder / MANIFEST).is_file() and read_manifest(folder, KIND))
    screens: list[Screen] = []
    was_done: dict[int, bool] = {}

    def tick(_: str, done: int, total: int) -> None:
        was_done.setdefault(len(screens), done == total)
        progress("Screening designs", len(screens) * total + done, len(designs) * total)

    with nullcontext() if folder is None else claim(folder, overwrite=overwrite, resume=again):
        if folder is not None:
            write_manifest(folder, manifest)
            scenario.save(folder / "scenario")
        try:
            for own, varied in designs:
                place = folder and folder / own["screen"]
                screens.append(
                    screen(varied, place, days=days, tolerance=tolerance, resume=bool(place), progress=tick, **options)
                )
        finally:  # after Ctrl-C too, the table holds what is done
            table = _table(manifest, screens) if folder is None or len(screens) == len(designs) else load_totals(folder)
            if folder is not None:
                save_csv(table, folder / "designs.csv")
    table.attrs["reused"] = sum(was_done.values())
    return table


def load_totals(folder: Path) -> pd.DataFrame:
    """As far as the screens have come: they may have been killed, or be running still."""
    manifest = read_manifest(folder, KIND)
    places = (folder / own["screen"] for own in manifest["designs"])
    return _table(manifest, [load_screen(place) if (place / MANIFEST).is_file() else None for place in places])


def _table(manifest: Row, screens: Sequence[Screen | None]) -> pd.DataFrame:
    """Every total is over the same hours: those that each design with any answer has answered."""
    first, last = manifest["days"]
    begun = [(labels, result) for labels, result in zip(manifest["designs"], screens, strict=False) if result]
    tried = [result.hours[result.hours["day"].between(first, last)] for _, result in begun]
    answered = [set(map(tuple, hours.loc[hours["status"] != "failed", WHEN].to_numpy())) for hours in tried]
    common = set.intersection(*filter(None, answered)) if any(answered) else set()
    rows: list[Row] = []
    for (labels, result), hours, own in zip(begun, tried, answered, strict=True):
        errors = hours["error"].dropna()
        labels = labels | {"failed_hours": len(errors), "error": next(iter(errors), None)}
        if own and common:
            rows += [labels | {"status": "ok"} | row for row in _plays(result, common)]
        elif len(errors):
            rows.append(labels | {"status": "failed"})
    profits = list(dict.fromkeys(key for row in rows for key in row if key.startswith(PROFIT)))
    table = pd.DataFrame(rows, columns=["design", "play", "player", "certified", *COUNTS, *NUMBERS, *profits, *TEXTS])
    table = table.astype(dict.fromkeys((*NUMBERS, *profits), float) | dict.fromkeys(COUNTS, "Int64"))
    table = table.astype(dict.fromkeys(("design", "play", "player", *TEXTS), "string"))
    table["certified"] = table["certified"].eq(True)
    table.insert(4, "sheds", table["shed"] > SHED)
    table.attrs = {"cells": len(manifest["designs"]), "days": [first, last], "planned": manifest["hours"]}
    return table


def _plays(result: Screen, common: set[Any]) -> Iterator[Row]:
    """Truthful play, each player alone against it, and the equilibria."""
    hours, players, alone, lowered = (
        rows[pd.MultiIndex.from_frame(rows[WHEN]).isin(common)]
        for rows in (result.hours, result.players, result.unilateral, result.lowered)
    )

    def profits(column: str) -> Row:
        return {PROFIT + name: fsum(own[column]) for name, own in players.groupby("player", sort=False)}

    def mean_price(column: str) -> float:
        return float(hours[column].mean())

    consumers, system = fsum(hours["truthful_consumer_cost"]), fsum(hours["truthful_system_cost"])
    extra, is_certified = hours["extra_consumer_cost"], hours["status"] == "certified"
    counts = {"hours": len(hours), "stopped_hours": int(hours["stopped"].sum())}
    yield counts | profits("truthful_payoff") | {
        "play": TRUTHFUL,
        "certified": bool((alone["conclusive"] & (alone["gain"] <= alone["tolerance"])).all()),
        "consumer_cost": consumers,
        "system_cost": system,
        "price": mean_price("competitive_price"),
        "shed": fsum(hours["truthful_shed"]),
    }  # fmt: skip
    for name, own in sorted(alone.groupby("player"), key=lambda pair: -round(fsum(pair[1]["gain"]), 2)):
        yield counts | {
            "play": ALONE,
            "player": name,
            "gain": fsum(own["gain"]),
            "consumer_cost": consumers + fsum(own["consumer_cost"]),
            "price": mean_price("competitive_price") + fsum(own["price_change"]) / len(hours),
        }
    ends = {end: hours[f"{end}_extra_consumer_cost"].fillna(extra) for end in ("least", "most")}
    yield counts | profits("payoff") | {f"{end}_consumer_cost": consumers + fsum(own) for end, own in ends.items()} | {
        "play": EQUILIBRIUM,
        "certified": bool(is_certified.all()),
        "certified_hours": int(is_certified.sum()),
        "mixed_hours": int((is_certified & (hours["kind"] == "mixed")).sum()),
        "consumer_cost": consumers + fsum(extra),
        "uncertified_consumer_cost": fsum(extra[~is_certified]),
        "system_cost": system + fsum(hours["extra_system_cost"]),
        "extra_system_cost_error": fsum(hours["extra_system_cost_error"]),
        "gain": fsum(players["gain"]),
        "price": mean_price("price"),
        "shed": fsum(hours["shed"]),
        "lowered_hours": len(lowered.drop_duplicates(WHEN)),
    }  # fmt: skip
