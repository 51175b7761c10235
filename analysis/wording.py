"""The answers in words, shared by the command line and the reports. Plain text; the caller escapes it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .oracle.profile import Equilibria, Optimum, Profile

MOST_NAMED = 6


def money(value: float) -> str:
    return f"{'−' if round(value, 2) < 0 else ''}${abs(value):,.2f}"


def listed(commitments: Mapping[str, float], digits: int = 2, units: Mapping[str, str] | None = None) -> str:
    """Some levers' values. Those without `units` are commitments."""
    if units and set(units.values()) != {"MW"}:
        texts = [f"{name} {value:,.{digits}f} {units[name]}".strip() for name, value in commitments.items()]
        return ", ".join(texts[:MOST_NAMED]) + f" and {len(texts) - MOST_NAMED} more" * (len(texts) > MOST_NAMED)
    named = ", ".join(f"{name} {value:,.{digits}f}" for name, value in list(commitments.items())[:MOST_NAMED])
    more = len(commitments) - MOST_NAMED
    return f"{named} MW" + (f" and {more} more" if more > 0 else "") if commitments else "no producer is active"


def pattern_text(lines: list[str] | None) -> str:
    return ", ".join(lines) if lines else "no congestion"


def largest_regret(profile: Profile) -> str:
    name = max(profile.regret, key=lambda producer: profile.regret[producer] / profile.tolerance[producer])
    if list(levers := profile.levers[name]) != [name]:
        best = listed({lever: profile.best_response[lever] for lever in levers}, units=levers)
        return f"{name} gains {money(profile.regret[name])} by moving to {best}"
    who = name if profile.split == 1 else f"one part of {name}"
    return f"{who} gains {money(profile.regret[name])} by committing {profile.best_response[name]:,.2f} MW"


def _pivotal(profile: Profile) -> list[str]:
    notes, idle = [], []
    for name, at in profile.pivotal.items():
        (lever,) = profile.levers[name]
        past = (profile.best_response[lever] - at) * np.sign(at - profile.commitments[lever] / profile.split)
        if past > -1e-3 - 0.01 * abs(at) and profile.regret[name] > profile.tolerance[name]:
            notes.append(
                f"{name} is pivotal: at {at:,.2f} MW it drives the day-ahead market to its last resort, "
                "and its best deviation goes there."
            )
        else:
            idle.append(name)
    if idle:
        names = ", ".join(idle[:MOST_NAMED]) + (f" and {len(idle) - MOST_NAMED} more" if len(idle) > MOST_NAMED else "")
        notes.append(f"Pivotal, though forcing the day-ahead last resort is not their best move: {names}.")
    return notes


def cautions(profile: Profile) -> list[str]:
    """What a reader must know before quoting this profile."""
    notes = _pivotal(profile)
    if profile.da_last_resort:
        notes.append("The day-ahead market sheds or spills at these commitments.")
    doubt = {name: 2 * profile.regret_error[name] + profile.search_error[name] for name in profile.regret}
    close = [n for n in doubt if doubt[n] > max(profile.tolerance[n], abs(profile.regret[n] - profile.tolerance[n]))]
    if close:
        most = money(max(doubt[name] for name in close))
        notes.append(
            f"For {', '.join(close)}, the sampling and search errors (up to {most}) exceed the "
            f"tolerance, so the verdict holds for these {profile.samples:,} samples only. More samples narrow it."
        )
    if profile.extent > 0.05 * max(map(abs, profile.actions.values()), default=0) + 0.1:
        notes.append(
            f"Profiles up to {profile.extent:,.1f} MW away have next to no regret either: this is one of a range."
        )
    return notes


def cost_sentence(profile: Profile, result: Equilibria) -> str:
    text = f"Its expected system cost is {money(profile.expected_cost)}"
    if result.optimum is None or profile.cost_above_optimum is None or result.truthful_cost is None:
        return text + "."
    truthful = money(result.truthful_cost - result.optimum.expected_cost)
    above = money(profile.cost_above_optimum)
    return f"{text}, {above} above the social optimum; truthful commitments cost {truthful} above it."


def optimum_caution(optimum: Optimum) -> list[str]:
    gap = money(optimum.expected_cost - optimum.lower_bound)
    return (
        [] if optimum.converged else [f"The social optimum has not converged: the true one may be up to {gap} lower."]
    )


def exact_answer(result: Equilibria) -> list[str]:
    """The exact oracle's answer, a sentence or two each."""
    lines = []
    for number, profile in enumerate(result, 1):
        title = "Certified equilibrium" + (f" {number} of {len(result)}" if len(result) > 1 else "")
        pattern, where = pattern_text(profile.da_pattern), listed(profile.actions, units=profile.units)
        lines.append(f"{title}: {where}, with {pattern} day-ahead. {cost_sentence(profile, result)}")
        lines += [note for note in cautions(profile) if note not in lines or not note.startswith("Pivotal")]
    if result.closest is not None:
        lines.append("Equilibrium: none found. That is no proof that none exists.")
        lines.append(
            f"The closest profile is {listed(result.closest.actions, units=result.closest.units)}, "
            f"where {largest_regret(result.closest)}."
        )
        if result.cycle:
            steps = " → ".join("(" + ", ".join(f"{v:.1f}" for v in step.values()) + ")" for step in result.cycle[:8])
            steps += " → …" if len(result.cycle) > 8 else ""
            lines.append(f"Best responses cycle: {steps}, and round again.")
        lines += cautions(result.closest)
    if result.searched.get("starts_not_reached"):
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
    return lines + more or ["Algorithm 1 finds no candidate among the patterns that it searched."]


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
    if result.method == "exact":
        symmetric = " Only profiles where a producer's parts commit alike." if result.searched["symmetric_only"] else ""
        return (
            "Searched on {samples:,} samples. Starts: {starts}, with {pattern_candidates} from pattern candidates. "
            "Rounds of best responses: {best_response_rounds}."
        ).format(**result.searched) + symmetric
    return (
        "Searched {pairs:,} {kind} of {day_ahead_patterns:,} DA and {real_time_patterns:,} RT patterns: up to "
        "{max_lines} of {lines_enumerated} lines ({lines_with_limits} have limits), both directions, and the patterns "
        "met in cleared markets. Skipped: {singular_patterns:,} singular patterns, those that shed or spill, and "
        "candidates under {min_probability:.0%}. Probabilities are from {samples:,} samples."
    ).format(
        kind="equal pairs" if result.searched["equal_patterns_only"] else "equal and unequal pairs", **result.searched
    )


def learner_answer(strategy: str, summary: Mapping[str, Any]) -> str:
    """Where a play ended, from `score_path`'s summary."""
    rows, verdict = summary["producers"], summary["verdict"]
    if not rows:
        return f"{strategy}: no producer is active at the end."
    state = {
        "converged": f"settled by day {summary['days_to_converge']} at",
        "cycling": "is cycling, and stopped at",
        "diverged": "diverged, and stopped at",
        "undecided": "had not settled, and stopped at",
    }[verdict]
    if rows[0]["distance"] is None:
        place = "No equilibrium was found for it to reach."
    elif summary["equilibrium"]:
        place = f"It reached the equilibrium (number {summary['equilibrium']}), to within {rows[0]['distance']:.2f} MW."
    else:
        place = f"It did not reach an equilibrium: the nearest is {rows[0]['distance']:.2f} MW away."
    where = listed({row["producer"]: row["commitment"] for row in rows}, 3)
    return f"{strategy} {state} {where}. {place} The largest regret is {money(max(row['regret'] for row in rows))}."
