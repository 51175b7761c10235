"""The `oracle` strategy. It is registered as an entry point, since the agents do not import the oracle."""

import logging
from typing import ClassVar

import numpy as np
from pydantic.dataclasses import dataclass

from ..agents import Observation, Strategy
from ..agents.game.payoffs import Game
from ..agents.strategies.parameters import CHECKED, Samples
from ..iso.arrays import Floats
from .oracle.equilibria import routine_search

log = logging.getLogger("gridnash")


@dataclass(config=CHECKED)
class Oracle(Strategy):
    """Plays the certified equilibrium nearest the forecasts; where none is found, the least-regret profile."""

    knows_market: ClassVar[bool] = True
    samples: Samples = None

    def __post_init__(self) -> None:
        self.periods = self.uncertified = 0

    def commit(self, seen: Observation) -> float:
        assert seen.market is not None
        game = seen.market.game(self.samples)
        profile, certified = game.remembered("oracle", lambda: self._solve(game, seen))
        self.periods += 1
        self.uncertified += not certified
        return float(profile[seen.market.producer] / game.roster.parts[seen.market.producer])

    def _solve(self, game: Game, seen: Observation) -> tuple[Floats, bool]:
        search, mean = routine_search(game), game.truthful
        if search.found:
            return min(search.found, key=lambda profile: float(np.abs((profile - mean) / game.scale).sum())), True
        if not self.uncertified:
            log.warning(
                f"oracle: no equilibrium found on day {seen.day}, hour {seen.hour}; playing the closest profile"
            )
        return search.closest, False
