"""The two oracles, behind one function."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from ...agents.game.effort import Effort
from ...agents.game.payoffs import RELATIVE_TOLERANCE, Game
from ...agents.game.table import profile_count
from ...iso import InputError
from ...scenarios import Scenario
from ..progress import Progress, quiet
from .answer import Answer
from .assessment import assess, mixed_profile, pure_profile
from .budget import Budget
from .correlated import affords_range, coarse_correlated
from .day_budget import check_day_budget
from .mixes import likeliest, same_outcomes
from .propose.algorithm1 import Candidate, PatternSearch
from .regret import Hour, game_of, hour_in_play, need_producers
from .results import Equilibria, Optimum, Profile
from .solve import solve
from .unilateral import unilateral_power

NOT_THE_PAPERS_GAME = (
    "Algorithm 1 does not apply: it is for lone producers, under the standard rules, with no links and no joined hours"
)
# The latest routine answers, since the yardstick and the `oracle` strategy ask for the same ones.
_answers: dict[Hashable, Answer] = {}


def find_equilibria(
    scenario: Scenario,
    method: Literal["exact", "pattern"] = "exact",
    *,
    split: int | None = None,
    samples: int | None = None,
    tolerance: float = RELATIVE_TOLERANCE,
    starts: int | None = None,
    max_lines: int = 2,
    equal_patterns: bool = False,
    min_probability: float = 0.05,
    optimum: bool = True,
    mixed: bool = False,
    unilateral: bool = True,
    effort: Effort | None = None,
    day: int = 1,
    hour: Hour = 0,
    max_seconds: float | None = None,
    progress: Progress = quiet,
) -> Equilibria:
    """The certified equilibria of the exact game, or the candidates of the paper's Algorithm 1.

    `starts` sets how many quasi-random profiles the exact search starts from. `max_lines`, `equal_patterns` and
    `min_probability` steer Algorithm 1. With `optimum`, each result has its cost above the social optimum. A mixed
    equilibrium is looked for where no pure one is certified and, with `mixed`, in any case. With `max_seconds`, which
    may be infinite, the end of that time or Ctrl-C returns the best answer so far, marked as `stopped`. With
    `unilateral`, a game of firms also gets what each player could gain alone.

    On a joined day, payoffs are the day's. Hourly levers move in `hour` alone or, with "all", in every hour.
    """
    need_producers(scenario)
    if method not in ("exact", "pattern"):
        raise InputError(f"method must be exact or pattern, not {method!r}")
    if max_lines < 0 or (starts or 0) < 0 or not 0 <= min_probability <= 1:
        raise InputError("max_lines and starts must be at least 0, and min_probability from 0 to 1")
    played = hour_in_play(scenario, day, hour)
    effort = effort or Effort.suited_to(scenario.period(day, played or 0))
    check_day_budget(scenario, day, played, effort, max_seconds)
    if starts is not None:
        effort = replace(effort, spread_starts=starts, total_rounds=effort.total_rounds + 6 * starts)
    game = game_of(scenario, day, hour, samples, split, tolerance, effort)
    game.require_clearing()
    if mixed and (method == "pattern" or game.split > 1):
        raise InputError("mixed equilibria are found by the exact method, and without a split")
    if method == "pattern" and not game.is_papers_game:
        raise InputError(f"{scenario.name}: {NOT_THE_PAPERS_GAME}; use the exact method")
    budget = Budget(effort, progress, max_seconds, interruptible=max_seconds is not None)
    search: PatternSearch | None = None
    candidates: list[Candidate] = []
    if game.is_papers_game and (effort.patterns or method == "pattern"):
        with budget.until_stopped():
            progress("Searching patterns", 0, 1)
            search = PatternSearch(game, budget, max_lines, equal_only=equal_patterns)
            candidates = search.candidates(min_probability)
        progress("Searching patterns", 1, 1)
    if method == "pattern":
        result = pattern_candidates(game, budget, candidates, search.searched if search else {})
    else:
        result = exact_equilibria(solve(game, budget, [one.profile for one in candidates], mixed=mixed))
        result.searched["patterns"] = search and search.searched
        if unilateral and game.roster.has_firms and not budget.is_spent:
            result.unilateral = unilateral_power(game, budget)
    if optimum:
        with budget.until_stopped():
            budget.clock.check()
            add_costs(game, [result], progress)
    result.stopped = budget.stopped
    return result


def pattern_candidates(game: Game, budget: Budget, candidates: list[Candidate], searched: dict[str, Any]) -> Equilibria:
    result = Equilibria(method="pattern", searched=searched | {"samples": len(game.outputs)})
    for done, (profile, _, second, probability) in enumerate(candidates):
        budget.progress("Scoring candidates", done, len(candidates))
        lines, limits = second.congested(game.market), second.limits(game.market)
        scored = assess(game, profile, budget)
        result.append(replace(scored, rt_pattern=lines, rt_limits=limits, probability=probability))
        budget.progress("Scoring candidates", done + 1, len(candidates))
    return result


def routine_answer(game: Game, progress: Progress = quiet, seconds: float | None = None) -> Answer:
    """The default search. With hourly series every hour is a new game, so it then starts from the forecasts only."""
    effort = Effort.suited_to(game.period)
    if game.period.time is not None:
        return solve(game, Budget(effort.from_forecasts_only(), progress, seconds), every=False)
    given = game.requested_samples, game.samples_were_given, seconds
    key = (game.period, game.market.offers, game.market.true_offers, given, game.split, game.relative_tolerance)
    if (answer := _answers.get(key)) is None:
        budget, candidates = Budget(effort, progress, seconds), []
        with budget.until_stopped():
            candidates = PatternSearch(game, budget).candidates() if game.is_papers_game else []
        answer = solve(game, budget, [candidate.profile for candidate in candidates])
        if len(_answers) >= 4:
            _answers.clear()
        _answers[key] = answer
    return answer


def exact_equilibria(answer: Answer) -> Equilibria:
    game, search = answer.game, answer.search
    searched = {
        "samples": len(game.outputs),
        "pattern_candidates": search.candidates,
        "starts": search.starts,
        "starts_not_reached": search.starts_left,
        "best_response_rounds": answer.budget.rounds,
        "mixed_rounds": answer.budget.mixed_rounds,
        "symmetric_only": any(player.parts > 1 for player in game.players),
    }
    result = Equilibria(method="exact", searched=searched)
    result.mixed = mixed_profile(game, answer.mixed) if answer.mixed else None
    extents = [search.extent_at(likeliest(game, found.mixes)) for found in answer.equilibria]
    found = [replace(pure_profile(game, c), extent=e) for c, e in zip(answer.equilibria, extents, strict=True)]
    result.extend(_by_outcome(game, found))
    if answer.closest:
        result.closest = pure_profile(game, answer.closest)
        result.cycle = [game.roster.named(step) for step in search.cycle]
    if game.roster.is_finite:
        _add_finite(answer, result)
    return result


def _by_outcome(game: Game, found: list[Profile]) -> list[Profile]:
    """The cheapest first, and numbered so that those with the same payoffs and costs share a number."""
    figures = np.array([[*one.payoff.values(), one.consumer_cost, one.expected_cost] for one in found])
    first = same_outcomes(figures, game.tolerances(figures)).tolist()
    outcomes = sorted(set(first), key=lambda row: found[row].expected_cost)
    number = {row: place for place, row in enumerate(outcomes, 1)}
    numbered = (replace(profile, outcome=number[row]) for profile, row in zip(found, first, strict=True))
    return sorted(numbered, key=lambda profile: profile.outcome)


def _add_finite(answer: Answer, result: Equilibria) -> None:
    table, result.complete = answer.search.table, answer.is_complete
    result.searched |= {"profiles": int(min(profile_count(answer.game), 1e300)), "enumerated": table is not None}
    if table is None:
        return
    result.searched["equilibria"] = len(table.equilibria)
    if not affords_range(table):
        return
    with answer.budget.until_stopped():
        ranges = coarse_correlated(table, answer.budget)
        # An equilibrium may leave a regret within the tolerance, and so lie just outside.
        for one in (one for one in (*result, result.mixed) if one and one.certified):
            for key, cost in (("consumer_cost", one.consumer_cost or 0.0), ("system_cost", one.expected_cost)):
                ranges[key] = [min(ranges[key][0], cost), max(ranges[key][1], cost)]
        result.coarse_correlated = ranges


def add_costs(game: Game, results: list[Equilibria], progress: Progress = quiet) -> None:
    """Set each profile's cost beside the social optimum and the cost of truthful commitments, on the same samples."""
    from ..optimum.search import optimum_of

    optimum: Optimum | None = None
    notes = []
    profiles = [p for result in results for p in (*result, result.closest) if p is not None]
    try:
        if game.is_day:
            raise InputError("it is worked out for one hour, and this game is a whole day.")
        markets = [game.market_at(game.roster.profile(actions=p.actions)) for p in profiles]
        known = [market.clear_day_ahead(commitments) for market, commitments in markets]
        optimum = optimum_of(game, None, [clearing.dispatch for clearing in known], progress)
    except InputError as error:
        notes.append(f"No social optimum: {error}")
    truthful = float(game.system_costs(game.truthful).mean())
    for result in results:
        result.optimum, result.truthful_cost = optimum, truthful
        result.notes += notes
        if optimum:
            result[:] = [replace(p, cost_above_optimum=p.expected_cost - optimum.expected_cost) for p in result]
            if closest := result.closest:
                result.closest = replace(closest, cost_above_optimum=closest.expected_cost - optimum.expected_cost)
            if mixed := result.mixed:
                result.mixed = replace(mixed, cost_above_optimum=mixed.expected_cost - optimum.expected_cost)
