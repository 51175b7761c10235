"""Where a learner ended, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..scoring.verdict import FEWEST_DAYS
from .phrases import count, distance_unit, listed, money


def verdict_words(verdict: str, at_equilibrium: bool) -> str:
    """Play that has stopped moving need not be at an equilibrium, so its verdict always says whether it is."""
    if verdict != "converged":
        return verdict
    return "settled at an equilibrium" if at_equilibrium else "settled off equilibrium"


def learner_answer(strategy: str, summary: Mapping[str, Any], units: Mapping[str, str] | None = None) -> str:
    """Where a play ended, from `score_play`'s summary."""
    rows, verdict = summary["producers"], summary["verdict"]
    if not rows:
        return f"{strategy}: no producer is active at the end."
    state = {
        "converged": f"settled by day {summary['days_to_converge']} at",
        "cycling": "is cycling, and stopped at",
        "diverged": "diverged, and stopped at",
        "undecided": "had not settled, and stopped at",
    }[verdict]
    if rows[0]["day"] < FEWEST_DAYS:
        state = "played too few days to tell if it settles, and stopped at"
    if "sampled_hours" in rows[0]:  # with hourly series, a policy differs from hour to hour
        state = state.removesuffix(" at") + ", in the last hour, at"
    unit = distance_unit(units)
    is_mean = "external_regret" in rows[0]  # earlier releases scored the last day
    if summary.get("at_equilibrium") and not summary["equilibrium"]:
        place = "No player can gain on its policy, so that is an equilibrium."
        if "mixed_distance" in rows[0]:
            state, place = "drew, on its last day,", "It plays a mixed equilibrium."
    elif rows[0]["distance"] is None:
        place = f"No {'pure ' * ('mixed_distance' in rows[0])}equilibrium was found for it to reach."
    elif summary["equilibrium"]:
        place = (
            f"It reached the equilibrium (number {summary['equilibrium']}), to within {rows[0]['distance']:.2f} {unit}."
        )
    else:
        place = f"It did not reach an equilibrium: the nearest is {rows[0]['distance']:.2f} {unit} away."
    where = listed({row["producer"]: row["commitment"] for row in rows}, 3, units)
    regret = money(max(row["regret"] for row in rows))
    scores = f"The largest regret is {regret}."
    if is_mean:
        about = "about " * any(row.get("estimated", False) for row in rows)
        external = money(max(row.get("external_regret", 0.0) for row in rows))
        period = "day" if "sampled_days" in rows[0] else "period"
        scores = f"Over the later half, the largest regret is {about}{regret} a {period}"
        scores += f", and the largest external regret {about}{external}." if external != regret else "."
    return f"{strategy} {state} {where}. {place} {scores}{_whole_play(rows)}"


def _whole_play(rows: Sequence[Mapping[str, Any]]) -> str:
    if "mixed_distance" in rows[0]:
        regret, far = max(row["empirical_regret"] for row in rows), max(rows, key=lambda row: row["mixed_distance"])
        return (
            f" Taken as mixed strategies, its last {rows[0]['empirical_days']:,} days leave a regret of about "
            f"{money(regret)}, and the actions of {far['producer']}, the farthest from the mixed equilibrium, would "
            f"have to move by {far['mixed_distance']:,.2f} on average."
        )
    if scored := [row for row in rows if "sampled_hours" in row]:
        if days := scored[0].get("sampled_days"):
            return f" That is over {count(days, 'whole day')}, from a short search, so it may be more."
        if "external_regret" in scored[0]:
            return f" That is over {scored[0]['sampled_hours']} sampled hours, one for each hour of the day."
        most = max(scored, key=lambda row: row["sampled_regret"])
        return (
            f" Over {most['sampled_hours']} hours from the later half of the run, one for each hour of the day, the "
            f"largest mean regret is {money(most['sampled_regret'])}, of {most.get('player', most['producer'])}, "
            f"whose mean payoff is {money(most['sampled_payoff'])}."
        )
    return ""
