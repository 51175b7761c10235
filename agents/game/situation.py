"""What a player responds to."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ...iso.arrays import Floats
from .players import Player


class Situation(NamedTuple):
    """A player at its `own` action, who faces each of the `others` profiles with some chance."""

    player: Player
    others: Floats
    chances: Floats
    own: Floats

    @classmethod
    def of(cls, player: Player, others: Floats, own: Floats, weights: Floats | None = None) -> "Situation":
        profiles = np.atleast_2d(others)
        chances = np.full(len(profiles), 1 / len(profiles)) if weights is None else weights / weights.sum()
        return cls(player, profiles, chances, own)

    @property
    def key(self) -> Hashable:
        return self.player.name, self.others.tobytes(), self.chances.tobytes(), self.own.tobytes()
