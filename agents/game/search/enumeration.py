"""The best of a player's few actions, by trying them all. Where nothing is sampled, that is a proof."""

from contextlib import suppress

import numpy as np

from ....iso import MarketError
from ....iso.arrays import Floats, Ints
from ..payoffs import Game
from ..response import Response, Scope
from ..situation import Situation
from .trials import Trials, might_be_best

MOST_ACTIONS = 10_000  # with more, its box is searched
AT_ONCE = 500  # the clock is read between these
GLANCE = 256  # samples that rule most actions out, where a game has many more


def can_enumerate(game: Game, situation: Situation) -> bool:
    roster, player = game.roster, situation.player
    return bool(roster.steps[list(player.levers)].any()) and roster.action_count(player) <= MOST_ACTIONS


def enumerate_actions(game: Game, situation: Situation, scope: Scope) -> Response:
    return best_of_all(Trials(game, situation, scope))


def best_of_all(trials: Trials) -> Response:
    """Of the actions that are equally good, the nearest to truthful. Its `contested` ranges are places in the menu."""
    game, situation, scope = trials.game, trials.situation, trials.scope
    menu = game.roster.actions(situation.player)
    places = _worth_trying(game, situation, scope, menu)
    blocks = _blocks(trials, menu[places])
    payoffs = blocks @ game.sample.block_shares
    best = menu[places[payoffs >= trials.as_good_as(trials.best_payoff)]]
    departures = (np.abs(best - trials.truthful) / situation.player.own(game.scale)).sum(axis=1)
    action = best[departures.argmin()] if trials.has_gain and len(best) else situation.own
    response = trials.response(action, 0.0, trials.best_payoff if game.is_exact else None)
    return response._replace(contested=tuple((place, place) for place in places[might_be_best(game, blocks)].tolist()))


def _worth_trying(game: Game, situation: Situation, scope: Scope, menu: Floats) -> Ints:
    if scope.within:
        return np.array([place for place, _ in scope.within], dtype=np.int64)
    if not (scope.proves or game.is_exact or len(game.outputs) <= 8 * GLANCE):
        with suppress(MarketError):  # with no last resort, its own action may have no price on those samples
            few = game.coarse(GLANCE)
            is_kept = might_be_best(few, _blocks(Trials(few, situation, scope), menu))
            for hint in () if scope.hints is None else scope.hints:
                is_kept |= (menu == hint).all(axis=1)
            return np.flatnonzero(is_kept)
    return np.arange(len(menu))


def _blocks(trials: Trials, actions: Floats) -> Floats:
    return np.vstack([trials.earnings(actions[i : i + AT_ONCE])[1].blocks for i in range(0, len(actions), AT_ONCE)])
