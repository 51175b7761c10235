"""What `solve` returns."""

from dataclasses import dataclass

import numpy as np

from ...agents.game.payoffs import Game
from .budget import Budget
from .mixes import likeliest
from .propose.pure import PureSearch
from .verify.verifier import Certificate, rank


@dataclass(frozen=True)
class Answer:
    game: Game
    budget: Budget  # as it was spent
    search: PureSearch
    equilibria: list[Certificate]  # pure and certified
    closest: Certificate | None  # the pure profile with the least regret, if none is certified
    mixed: Certificate | None

    @property
    def chosen(self) -> Certificate:
        """The certified equilibrium nearest to truthful play; failing that, the least regret, pure or mixed."""
        game = self.game

        def departure(found: Certificate) -> float:
            return float(np.abs((likeliest(game, found.mixes) - game.truthful) / game.scale).sum())

        if self.equilibria:
            return min(self.equilibria, key=departure)
        return min(filter(None, (self.mixed, self.closest)), key=rank)
