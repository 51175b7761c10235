"""A screen's finding in words, for the terminal and the report alike."""

from typing import Any

import numpy as np
import pandas as pd

from ..experiments.screen_tables import Screen
from ..oracle.results import PLAN_HELD
from .phrases import CENT, count, money, some


def hours_text(number: int) -> str:
    return count(number, "hour")


def when(row: Any) -> str:
    if pd.isna(row.time):
        return f"day {row.day:,}"
    return f"{row.time[:16].replace('T', ' ')} (day {row.day:,}, hour {row.hour})"


def _change(extra: float, base: float) -> str:
    if abs(extra) < CENT:
        return "the same"
    share = f" ({100 * abs(extra) / base:,.3g}%)" if base >= 1 and 1e-6 < abs(extra) / base < 10 else ""
    return f"{money(abs(extra))}{share} {'more' if extra > 0 else 'less'}"


def _effects(totals: dict[str, Any]) -> str:
    gain = _change(sum(totals["gain"].values()), sum(totals["truthful_payoff"].values()))
    consumers = _change(totals["extra_consumer_cost"], totals["truthful_consumer_cost"])
    system = _change(totals["extra_system_cost"], totals["truthful_system_cost"])
    error = totals["extra_system_cost_error"]
    doubt = ", which is within its sampling error" * (CENT <= abs(totals["extra_system_cost"]) < 2 * error)
    return f"the players earn {gain}, consumers pay {consumers}, and the system costs {system}{doubt}"


def worst_hours(result: Screen, most: int = 10) -> pd.DataFrame:
    """The solved hours that cost consumers most. Days in a row with the same game are one, up to `last_day`."""
    hours = result.hours[result.hours["status"] != "failed"]
    hours = hours.assign(last_day=hours["day"])
    if result.regime_starts:
        regime = pd.Series(np.searchsorted(result.regime_starts, hours["day"], "right"), hours.index)
        hours = hours.assign(last_day=hours["day"].groupby(regime).transform("max"))[~regime.duplicated()]
    return hours.sort_values("extra_consumer_cost", ascending=False, kind="stable").head(most)


def finding(result: Screen) -> list[str]:
    totals, done = result.totals(), len(result.hours)
    if not totals["hours"]:
        return [f"No hour has a certified equilibrium, of {hours_text(done)} screened.", *_apart(result)]
    mixed = f" (mixed in {totals['mixed']:,})" if totals["mixed"] else ""
    lines = [
        f"Against everyone playing truthfully, {_effects(totals)}. "
        f"That is over the {totals['hours']:,} of {hours_text(done)} with a certified equilibrium{mixed}."
    ]
    if totals["proved"]:
        rest = "; the others rest on a search" * (totals["proved"] < totals["hours"])
        lines.append(f"The certificate is a proof in {totals['proved']:,} of those{rest}.")
    gains = sorted(totals["gain"].items(), key=lambda pair: -pair[1])
    if winners := [f"{name} {money(gain)}" for name, gain in gains if gain >= CENT]:
        lines.append(f"Who gains: {some(winners)}.")
    if losers := [f"{name} {money(-gain)}" for name, gain in reversed(gains) if gain <= -CENT]:
        lines.append(f"Who loses: {some(losers)}.")
    certified = result.hours[result.hours["status"] == "certified"]
    worst = next(certified.nlargest(1, "extra_consumer_cost").itertuples())
    if certified["extra_consumer_cost"].nunique() > 1 and worst.extra_consumer_cost >= CENT:
        lines.append(
            f"The worst certified hour is {when(worst)}, when consumers pay {money(worst.extra_consumer_cost)} more."
        )
    pivotal = [f"{name} in {hours_text(number)}" for name, number in totals["pivotal_hours"].items() if number]
    lines.append(
        f"Pivotal, that is, able to drive the day-ahead market to shed or spill: {some(pivotal)}."
        if pivotal
        else "No player is pivotal in a certified hour."
    )
    return lines + _congestion(result) + _apart(result)


def _congestion(result: Screen) -> list[str]:
    counts = result.congested_hours()
    change = counts["equilibrium"] - counts["truthful"]
    if not len(counts) or change.abs().max() < 0.5:
        return []
    line = change.abs().idxmax()
    return [
        f"Day-ahead congestion changes most on {line}: {counts.at[line, 'equilibrium']:,.1f} of the certified hours, "
        f"against {counts.at[line, 'truthful']:,.0f} under truthful play."
    ]


def _apart(result: Screen) -> list[str]:
    lines, totals = [], result.totals("uncertified")
    if totals["hours"]:
        players = result.players[result.players["status"] == "uncertified"]
        worst = players.loc[(players["regret"] / players["tolerance"]).idxmax()]
        share = "" if pd.isna(worst.regret_share) else f", or {100 * worst.regret_share:,.3f}% of its payoff"
        unsure = int((~result.hours["conclusive"][result.hours["status"] == "uncertified"]).sum())
        doubt = f" In {hours_text(unsure)}, the budget ended before the verdict was sure." * bool(unsure)
        lines.append(
            f"Not certified, and counted apart: {hours_text(totals['hours'])}. At the least-regret profiles there, "
            f"{_effects(totals)}. The largest regret against its tolerance is {worst.player}'s "
            f"{money(worst.regret)}{share}.{doubt}"
        )
    solved = result.hours[result.hours["status"] != "failed"]
    has_firms = (result.actions["lever"] != result.actions["player"]).any()
    if has_firms and (earlier := int(solved["basis"].isna().sum())):
        lines.append(
            f"An earlier version solved {hours_text(earlier)}, and its certificates for firms could be false. "
            "Screen them again, with --overwrite, before you quote them."
        )
    if stopped := int(result.hours["stopped"].sum()):
        lines.append(f"The time limit stopped {hours_text(stopped)} early. A resume with more time solves those again.")
    if len(failed := result.hours[result.hours["status"] == "failed"]):
        first = next(failed.itertuples())
        lines.append(f"Failed, and in no total: {hours_text(len(failed))}. The first is {when(first)}: {first.error}")
    return lines + [PLAN_HELD] * result.plan_held
