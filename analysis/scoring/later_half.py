"""Means over the later half of a regime. Play that cycles or mixes is never scored by its last day."""

from typing import Any

import numpy as np

from ...agents.game.effort import is_small
from ...agents.game.payoffs import Game
from ...agents.game.players import outcomes
from ...iso.arrays import Floats
from ..oracle.mixes import Mixes
from ..oracle.verify.deviation import deviations
from ..oracle.verify.hindsight import affordable, hindsight, pick
from .played import HOURLY_SAMPLES, Played, Scores, as_profiles

MEANS = ("payoff", "regret", "tolerance", "da_minus_rt_price", "expected_cost")


def later_half(first_day: int, last_day: int) -> range:
    return range(first_day + (last_day - first_day + 1) // 2, last_day + 1)


def score_mixes(game: Game, mixes: Mixes) -> dict[int, dict[str, Any]]:
    """`MEANS` of one day's policies, by lever. The payoff and the regret are its player's."""

    def work() -> dict[int, dict[str, Any]]:
        profiles, chances = outcomes(game.truthful, mixes)
        some = pick(profiles, affordable(game, 512, 16), chances)
        gaps = some.chances @ [game.prices(profile).slope for profile in profiles[some.places]]
        cost = some.mean(np.array([game.system_costs(profile).mean() for profile in profiles[some.places]]))
        scores = {
            k: {
                "payoff": player.parts * found.payoff,
                "regret": found.regret,
                "tolerance": found.tolerance,
                "da_minus_rt_price": float(gaps[k]) if k < len(gaps) else None,
                "expected_cost": cost,
            }
            for player, found in deviations(game, mixes).items()
            for k in player.levers
        }
        return dict(sorted(scores.items()))

    return game.remembered(("scores", *(part.tobytes() for mix in mixes.values() for part in mix)), work)


def over_days(game: Game, played: Played, days: range) -> Scores:
    """For days that all have this game: the means of their policies' scores, and the scores of what was played."""
    rows = slice(days[0] - 1, days[-1])
    policies = as_profiles(game, played.mean_policies(game.roster.parts)[rows, 0])
    actions = as_profiles(game, played.actions[rows, 0])
    some = pick(policies, 12 if is_small(game.period) else 4)
    each = [score_mixes(game, played.mixes(game, days[place], 0)) for place in some.places.tolist()]
    scores: dict[int, dict[str, Any]] = {}
    for k in each[0]:
        values = {key: np.array([day[k][key] for day in each]) for key in MEANS if each[0][k][key] is not None}
        scores[k] = {key: some.mean(own) for key, own in values.items()}
        scores[k] |= {"regret_error": some.error(values["regret"]), "scored_days": len(days)}
    if len(each) == 1 and (actions == policies).all():  # one profile, whose regret is known
        real = {k: {"external_regret": own["regret"], "external_regret_error": 0.0} for k, own in scores.items()}
        is_estimate = False
    else:
        real, is_estimate = _external_regrets(game, actions)
    costs, has_sampled_costs = _costs(game, actions)
    shared = costs | {"estimated": bool(some.drawn or is_estimate or has_sampled_costs)}
    return {game.roster.names[k]: own | real[k] | shared for k, own in scores.items()}


def for_many_profiles(game: Game) -> Game:
    return game if len(game.outputs) <= HOURLY_SAMPLES else game.coarse(HOURLY_SAMPLES)


def _external_regrets(game: Game, actions: Floats) -> tuple[dict[int, dict[str, Any]], bool]:
    found = {player: hindsight(for_many_profiles(game), player, actions) for player in game.players}
    scores = {
        k: {"external_regret": one.regret, "external_regret_error": one.error}
        for player, one in found.items()
        for k in player.levers
    }
    return scores, any(one.is_estimate for one in found.values())


def _costs(game: Game, actions: Floats) -> tuple[dict[str, float], bool]:
    """In expectation, at what was really played."""
    some = pick(actions, affordable(for_many_profiles(game), 1024, 16))
    game = game if len(some.places) == 1 else for_many_profiles(game)
    costs = np.array([(game.system_costs(at).mean(), game.consumer_cost(at)) for at in actions[some.places]])
    return {"system_cost": some.mean(costs[:, 0]), "consumer_cost": some.mean(costs[:, 1])}, bool(some.drawn)
