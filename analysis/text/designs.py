"""A comparison of designs in words and tables, for the command line and the report. Plain text."""

from typing import Any

import pandas as pd

from ..experiments.design_rows import ACTION, EQUILIBRIUM, PROFIT, TRUTHFUL
from ..experiments.designs import MEASURES
from .phrases import CENT, money, some

HEADLINE = ("system_cost", "consumer_cost", "demand_worth", "producer_profit", "generator_profit")
CERTIFICATE = {"certified": "certified", "regret": "regret ($)", "tolerance": "tolerance ($)", "regret_player": "of"}
Listing = tuple[str, list[str], list[list[Any]]]  # a title, a header and rows


def solved(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] == "ok"]


def measures_in(table: pd.DataFrame) -> list[str]:
    """The two costs, and the other measures that are not zero throughout."""
    found = [name for name in MEASURES if name in HEADLINE[:2] or (table[name].abs() > CENT).any()]
    is_even = ((table["redispatch_up"] - table["redispatch_down"]).abs().fillna(0) <= CENT).all()
    return [name for name in found if not (is_even and name == "redispatch_down")]


def _plays(rows: pd.DataFrame) -> list[str]:
    numbers = rows.groupby(["design", "play"]).cumcount() + 1
    several = rows.duplicated(["design", "play"], keep=False)
    return [
        play + f" {number}" * many + " (not certified)" * (play != TRUTHFUL and not certified)
        for play, number, many, certified in zip(rows["play"], numbers, several, rows["certified"], strict=True)
    ]


def listings(table: pd.DataFrame) -> list[Listing]:
    """The one table, cut into some that fit a page."""
    rows = solved(table)

    def listing(title: str, columns: dict[str, str]) -> Listing:
        cells = rows[list(columns)].astype(object).where(rows[list(columns)].notna(), None).to_numpy().tolist()
        lines = [[design, play, *own] for design, play, own in zip(rows["design"], _plays(rows), cells, strict=True)]
        return title, ["design", "play", *columns.values()], lines

    rows = rows.assign(certified=rows["certified"].map({True: "yes", False: "no"}))
    shown = {name: MEASURES[name] for name in measures_in(rows)}
    first = {name: shown.pop(name) for name in HEADLINE if name in shown}
    parts = {"Designs, in a mean period": first, "The ISO's side": shown, "Certificates": CERTIFICATE}
    return [listing(title, columns) for title, columns in parts.items() if columns]


def by_name(table: pd.DataFrame) -> list[Listing]:
    """Each player's profit and each lever's action, a row each, since there may be many."""
    rows, found = solved(table), []
    header = [f"{design}: {play}" for design, play in zip(rows["design"], _plays(rows), strict=True)]
    for title, kind, prefix in (("Profits ($)", "player", PROFIT), ("Actions, or their means", "lever", ACTION)):
        lines = [[name.removeprefix(prefix), *rows[name].tolist()] for name in rows if name.startswith(prefix)]
        found.append((title, [kind, *header], lines))
    return found


def answer(table: pd.DataFrame) -> list[str]:
    rows = solved(table)
    played = rows[rows["play"] != TRUTHFUL]
    held = played[played["certified"]]
    lines = []
    for column, what in (("system_cost", "system cost"), ("consumer_cost", "consumer cost")):
        parts = [
            f"{when}, {_least(own, column)}"
            for when, own in (("under truthful play", rows[rows["play"] == TRUTHFUL]), ("at equilibrium", held))
            if own["design"].nunique() > 1
        ]
        lines += [f"The least {what}: {'; '.join(parts)}."] * bool(parts)
    if lines and (rows["demand_worth"].abs() > CENT).any():
        lines.append("Demands buy less at a higher price, so read consumer cost beside the worth of what they get.")
    if (rows["congestion_rent"] < -CENT).any():
        lines.append("Where congestion rent is negative, someone must cover it: consumer cost does not include it.")
    pure = held[held["play"] == EQUILIBRIUM]
    if several := pure.loc[pure.duplicated("design"), "design"].unique().tolist():
        lines.append(f"Several equilibria were found for {some(several)}; a ranking takes each design's dearest.")
    lines += [
        f"{row.design} has no certified equilibrium, and is not ranked: in its row, {row.regret_player} can gain "
        f"{money(row.regret)}."
        for row in played[~played["certified"]].itertuples()
    ]
    cautions = played[["design", "caution"]].dropna().drop_duplicates().groupby("caution", sort=False)["design"]
    return lines + [f"{some(designs.tolist())}: {caution}" for caution, designs in cautions]


def _least(rows: pd.DataFrame, column: str) -> str:
    """Designs within a cent, or within 0.01%, are level: a certificate pins an equilibrium no closer."""
    costs = rows.groupby("design", sort=False)[column].max()
    level = costs[costs <= costs.min() + max(2 * CENT, 1e-4 * abs(costs.min()))]
    return f"{'all alike' if len(level) == len(costs) else some(level.index.tolist())} ({money(costs.min())})"
