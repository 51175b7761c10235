"""The `oracle` strategy. It is registered as an entry point, since the agents do not import the oracle."""

import logging
from typing import Any, ClassVar

from pydantic.dataclasses import dataclass

from ..agents import Observation, Strategy
from ..agents.public_state import lot, whole_position
from ..agents.strategies.parameters import CHECKED, Samples
from .oracle.equilibria import routine_answer

log = logging.getLogger("gridnash")


@dataclass(config=CHECKED)
class Oracle(Strategy):
    """Plays the certified equilibrium nearest the forecasts, or draws from a mixed one, or plays the least regret."""

    knows_market: ClassVar[bool] = True
    samples: Samples = None

    def __post_init__(self) -> None:
        self.periods = self.uncertified = 0
        self.stays = False
        self.drawn_from = None

    def commit(self, seen: Observation) -> float:
        market = seen.market
        assert market is not None
        self.periods += 1
        self.stays &= not market.changed
        if self.stays:
            return market.own
        game, player, _, _, index = whole_position(market, self.samples)
        chosen = game.remembered("oracle", lambda: routine_answer(game).chosen)
        if not chosen.holds:
            if not self.uncertified and player.levers[index] == game.roster.levers[0]:
                when = f"day {seen.day}, hour {seen.hour}"
                log.warning(f"oracle: no equilibrium found on {when}; playing the closest profile")
            self.uncertified += 1
        actions, chances = chosen.mixes[player]
        pick = chances.cumsum()[:-1].searchsorted(lot(market)) if len(chances) > 1 else 0
        values = actions[:, index] / player.parts
        self.drawn_from = [values.tolist(), chances.tolist()] if len(chances) > 1 else None
        return float(values[pick])

    def set_state(self, state: dict[str, Any]) -> None:
        # A run from before mixed equilibria goes on with the profile that it had, until the market changes.
        super().set_state({"stays": True} | state)
