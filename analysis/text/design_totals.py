"""Designs over many hours, as one table and a sentence. Plain text."""

from typing import Any

import pandas as pd

from ..experiments.design_rows import EQUILIBRIUM, TRUTHFUL
from ..experiments.design_screens import ALONE
from ..experiments.lost_load import cheapest
from .designs import Listing, shedding_lines, solved
from .phrases import CENT, hours_text, some


def dollars(value: float) -> str:
    """Totals of a week have no use for cents."""
    return f"{'−' if round(value) < 0 else ''}${abs(value):,.0f}"


def by_play(table: pd.DataFrame) -> tuple[pd.DataFrame, ...]:
    """A row for each design: under truthful play, with the player that gains most alone, and at equilibrium."""
    rows = solved(table)
    designs = rows["design"].unique()
    firsts = (rows[rows["play"] == play].drop_duplicates("design") for play in (TRUTHFUL, ALONE, EQUILIBRIUM))
    return tuple(own.set_index("design", drop=False).rename_axis(None).reindex(designs) for own in firsts)


def totals_listing(table: pd.DataFrame) -> Listing:
    truthful, alone, played = by_play(table)

    def whole(values: pd.Series) -> list[int | None]:
        return [None if pd.isna(value) else round(value) for value in values]

    base, sheds = truthful["consumer_cost"], truthful["sheds"] | played["sheds"]
    columns: dict[str, Any] = {
        "design": [name + " (sheds)" * bool(flag) for name, flag in sheds.items()],
        "consumer cost, truthful ($)": whole(base),
        "gains most alone": [name if gain >= CENT else "nobody" for name, gain in alone[["player", "gain"]].to_numpy()],
        "its gain ($)": whole(alone["gain"]),
        "consumers then pay more ($)": whole(alone["consumer_cost"] - base),
        "consumer cost, equilibrium ($)": whole(played["consumer_cost"]),
        "above truthful ($)": whole(played["consumer_cost"] - base),
        "system cost, equilibrium ($)": whole(played["system_cost"]),
        "hours certified": whole(played["certified_hours"]),
    }
    if played["lowered_hours"].any():
        columns["hours with lowered offers"] = whole(played["lowered_hours"])
    if sheds.any():
        columns["shed, equilibrium (MWh)"] = played["shed"].tolist()
    title = f"Totals over {hours_text(int(played['hours'].max()))}" if len(played) else "Totals"
    return title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)]


def totals_answer(table: pd.DataFrame) -> list[str]:
    """The finding, and then whatever qualifies it."""
    truthful, _, played = by_play(table)
    if played.empty:
        return ["No design has a result.", *_gaps(table)]
    return [_finding(truthful, played), *shedding_lines(solved(table), "MWh"), *_doubts(played), *_gaps(table)]


def _quoted(designs: pd.Index) -> str:
    return some([f"'{name}'" for name in designs])


def _finding(truthful: pd.DataFrame, played: pd.DataFrame) -> str:
    first, costs, best = played.index[0], played["consumer_cost"], cheapest(played, "consumer_cost")
    power, when = costs[first] - truthful.at[first, "consumer_cost"], f"Over {hours_text(played['hours'].iloc[0])}"
    harm = f"strategic play {'adds' if power >= 0 else 'saves'} {dollars(abs(power))}"
    if len(best) == len(costs):
        under = f"'{first}', where" if len(costs) == 1 else f"every design; under '{first}',"
        return f"{when}, consumers pay {dollars(costs[first])} at equilibrium under {under} {harm}."
    said = f"{when}, consumers pay least at equilibrium under {_quoted(best.index)}: {dollars(best.min())}"
    if first in best.index:
        return f"{said}; under '{first}', {harm}."
    return f"{said}, against {dollars(costs[first])} under '{first}', where {harm}."


def _doubts(played: pd.DataFrame) -> list[str]:
    lines, best = [], cheapest(played, "consumer_cost").index
    if not (dearest := cheapest(played, "most_consumer_cost").index).intersection(best).size:
        lines.append(
            "Of several equilibria in an hour, the totals take the one nearest to truthful play. With the dearest, "
            f"consumers pay least under {_quoted(dearest)}."
        )
    lines += [
        f"{row.design} has no certified equilibrium in {hours_text(row.hours - row.certified_hours)}. Its totals take "
        f"the least-regret profiles there, which add {dollars(row.uncertified_consumer_cost)} to its consumer cost."
        for row in played[~played["certified"]].itertuples()
    ]
    if len(stopped := played.index[played["stopped_hours"] > 0]):
        lines.append(
            f"The time limit stopped some hours of {some(stopped.tolist())}. A rerun with more solves them again."
        )
    return lines


def _gaps(table: pd.DataFrame) -> list[str]:
    failing = table[table["failed_hours"] > 0].drop_duplicates("design")
    lines = [f"{row.design} failed in {hours_text(row.failed_hours)}: {row.error}" for row in failing.itertuples()]
    hours, planned = solved(table)["hours"], table.attrs["planned"]
    if len(hours) and hours.iloc[0] < planned:
        lines.append(
            f"The totals cover the {hours.iloc[0]:,} of {hours_text(planned)} that these designs all answered."
        )
    return lines
