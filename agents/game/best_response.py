"""A player's best action over its whole box. The oracle, the scores and the agents all use this search."""

import numpy as np

from ...iso import MarketError
from ...iso.arrays import Floats
from .box_search import BoxSearch
from .commitment_search import CommitmentSearch
from .payoffs import Game
from .players import Player
from .response import Response

FEW_SAMPLES, FEW_PROFILES = 128, 2


def best_response(game: Game, player: Player, others: Floats, own: Floats, weights: Floats | None = None) -> Response:
    """The best reply of a player, now at `own`, to `others`, which is a profile without it: `Player.without`.

    `others` may be several profiles, with `weights`: the reply then maximises the mean payoff over them.
    """
    profiles = np.atleast_2d(others)
    chances = np.full(len(profiles), 1 / len(profiles)) if weights is None else weights / weights.sum()
    key = ("response", player.name, profiles.tobytes(), own.tobytes(), chances.tobytes())
    return game.remembered(key, lambda: _search(game, player, profiles, own, chances))


def _search(game: Game, player: Player, others: Floats, own: Floats, chances: Floats) -> Response:
    if player.is_lone_producer and game.market.settlement.is_linear:
        return CommitmentSearch(game, player, others, own, chances).run()
    search = BoxSearch(game, player, others, own, chances)
    if game.effort.fine or len(game.outputs) * len(others) <= 2 * FEW_SAMPLES:
        return search.run()
    # On a large grid, the whole box is searched on few samples, against the likeliest profiles.
    likeliest = np.argsort(-chances, kind="stable")[:FEW_PROFILES]
    try:
        hint = best_response(
            game.coarse(FEW_SAMPLES // len(likeliest)), player, others[likeliest], own, chances[likeliest]
        )
    except MarketError:
        return search.run()
    return search.from_hint(hint.action)


def reply_to(game: Game, player: Player, profile: Floats) -> Response:
    return best_response(game, player, player.without(profile), player.own(profile))


def nearby_reply(game: Game, player: Player, profile: Floats, *, glance: bool = False) -> Response:
    """A better action, at a small part of the cost of the best. It steers searches, and proves nothing."""
    return BoxSearch(game, player, player.without(profile)[None], player.own(profile), np.ones(1)).nearby(glance=glance)
