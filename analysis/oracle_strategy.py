"""The `oracle` strategy. It is registered as an entry point, since the agents do not import the oracle."""

import logging
from typing import ClassVar

import numpy as np
from pydantic.dataclasses import dataclass

from ..agents import Observation, Strategy
from ..agents.game import Game
from ..agents.strategies.parameters import CHECKED, Samples
from ..iso.arrays import Floats
from .equilibria import routine_search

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
        if game.equilibrium is None:
            game.equilibrium = _solve(game)
            if not game.equilibrium[1] and not self.uncertified:
                log.warning(
                    f"oracle: no equilibrium found on day {seen.day}, hour {seen.hour}; playing the closest profile"
                )
        self.periods += 1
        self.uncertified += not game.equilibrium[1]
        return float(game.equilibrium[0][seen.market.producer] / game.split)


def _solve(game: Game) -> tuple[Floats, bool]:
    search = routine_search(game)
    if not search.found:
        return search.closest, False
    return min(search.found, key=lambda profile: float(np.abs((profile - game.period.mean) / game.scale).sum())), True
