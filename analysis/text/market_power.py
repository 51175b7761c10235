"""Who has market power, and why, in words that hold for one hour."""

import math
from collections.abc import Mapping
from typing import Any

from ..oracle.results import Unilateral
from .cautions import gain_within_gap
from .phrases import CENT, MOST_NAMED, money, some

MOST_EXPLAINED = 3  # players
NOBODY = "No player has market power: alone, none gains more than its tolerance."


def has_power(one: Unilateral) -> bool:
    return one.gain > one.tolerance


def departures(one: Unilateral) -> str:
    """Only the levers that move, the farthest first."""
    moved = [lever for lever, value in one.actions.items() if abs(value - one.truthful_actions[lever]) > 1e-6]
    moved.sort(key=lambda lever: -abs(one.actions[lever] - one.truthful_actions[lever]))
    texts = [
        f"{lever} at {f'{one.actions[lever]:,.2f} {one.units[lever]}'.strip()} "
        f"(truthful: {one.truthful_actions[lever]:,.2f})"
        for lever in moved
    ]
    return some(texts) or "truthful"


def _moves(change: float) -> str:
    return "stays" if abs(change) < CENT else f"{'rises' if change > 0 else 'falls'} by {money(abs(change))}/MWh"


def pays(extra: float) -> str:
    return "the same" if abs(extra) < CENT else f"{money(abs(extra))} {'more' if extra > 0 else 'less'}"


def may_be_more(name: str, missed: float) -> str:
    if math.isinf(missed):
        return f"The search ran out of clearings, so {name} may gain more."
    return f"A longer search might add about {money(missed)} to the gain of {name}."


def why(name: str, one: Unilateral) -> str:
    """The action, the plant and its bus, the line that shelters it, and the bystanders."""
    sales = f"sells {abs(one.plant_sales_change):,.1f} MW {'less' if one.plant_sales_change < 0 else 'more'} day-ahead"
    parts = [
        f"{name} gains {money(one.gain)} with {departures(one)}.",
        ("Its" if one.hour is None else f"In hour {one.hour}, its")
        + f" plant {one.plant} {sales if abs(one.plant_sales_change) >= 0.05 else 'sells the same day-ahead'}, "
        f"and the price at bus {one.bus} {_moves(one.plant_price_change)}.",
        f"The congested line {one.line} shelters it from its rivals." if one.line else "No congested line shelters it.",
        f"The mean price {_moves(one.price_change)}, and consumers pay {pays(one.consumer_cost)}.",
    ]
    if one.at_range_end:
        parts.insert(1, "That is the end of its range, and a wider one might pay more.")
    if one.forecast_gain >= CENT:
        parts.append(
            f"Of its gain, {money(one.forecast_gain)} only corrects a biased forecast, and is no market power."
        )
    if one.hour is not None and one.search_error > one.tolerance:
        parts.append(may_be_more(name, one.search_error))
    if one.gap_error is not None and one.gap_error > one.tolerance:
        parts.append(gain_within_gap(name, one.gain, one.gap_error))
    if one.bystanders:
        gains = [f"{other} {money(gain)}" for other, gain in one.bystanders.items()]
        parts.append(f"Bystanders gain too: {some(gains[:MOST_NAMED])}.")
    return " ".join(parts)


def power_answer(power: Mapping[str, Unilateral]) -> list[str]:
    lines = [why(name, one) for name, one in power.items() if has_power(one)][:MOST_EXPLAINED]
    if unsure := [name for name, one in power.items() if not one.conclusive]:
        return [*lines, f"The budget ended before it was sure whether there is a gain, for {some(unsure)}."]
    return lines or [NOBODY]


def power_table(power: Mapping[str, Unilateral]) -> tuple[list[str], list[list[Any]]]:
    header = ["player", "gain alone ($)", "price change ($/MWh)", "cost to consumers ($)", "pivotal", "basis"]
    return header, [
        [name, one.gain, one.price_change, one.consumer_cost, "yes" if one.pivotal else "no", one.basis]
        for name, one in power.items()
    ]
