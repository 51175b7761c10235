"""The action that a player who knows the market moves to, when it gives its best response."""

import numpy as np

from ...iso.arrays import Floats
from ..game.best_response import best_response
from ..game.payoffs import Game
from ..game.players import Player
from ..game.response import Response
from ..game.situation import Situation
from ..game.steps import nearest_open

STILL = 1e-5  # of the scale. A smaller move is made only if it pays, so a settled market repeats and costs nothing.
HAIR = 0.01  # of the scale
FORGONE = 0.01  # of a gain, to move by more than a hair


def reply(
    game: Game, player: Player, others: Floats, own: Floats, weights: Floats | None = None
) -> tuple[Floats, float]:
    """The action, and the best response's gain in tolerances.

    Where it pays to undercut a rival, no action is best, and the search ends a millionth of a dollar below. Rivals
    who moved by so little would take millions of days to get anywhere. So a tiny move with a real gain is carried on,
    up to a hair, for as long as it keeps nearly all of that gain.
    """
    response = best_response(game, player, others, own, weights)
    gain = response.gain * player.parts / game.tolerance(response.payoff)
    size = float(np.abs((response.action - own) / player.own(game.scale)).max())
    if gain <= 1 or not 0 < size < HAIR:
        return response.action, gain
    situation = Situation.of(player, others, own, weights)
    return game.remembered(("carried on", situation.key), lambda: _carry_on(game, situation, response, size)), gain


def _carry_on(game: Game, situation: Situation, response: Response, size: float) -> Floats:
    player, others, chances, own = situation
    lengths = np.geomspace(1, HAIR / size, 24)[:, None]
    steps = game.roster.steps[list(player.levers)]
    actions = nearest_open(own + lengths * (response.action - own), response.low, response.high, steps)
    payoffs = chances @ [payoffs_against(game, player, profile, actions) for profile in others]
    is_good = payoffs >= response.payoff - FORGONE * response.gain
    kept = int(np.logical_and.accumulate(is_good).sum())
    return np.asarray(actions[kept - 1]) if kept else response.action


def payoffs_against(game: Game, player: Player, others: Floats, actions: Floats) -> Floats:
    """The expected payoff of each row of `actions`, against one profile without the player."""
    earned = game.earnings(player, others[None].repeat(len(actions), axis=0), actions)
    return np.asarray(earned.blocks @ game.sample.block_shares)
