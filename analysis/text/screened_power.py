"""Who has market power over a screen's hours: when, why, and how sure that is."""

from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ..experiments.screen_tables import Screen
from ..oracle.results import Unilateral
from .market_power import may_be_more, pays, why
from .phrases import CENT, hours_text, money, some

SUMMED = ("gain", "consumer_cost", "forecast_gain")
BY_LEVER = ("actions", "truthful_actions", "units")


def when(row: Any) -> str:
    if pd.isna(row.time):
        return f"day {row.day:,}"
    return f"{row.time[:16].replace('T', ' ')} (day {row.day:,}, hour {row.hour})"


def days_or_hour(row: Any) -> str:
    """For a row of `once_for_each_game`."""
    return when(row) if row.last_day == row.day else f"each of days {row.day:,} to {row.last_day:,}"


def once_for_each_game(result: Screen, rows: pd.DataFrame) -> pd.DataFrame:
    """Days in a row with the same game become the first of them, which lasts up to `last_day`."""
    if not result.regime_starts:
        return rows.assign(last_day=rows["day"])
    days = rows["day"].groupby(np.searchsorted(result.regime_starts, rows["day"], "right"))
    return rows.assign(last_day=days.transform("max"))[rows["day"] == days.transform("min")]


def largest_gains(result: Screen) -> pd.DataFrame:
    """The rows of `unilateral` that are above the tolerance, the largest first."""
    rows = once_for_each_game(result, result.unilateral)
    return rows[rows["gain"] > rows["tolerance"]].sort_values("gain", ascending=False, kind="stable")


def as_unilateral(result: Screen, row: Any) -> Unilateral:
    """A row of `unilateral`, with its action and its bystanders."""
    levers, bystanders = (
        table[(table["day"] == row.day) & (table["hour"] == row.hour) & (table["player"] == row.player)]
        for table in (result.deviations, result.bystanders)
    )
    by_lever = levers.set_index("lever")
    figures = {field.name: getattr(row, field.name) for field in fields(Unilateral) if field.name in row._fields}
    figures |= {"hour": None, "gap_error": None}  # the row is that hour's, and the gap is told of whole days
    return Unilateral(
        **{name: None if pd.isna(value) else value for name, value in figures.items()},  # type: ignore[arg-type]
        actions=by_lever["action"].to_dict(),
        truthful_actions=by_lever["truthful_action"].to_dict(),
        units=by_lever["unit"].to_dict(),
        bystanders=bystanders.set_index("bystander")["gain"].to_dict(),
    )


def screened_power(result: Screen) -> list[str]:
    """What follows a headline that names the most powerful player."""
    power, gains = result.market_power(), largest_gains(result)
    if not len(power):
        return []
    lines = []
    if len(gains):
        own = gains[gains["player"] == power.index[power["hours_with_gain"] > 0][0]]
        lines += [_best_day(result, own) if result.joined else _best_hour(result, power, own), *_others(power)]
    return [*lines, _structure(power), _how_sure(result, power) + _by_the_range(result)]


def _best_hour(result: Screen, power: pd.DataFrame, own: pd.DataFrame) -> str:
    top = next(own.itertuples())
    lead = f"Its largest gain is on {days_or_hour(top)}: " * (len(result.hours) > 1)
    return _when_it_gains(result, power) + lead + why(top.player, as_unilateral(result, top))


def _best_day(result: Screen, own: pd.DataFrame) -> str:
    """On a joined day one hour's gain may be paid for in another, so the day is told whole."""
    player = own["player"].iloc[0]
    rows = result.unilateral[result.unilateral["player"] == player]
    day = rows.groupby("day")["gain"].sum().idxmax()
    hours = {row.hour: as_unilateral(result, row) for row in rows[rows["day"] == day].itertuples()}
    top = max(hours, key=lambda hour: hours[hour].gain)
    levers = {
        lever + f"@{hour}" * any(other.actions[lever] != value for other in hours.values()): (one, lever)
        for hour, one in hours.items()
        for lever, value in one.actions.items()
    }
    bystanders = result.bystanders.query("day == @day and player == @player").groupby("bystander")["gain"].sum()
    load = result.hours[result.hours["day"] == day].set_index("hour")["load"].fillna(0.0).clip(lower=1e-9)
    figures: dict[str, Any] = {key: sum(getattr(one, key) for one in hours.values()) for key in SUMMED}
    figures |= {key: {name: getattr(one, key)[lever] for name, (one, lever) in levers.items()} for key in BY_LEVER}
    whole = replace(
        hours[top],
        **figures,
        price_change=float(np.average([one.price_change for one in hours.values()], weights=load[list(hours)])),
        bystanders=bystanders[bystanders >= CENT].sort_values(ascending=False).to_dict(),
        hour=top,
        search_error=0.0,  # it is told once, for all days
    )
    return f"Its largest gain is on day {day:,}: " * (result.days[0] < result.days[1]) + why(player, whole)


def _when_it_gains(result: Screen, power: pd.DataFrame) -> str:
    top = next(power.itertuples())
    if result.hours_per_day == 1 or not top.hours_with_gain:
        return ""
    own = result.unilateral[result.unilateral["player"] == top.Index]
    by_hour = own.groupby("hour")["gain"].sum().reindex(range(24), fill_value=0.0).to_numpy()
    # The shortest stretch of the clock that holds half of its gain.
    stretches = ((start, length) for length in range(1, 25) for start in np.argsort(-by_hour, kind="stable"))
    start, length = next(one for one in stretches if np.roll(by_hour, -one[0])[: one[1]].sum() >= by_hour.sum() / 2)
    share = np.roll(by_hour, -start)[:length].sum() / by_hour.sum()
    return (
        f"{top.Index} can gain in {hours_text(top.hours_with_gain)}, and {share:.0%} of its gain falls between "
        f"{start:02d}:00 and {(start + length) % 24:02d}:00. "
    )


def _others(power: pd.DataFrame) -> list[str]:
    gaining = power[power["hours_with_gain"] > 0]
    texts = [
        f"{one.Index} gains {money(one.gain)} (consumers pay {pays(one.consumer_cost)})"
        for one in gaining[1:].itertuples()
    ]
    parts = [f"Also alone: {some(texts)}."] * bool(texts)
    if without := list(power.index[power["hours_with_gain"] == 0]):
        parts.append(f"No gain alone in any hour: {some(without)}.")
    corrected = gaining[gaining["forecast_gain"] >= CENT]
    if texts := [f"{money(one.forecast_gain)} of {one.Index}'s" for one in corrected.itertuples()]:
        parts.append(f"Some gains only correct a biased forecast, and are no market power: {some(texts)}.")
    return [" ".join(parts)] * bool(parts)


def _structure(power: pd.DataFrame) -> str:
    def in_hours(column: str) -> str:
        hours = power[column].sort_values(ascending=False, kind="stable")
        return some([f"{name} in {hours_text(number)}" for name, number in hours.items() if number])

    pivotal, curtailing = in_hours("hours_pivotal"), in_hours("hours_can_curtail")
    text = f"Pivotal, since the day-ahead market sheds load without what it sells: {pivotal}."
    forced = f" Able to force curtailment day-ahead: {curtailing}." * bool(curtailing)
    return (text if pivotal else "No player is pivotal.") + forced


def _how_sure(result: Screen, power: pd.DataFrame) -> str:
    rows, top = result.unilateral, next(power.itertuples())
    proved = int((rows["basis"] == "proof").sum())
    if proved == len(rows):
        return "Every gain alone is proved to be the player's best, within the tolerance."
    text = "The gains alone rest on a search of each player's whole range, and are no proof."
    if proved:
        text = f"Of the {len(rows):,} gains alone, {proved:,} are proved, and the rest come from a search."
    if top.gain_error >= CENT:
        text += f" The standard error of {top.Index}'s total is at most {money(top.gain_error)}."
    own = rows[rows["player"] == top.Index]
    if result.joined and (missed := own["search_error"].sum()) > own["tolerance"].sum():
        text += f" {may_be_more(top.Index, missed)}"
    if len(unsure := rows[~rows["conclusive"]]):
        text += f" For {len(unsure):,} of them, worth {money(unsure['gain'].sum())}, the gain may be none."
    return text


def _by_the_range(result: Screen) -> str:
    rows = result.unilateral
    if len(result.hours) == 1 or not rows["at_range_end"].any():
        return ""
    share = rows["gain"][rows["at_range_end"]].sum() / rows["gain"].sum()
    return f" Levers at the end of their range give {share:.0%} of all gains, so the ranges limit these figures."
