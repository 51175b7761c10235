"""The oracle's answers in words, and the command line's door to the rest. Plain text; the caller escapes it."""

import math
from typing import Any

from ..monitor import Monitor
from ..oracle.results import PLAN_HELD, Equilibria, Judged, MixedProfile, Profile
from .cautions import cautions, day_game, is_said_once, optimum_caution, sampling_cautions
from .finite import finite_answer, same_outcome, several_equilibria
from .learners import learner_answer
from .phrases import MOST_NAMED, count, listed, money, pattern_text, some, units_of
from .remedies import lowered_sentences

__all__ = ["cautions", "learner_answer", "money", "optimum_caution", "units_of"]  # besides what is defined here

MOST_OUTCOMES = 8  # that are told one by one
STOPPED = (
    "The search was stopped early, so this is the best answer so far. There may be equilibria that it did not reach."
)


def basis_text(profile: Judged) -> str:
    """How sure its regrets are."""
    if profile.basis != "proof":
        return "It rests on a search of each player's whole range, and is no proof."
    most = max(bound or 0.0 for bound in profile.regret_bound.values()) if profile.regret_bound else 0.0
    return f"It is proved that no player can gain more than {money(math.ceil(100 * most - 1e-9) / 100)}."


def largest_regret(profile: Judged) -> str:
    name = max(profile.regret, key=lambda producer: profile.regret[producer] / profile.tolerance[producer])
    share = profile.regret_share[name]
    gain = money(profile.regret[name])
    gain += "" if share is None else f" ({100 * share:,.{3 if share < 0.001 else 2}f}% of its payoff)"
    if list(levers := profile.levers[name]) != [name]:
        best = listed({lever: profile.best_response[lever] for lever in levers}, units=levers)
        return f"{name} gains {gain} by moving to {best}"
    who = name if getattr(profile, "split", 1) == 1 else f"one part of {name}"
    return f"{who} gains {gain} by committing {profile.best_response[name]:,.2f} MW"


def monitor_sentence(seen: Monitor) -> str:
    needed = [
        f"without {name} it " + ("cannot clear" if more is None else f"sheds {more:,.1f} MW more")
        for name, more in seen.shed_without.items()
        if more != 0
    ]
    lost = f", and lose {money(seen.consumer_surplus_lost)} of surplus"
    return (
        f"The mean day-ahead price is {money(seen.price)}/MWh, against a competitive {money(seen.competitive_price)}. "
        f"Consumers pay {money(abs(seen.extra_consumer_cost))} {'less' if seen.extra_consumer_cost < 0 else 'extra'}"
        + lost * (abs(seen.consumer_surplus_lost - seen.extra_consumer_cost) > 0.005)
        + "."
        + ("" if seen.hhi is None else f" The HHI of sales is {seen.hhi:,.0f}.")
        + f" The day-ahead market needs {'one firm' if len(needed) == 1 else 'some firms'}: {some(needed)}."
        * bool(needed)
        + "".join(f" {line}" for line in lowered_sentences(seen.lowered))
    )


def monitor_table(seen: Monitor) -> tuple[list[str], list[list[Any]]]:
    columns = (seen.profit, seen.competitive_profit, seen.withheld, seen.residual_supply_index)
    header = ["firm", "profit ($)", "competitive profit ($)", "withheld (MW)", "residual supply index"]
    return header, [[name, *(column[name] for column in columns)] for name in seen.profit]


def cost_sentence(profile: Judged, result: Equilibria) -> str:
    text = f"Its expected system cost is {money(profile.expected_cost)}"
    text += " (it can be negative, since it is net of what demands' purchases are worth)" * (profile.expected_cost < 0)
    if result.optimum is None or profile.cost_above_optimum is None or result.truthful_cost is None:
        return text + "."
    truthful = money(result.truthful_cost - result.optimum.expected_cost)
    above = money(profile.cost_above_optimum)
    who = "truthful play costs" if profile.has_firms else "truthful commitments cost"
    return f"{text}, {above} above the social optimum; {who} {truthful} above it."


def mixed_answer(mixed: MixedProfile, result: Equilibria) -> list[str]:
    """Who mixes, between what, how often, and what that flips."""
    mixing = [player for player, draws in mixed.strategies.items() if len(draws) > 1]
    if not mixing:
        return ["No equilibrium was found in which anyone mixes."]
    title = "Certified mixed equilibrium" if mixed.certified else "The closest profile, with mixing allowed"
    still = {k: v for p, draws in mixed.strategies.items() if p not in mixing for k, v in draws[0]["actions"].items()}
    parts = [f"{player} {_draws(mixed, player)}" for player in mixing[:MOST_NAMED]]
    parts += [f"{len(mixing) - MOST_NAMED} more mix"] * (len(mixing) > MOST_NAMED)
    parts += [f"always {listed(still, units={k: mixed.units[k] for k in still})}"] * bool(still)
    lines = [f"{title}: {'; '.join(parts)}. {cost_sentence(mixed, result)}"]
    for player in mixing[:MOST_NAMED]:
        flips = mixed.flips[player]
        what = [f"whether {some(flips['lines'])} is congested"] * bool(flips["lines"])
        what += [f"which limits bind for {some(flips['generators'])}"] * bool(flips["generators"])
        if what:
            lines.append(f"Day-ahead, the draw of {player} decides {', and '.join(what)}.")
    if not mixed.certified:
        lines.append(f"It is not certified: {largest_regret(mixed)}.{_if_proved(mixed)}")
        if any(len(draws) > MOST_NAMED for draws in mixed.strategies.values()):
            lines.append(
                "An equilibrium that spreads over a whole range is one that a list of actions can only approach."
            )
    else:
        lines.append("A player that mixes earns the same from each of its actions, and draws anew in every period.")
        lines += [basis_text(mixed)] * (mixed.basis == "proof")
    return lines + sampling_cautions(mixed)


def _if_proved(profile: Judged) -> str:
    return f" {basis_text(profile)}" if profile.basis == "proof" else ""


def _draws(mixed: MixedProfile, player: str) -> str:
    levers, draws = mixed.levers[player], mixed.strategies[player]
    alone = list(levers) == [player]
    if len(draws) > MOST_NAMED:
        values = {lever: [draw["actions"][lever] for draw in draws] for lever in levers}
        spans = [f"{k} from {min(own):,.2f} to {max(own):,.2f} {levers[k]}".strip() for k, own in values.items()]
        return f"draws among {len(draws)} actions, with {some(spans)}"
    texts = [
        (f"{draw['actions'][player]:,.2f} MW" if alone else listed(draw["actions"], units=levers))
        + f" {draw['probability']:.{0 if 0.01 < draw['probability'] < 0.99 else 1}%} of the time"
        for draw in draws
    ]
    return f"{'commits' if alone else 'plays'} {', '.join(texts[:-1])} and {texts[-1]}"


def verdict(profile: Profile) -> str:
    held = "".join(f" {note}" for note in [*day_game(profile), *[PLAN_HELD] * profile.plan_held])
    if profile.certified:
        fresh = f", on {profile.certificate_samples:,} fresh samples" * bool(profile.certificate_samples)
        return f"This is a certified equilibrium{fresh}. {basis_text(profile)}{held}"
    kind = "no equilibrium" if profile.conclusive else "not certified"
    return f"This is {kind}: {largest_regret(profile)}.{_if_proved(profile)}{held}"


def by_outcome(result: Equilibria) -> list[list[Profile]]:
    """The equilibria, with those together that have the same payoffs and costs."""
    groups: dict[int, list[Profile]] = {}
    for number, profile in enumerate(result, 1):
        groups.setdefault(profile.outcome or -number, []).append(profile)
    return list(groups.values())


def exact_answer(result: Equilibria) -> list[str]:
    """The exact oracle's answer, a sentence or two each."""
    lines = several_equilibria(result, groups := by_outcome(result))
    for profile, *alike in groups[:MOST_OUTCOMES]:
        title = "Certified equilibrium" + (f" {result.index(profile) + 1} of {len(result)}" if len(result) > 1 else "")
        pattern, where = pattern_text(profile.da_pattern), listed(profile.actions, units=profile.units)
        lines.append(
            f"{title}: {where}, with {pattern} day-ahead.{_if_proved(profile)} {cost_sentence(profile, result)}"
            + same_outcome(profile, alike)
        )
        lines += [note for note in cautions(profile) if note not in lines or not is_said_once(note)]
    if len(groups) > MOST_OUTCOMES:
        lines.append(f"Those are the {MOST_OUTCOMES} cheapest of {len(groups):,} outcomes.")
    if result.closest is not None:
        kind = "Pure equilibrium" if result.mixed and result.mixed.certified else "Equilibrium"
        none = "there is none." if result.complete else "none found. That is no proof that none exists."
        lines.append(f"{kind}: {none}")
        lines.append(
            f"The closest profile is {listed(result.closest.actions, units=result.closest.units)}, "
            f"where {largest_regret(result.closest)}.{_if_proved(result.closest)}"
        )
        if result.cycle:
            steps = " → ".join("(" + ", ".join(f"{v:.1f}" for v in step.values()) + ")" for step in result.cycle[:8])
            steps += " → …" if len(result.cycle) > 8 else ""
            lines.append(f"Best responses cycle: {steps}, and round again.")
        lines += cautions(result.closest)
    if result.mixed is not None:
        lines += mixed_answer(result.mixed, result)
    lines += finite_answer(result)
    lines += day_game(next(filter(None, (*result, result.closest, result.mixed)), None))
    if result.stopped:
        lines.append(STOPPED)
    elif result.searched.get("starts_not_reached"):
        lines.append(f"The search ran out of rounds with {result.searched['starts_not_reached']} starts untried.")
    return lines + result.notes + (optimum_caution(result.optimum) if result.optimum else [])


def pattern_answer(result: Equilibria) -> list[str]:
    lines = []
    for profile in result[:MOST_NAMED]:
        verdict = (
            "It is an equilibrium of the exact game too."
            if profile.certified
            else f"It is no equilibrium: {largest_regret(profile)}."
        )
        lines.append(
            f"Algorithm 1's candidate: {listed(profile.commitments, 3)}, "
            f"with {pattern_text(profile.da_pattern)} day-ahead, and "
            f"{pattern_text(profile.rt_pattern)} in real time with probability {profile.probability:.3f}. {verdict}"
        )
    more = [f"There are {len(result) - MOST_NAMED} more candidates."] if len(result) > MOST_NAMED else []
    none = "Algorithm 1 finds no candidate among the patterns that it searched."
    return (lines + more or [none]) + [STOPPED] * result.stopped


def why_games_differ(exact: Equilibria, pattern: Equilibria | None) -> list[str]:
    """A line on why the likeliest candidate is no equilibrium, if it is not."""
    chances = [(profile.probability or 0.0, profile.certified) for profile in pattern or ()]
    doubted = [chance for chance, certified in chances if not certified and chance > chances[0][0] - 0.05]
    if not doubted:
        return []
    if doubted[0] < 0.99 and exact:
        return [
            "Why they differ: the paper's game takes one real-time pattern as certain, though it holds only "
            f"{doubted[0]:.0%} of the time; the exact game averages over all of them."
        ]
    return [
        "Why they differ: the paper's game holds the patterns fixed; in the exact game a deviation can change them."
    ]


def searched_text(result: Equilibria) -> str:
    if result.method == "pattern" and "min_probability" not in result.searched:
        return "The search of patterns was stopped before its end."
    if result.method == "exact":
        symmetric = " Only profiles where a producer's parts commit alike." if result.searched["symmetric_only"] else ""
        fresh = max((p.certificate_samples for p in (*result, result.closest, result.mixed) if p), default=0)
        is_searched = any(p.basis != "proof" for p in (*result, result.closest, result.mixed) if p)
        checked = f" Regrets are measured on up to {fresh:,} fresh samples, with widened tails." * bool(fresh)
        starts = (
            " Starts: {starts}, with {pattern_candidates} from pattern candidates. "
            "Rounds of best responses: {best_response_rounds}."
        )
        return (
            f"Searched on {count(result.searched['samples'], 'sample')}."
            + starts.format(**result.searched) * (not result.searched.get("enumerated"))
            + symmetric
            + checked
            + " Regrets rest on a search of each player's whole range, and are no proof." * is_searched
        )
    return (
        "Searched {pairs:,} {kind} of {day_ahead_patterns:,} DA and {real_time_patterns:,} RT patterns: up to "
        "{max_lines} of {lines_enumerated} lines ({lines_with_limits} have limits), both directions, and the patterns "
        "met in cleared markets. Skipped: {singular_patterns:,} singular patterns, those that shed or spill, and "
        "candidates under {min_probability:.0%}. Probabilities are from {samples:,} samples."
    ).format(
        kind="equal pairs" if result.searched["equal_patterns_only"] else "equal and unequal pairs", **result.searched
    )
