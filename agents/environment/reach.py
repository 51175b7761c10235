"""A warning for an action space that is too narrow to hold an equilibrium."""

import logging
import math
from collections.abc import Collection
from functools import lru_cache

import numpy as np

from ...iso import MarketError
from ...iso.arrays import Floats
from ...scenarios import Period
from ..game.best_response import reply_to
from ..game.payoffs import Game
from ..game.players import Roster

SAMPLES, ROUNDS, SETTLED = 128, 6, 0.05  # the last in scales


def warn_if_short(period: Period, sites: Collection[int], reach: float) -> None:
    """`sites` are the steered levers. Only a commitment without steps has a reach; any other has its whole range."""
    roster = Roster(period)
    room = np.maximum(roster.high - roster.truthful, roster.truthful - roster.low) / roster.scale
    held = [k for k in sites if k < len(period.producers) and not roster.steps[k] and room[k] > reach]
    if not held or (profile := _after_best_responses(period)) is None:
        return
    needed = np.abs(profile - roster.truthful) / roster.scale
    if needed[k := max(held, key=needed.__getitem__)] > reach:
        low, high = (roster.truthful[k] + side * reach * roster.scale[k] for side in (-1, 1))
        logging.getLogger("gridnash").warning(
            f"reach={reach:g} leaves out the equilibrium: best responses lead {roster.names[k]} to about "
            f"{profile[k]:,.0f} MW, and its actions span {low:,.0f} to {high:,.0f} MW. "
            f"Use reach={math.ceil(1.2 * needed[k])}"
        )


@lru_cache(maxsize=8)
def _after_best_responses(period: Period) -> Floats | None:
    """A few rounds on a few samples, by those who commit. That places an equilibrium well enough, and is quick."""
    game = Game(period, SAMPLES)
    profile = game.truthful
    try:
        for _ in range(ROUNDS):
            before = profile.copy()
            for player in (one for one in game.players if one.producers):
                move = reply_to(game, player, profile).action - player.own(profile)
                profile[list(player.levers)] += move * 2 * player.parts / (player.parts + 1)  # all the parts move
                profile = game.clip(profile)
            if np.abs((profile - before) / game.scale).max() < SETTLED:
                break
    except MarketError:
        return None
    return profile
