"""One player's side of the market, as a Gymnasium environment."""

from typing import Any

import gymnasium
import pandas as pd

from ...scenarios import Scenario
from .layout import Vectors
from .parallel import MarketEnv


class PlayerEnv(gymnasium.Env):  # type: ignore[misc, type-arg, unused-ignore]
    """A `MarketEnv` with one agent, for libraries such as Stable-Baselines3. It takes the same options.

    The other players follow `rivals`, or else the scenario's own strategies.
    """

    def __init__(self, scenario: Scenario, player: str, days: int = 100, reach: float = 5.0, **options: Any) -> None:
        self.player, self.market = player, MarketEnv(scenario, days, reach, players=[player], **options)
        self.observation_space = self.market.observation_space(player)
        self.action_space = self.market.action_space(player)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Vectors, dict[str, Any]]:
        super().reset(seed=seed)
        return self.market.reset(seed, options)[0][self.player], {}

    def step(self, action: Any) -> tuple[Vectors, float, bool, bool, dict[str, Any]]:
        seen, reward, ended, cut_off, settled = (by[self.player] for by in self.market.step({self.player: action}))
        return seen, reward, ended, cut_off, {"settlement": settled}

    @property
    def history(self) -> pd.DataFrame:
        return self.market.history
