"""Who can drive the day-ahead market to its last resort, and by what action."""

from itertools import islice, product

import numpy as np

from ...agents.game.best_response import is_traced
from ...agents.game.payoffs import Game
from ...agents.game.players import Player, outcomes
from ...iso import MarketError
from ...iso.arrays import Floats
from ...iso.market import SHORTFALL
from .verify.verifier import Certificate

MOST_CORNERS, MOST_PATHS, HALVINGS = 256, 2, 24


def pivotal_action(game: Game, found: Certificate, player: Player) -> Floats | None:
    """An action open to the player at which, against the others' play, the market starts to shed or spill.

    It is the first such action on the way from the player's own to a corner of its box.
    """
    reply = found.deviations[player].reply
    if is_traced(game, player):
        return None if reply.last_resort_at is None else np.array([reply.last_resort_at])
    own, scale = np.clip(reply.tried[0], reply.low, reply.high), game.scale[list(player.levers)]
    corners = np.array([own, reply.high, *islice(product(*zip(reply.low, reply.high, strict=True)), MOST_CORNERS)])

    def distance(action: Floats) -> float:
        return float(np.abs((action - own) / scale).sum())

    for others in np.unique(player.without(outcomes(game.truthful, found.mixes)[0]), axis=0):
        amounts = np.array([_last_resort(game, player.joining(others, corner)) for corner in corners])
        enough = amounts.min() + SHORTFALL  # a shortage that it cannot change is not its doing
        if driving := sorted(np.unique(corners[amounts > enough], axis=0), key=distance)[:MOST_PATHS]:
            return min((_threshold(game, player, others, own, corner, enough) for corner in driving), key=distance)
    return None


def _threshold(game: Game, player: Player, others: Floats, safe: Floats, driving: Floats, enough: float) -> Floats:
    for _ in range(HALVINGS):
        middle = (safe + driving) / 2
        drives = _last_resort(game, player.joining(others, middle)) > enough
        safe, driving = (safe, middle) if drives else (middle, driving)
    return driving


def _last_resort(game: Game, profile: Floats) -> float:
    """The MW that are shed and spilled day-ahead."""
    market, commitments = game.market_at(profile)
    try:
        return float(np.abs(market.clear_day_ahead(commitments).quantities().resort).sum())
    except MarketError:
        return np.inf
