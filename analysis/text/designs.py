"""A comparison of designs in words and tables, for the command line and the report. Plain text."""

from typing import Any

import pandas as pd

from ..experiments.design_rows import ACTION, EQUILIBRIUM, PROFIT, TRUTHFUL
from ..experiments.designs import MEASURES
from ..experiments.lost_load import SHED, charge_for_shedding, cheapest
from .phrases import CENT, money, some

HEADLINE = ("system_cost", "consumer_cost", "demand_worth", "producer_profit", "generator_profit")
CERTIFICATE = {"certified": "certified", "regret": "regret ($)", "tolerance": "tolerance ($)", "regret_player": "of"}
Listing = tuple[str, list[str], list[list[Any]]]  # a title, a header and rows


def solved(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] == "ok"]


def measures_in(table: pd.DataFrame) -> list[str]:
    """The two costs, and the other measures that are not zero throughout."""
    stored = [name for name in MEASURES if name in table]  # an earlier release had fewer
    found = [name for name in stored if name in HEADLINE[:2] or (table[name].abs() > CENT).any()]
    is_even = ((table["redispatch_up"] - table["redispatch_down"]).abs().fillna(0) <= CENT).all()
    return [name for name in found if not (is_even and name == "redispatch_down")]


def _plays(rows: pd.DataFrame) -> list[str]:
    numbers = rows.groupby(["design", "play"]).cumcount() + 1
    several = rows.duplicated(["design", "play"], keep=False)
    marks = zip(rows["play"], numbers, several, rows["certified"], rows["shed"] > SHED, strict=True)
    return [
        play + f" {number}" * many + " (not certified)" * (play != TRUTHFUL and not certified) + " (sheds)" * sheds
        for play, number, many, certified, sheds in marks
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
    has_ranking, lines = bool(lines), lines + shedding_lines(rows, "MW")
    if has_ranking and (rows["demand_worth"].abs() > CENT).any():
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


def shedding_lines(rows: pd.DataFrame, unit: str) -> list[str]:
    most = rows[rows["shed"] > SHED].groupby("design", sort=False)["shed"].max()
    if most.empty:
        return []
    return [
        f"Load is shed under {some([f'{name} (up to {shed:,.2f} {unit})' for name, shed in most.items()])}. That can "
        f"look cheap, so the ranking adds {money(charge_for_shedding(rows))} for each MWh that is shed."
    ]


def _least(rows: pd.DataFrame, column: str) -> str:
    best = cheapest(rows, column)
    return (
        f"{'all alike' if len(best) == rows['design'].nunique() else some(best.index.tolist())} ({money(best.min())})"
    )
