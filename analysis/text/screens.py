"""A screen's finding in words, for the terminal and the report alike."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..experiments.screen_tables import Screen
from ..oracle.results import PLAN_HELD
from .finite import span
from .market_power import pays
from .phrases import CENT, hours_text, money, some
from .screened_power import once_for_each_game, screened_power, when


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
    """The solved hours that cost consumers most."""
    hours = once_for_each_game(result, result.hours[result.hours["status"] != "failed"])
    return hours.sort_values("extra_consumer_cost", ascending=False, kind="stable").head(most)


def finding(result: Screen) -> list[str]:
    """The headline, who has market power and why, and then the equilibria."""
    if result.unilateral_only:
        return [f"{_most_powerful(result) or 'No hour has a result'}.", *_troubles(result), *screened_power(result)]
    headline = "; ".join(filter(None, (_most_powerful(result), _harm(result))))
    headline = headline if len(result.unilateral) else headline[0].upper() + headline[1:]
    return [f"{headline}.", *_troubles(result), *screened_power(result), *_equilibria(result), *_apart(result)]


def _most_powerful(result: Screen) -> str:
    power, hours = result.market_power(), hours_text(len(result.unilateral.drop_duplicates(["day", "hour"])))
    if not len(power):
        return ""
    if not power["hours_with_gain"].any():
        is_sure = result.unilateral["conclusive"].all()
        return f"No player {'has' if is_sure else 'was found to have'} market power in the {hours}"
    top = next(power.itertuples())
    is_forecast = top.forecast_gain > top.gain / 2
    title = "gains most, mainly by correcting its forecast" if is_forecast else "has the most market power"
    effects = f"alone it gains {money(top.gain)} over {hours}, and consumers pay {pays(top.consumer_cost)}"
    return f"{top.Index} {title}: {effects}"


def _harm(result: Screen) -> str:
    """Hours without a certificate may hold most of it, so they stand beside the others."""
    sure, unsure = result.totals(), result.totals("uncertified")
    of_all = f"the {sure['hours']:,} of " * (sure["hours"] < len(result.hours))
    certified = f"in {of_all}{hours_text(len(result.hours))} with a certified equilibrium"
    parts = [f"{_change(sure['extra_consumer_cost'], sure['truthful_consumer_cost'])} {certified}"] * bool(
        sure["hours"]
    )
    if unsure["hours"]:
        parts.append(f"{pays(unsure['extra_consumer_cost'])} in {hours_text(unsure['hours'])} with no certificate")
    if not parts:
        return f"no hour has a certified equilibrium, of {hours_text(len(result.hours))} screened"
    return f"when all play strategically, consumers pay {', and '.join(parts)}"


def _equilibria(result: Screen) -> list[str]:
    totals = result.totals()
    if not totals["hours"]:
        return []
    mixed = f" (mixed in {totals['mixed']:,})" if totals["mixed"] else ""
    rest = "; the others rest on a search" * (totals["proved"] < totals["hours"])
    proved = f" The certificate is a proof in {totals['proved']:,} of those{rest}." * bool(totals["proved"])
    lines = [
        f"Certified: {totals['hours']:,} of {hours_text(len(result.hours))}{mixed}. There, against everyone "
        f"playing truthfully, {_effects(totals)}.{proved}",
        " ".join(_winners(result, totals["gain"])),
    ]
    certified = result.hours[result.hours["status"] == "certified"]
    worst = next(certified.nlargest(1, "extra_consumer_cost").itertuples())
    if certified["extra_consumer_cost"].nunique() > 1 and worst.extra_consumer_cost >= CENT:
        lines.append(
            f"The worst certified hour is {when(worst)}, when consumers pay {money(worst.extra_consumer_cost)} more."
        )
    if len(several := certified[certified["equilibria"].fillna(0) > 1]):
        rest = totals["extra_consumer_cost"] - several["extra_consumer_cost"].sum()
        least, most = (rest + several[f"{end}_extra_consumer_cost"].sum() for end in ("least", "most"))
        lines.append(
            f"Several equilibria were found in {hours_text(len(several))}, and the totals take the one nearest to "
            f"truthful play. With the others, the extra cost to consumers is {span(least, most)}."
        )
    return [*filter(None, lines), *_congestion(result)]


def _winners(result: Screen, gains: dict[str, float]) -> Iterator[str]:
    ranked = sorted(gains.items(), key=lambda pair: -pair[1])
    if winners := [f"{name} {money(gain)}" for name, gain in ranked if gain >= CENT]:
        yield f"Who gains there: {some(winners)}."
    if losers := [f"{name} {money(-gain)}" for name, gain in reversed(ranked) if gain <= -CENT]:
        yield f"Who loses: {some(losers)}."
    actions = result.actions[result.actions["status"] == "certified"]
    moves = (actions["action"] - actions["truthful_action"]).abs() > 1e-6
    is_truthful = ~moves.groupby([actions[key] for key in ("day", "hour", "player")]).any()
    standing_by = result.players.set_index(["day", "hour", "player"])["gain"].reindex(is_truthful.index[is_truthful])
    sums = standing_by.groupby("player").sum().sort_values(ascending=False)
    if bystanders := [f"{name} {money(gain)}" for name, gain in sums.items() if gain >= CENT]:
        yield f"Gained as a bystander, in hours when its own play is truthful: {some(bystanders)}."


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
    return lines


def _troubles(result: Screen) -> list[str]:
    lines, solved = [], result.hours[result.hours["status"].isin(["certified", "uncertified"])]
    if earlier := len(solved) - len(result.unilateral.merge(solved[["day", "hour"]]).drop_duplicates(["day", "hour"])):
        lines.append(f"What each player gains alone is missing for {hours_text(earlier)}. A resume works it out.")
    if result.players["can_curtail"].isna().any():
        lines.append("In hours that an earlier version solved, `pivotal` also marks those who can force a spill.")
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
    return lines + [PLAN_HELD] * result.plan_held + _joined(result)


def _joined(result: Screen) -> list[str]:
    if not result.joined:
        return []
    lines = [
        "Each day is one game, which the ISO clears anew for every deviation. An hour shows its part of the day's "
        "gains and costs, which may be a loss that pays in other hours, and the whole day's verdict and regrets."
    ]
    if result.mip_gap is not None:
        lines[0] += f" On and off are chosen within a gap of {100 * result.mip_gap:.3g}%, as in a simulation."
    for where, rows in (("Alone", result.unilateral), ("In equilibrium", result.players)):
        sums = rows.groupby("player")[["gain", "gap_error"]].sum()
        doubted = sums[(sums["gap_error"] >= CENT) & (sums["gain"].abs() <= sums["gap_error"])]
        if texts := [f"{x.Index} ({money(x.gain)}, moved by {money(x.gap_error)})" for x in doubted.itertuples()]:
            lines.append(f"{where}, some gains are no larger than what a tighter MIP gap moves: {some(texts)}.")
    return lines
