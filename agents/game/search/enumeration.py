"""The best of a player's few actions, by trying them all. Where nothing is sampled, that is a proof."""

import numpy as np

from ..payoffs import Game
from ..response import Response, Scope
from ..situation import Situation
from .trials import Trials

MOST_ACTIONS = 10_000  # with more, its box is searched
AT_ONCE = 500  # the clock is read between these


def can_enumerate(game: Game, situation: Situation) -> bool:
    roster, player = game.roster, situation.player
    return bool(roster.steps[list(player.levers)].any()) and roster.action_count(player) <= MOST_ACTIONS


def enumerate_actions(game: Game, situation: Situation, scope: Scope) -> Response:
    """Of the actions that are equally good, the nearest to truthful."""
    trials, actions = Trials(game, situation, scope), game.roster.actions(situation.player)
    payoffs = np.concatenate([trials.payoffs(actions[i : i + AT_ONCE]) for i in range(0, len(actions), AT_ONCE)])
    best = actions[payoffs >= trials.as_good_as(payoffs.max())]
    departures = (np.abs(best - trials.truthful) / situation.player.own(game.scale)).sum(axis=1)
    action = best[departures.argmin()] if trials.has_gain else situation.own
    return trials.response(action, 0.0, trials.best_payoff if game.is_exact else None)
