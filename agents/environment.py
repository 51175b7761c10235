"""The market as a PettingZoo parallel environment. It needs the extra "rl"."""

from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import NDArray
from pettingzoo import ParallelEnv

from ..iso import InputError
from ..scenarios import Scenario
from .model import MarketModel
from .participants import ProducerAgent
from .storage.simulation import check_days
from .strategies.base import Observation, Strategy

Vector = NDArray[np.float32]
OBSERVATION = ("hour", "forecast", "std", "last_commitment", "last_output", "last_da_price", "last_rt_price")


class _Steered(Strategy):
    offset = 0.0

    def commit(self, seen: Observation) -> float:
        return seen.clip(seen.mean + seen.scale * self.offset)


class MarketEnv(ParallelEnv):  # type: ignore[misc, type-arg, unused-ignore]
    """Each producer is an agent, and each step is one period. An episode lasts `days`.

    An action a in [−1, 1] commits forecast + a·reach·scale, within the producer's bounds. The reward is the payment
    in $. An observation holds the producer's own `OBSERVATION`. One that is out of the market is paid nothing.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "gridnash_market_v0", "render_modes": []}  # type: ignore[misc, unused-ignore]
    render_mode = None

    def __init__(self, scenario: Scenario, days: int = 100, reach: float = 5.0) -> None:
        check_days(scenario, days)
        self.scenario, self.days, self.reach = scenario, days, reach
        self._seeds = np.random.default_rng()
        self._begin(0)
        self.possible_agents = list(self.model.producers)
        self.agents: list[str] = []
        self.observation_spaces = {
            name: Box(-np.inf, np.inf, (len(OBSERVATION),), np.float32) for name in self.possible_agents
        }
        self.action_spaces = {name: Box(-1.0, 1.0, (1,), np.float32) for name in self.possible_agents}

    def _begin(self, seed: int) -> None:
        self.model, self._played = MarketModel(self.scenario, _Steered, rng=seed, record=False), 0
        self.model.keep_strategies = True

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Vector], dict[str, Any]]:
        """A seed gives the weather of `simulate` with that seed, and fixes the episodes that follow."""
        if seed is not None:
            self._seeds = np.random.default_rng(seed)
        self._begin(int(self._seeds.integers(2**53)) if seed is None else seed)
        self.agents = list(self.possible_agents)
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        if not self.agents:
            raise InputError("the episode has ended or not begun; call reset()")
        for name, agent in self.model.producers.items():
            if name not in actions:
                raise InputError(f"there is no action for {name}")
            agent.strategy.set_state({"offset": self.reach * float(np.clip(np.ravel(actions[name])[0], -1, 1))})
        self.model.play_period()
        self._played += 1
        over, names = self._played == self.days * self.scenario.hours_per_day, self.agents
        settled = {
            name: a.settlement._asdict() if a.active and a.settlement else {}
            for name, a in self.model.producers.items()
        }
        observations, self.agents = self._observations(), [] if over else names
        rewards = {name: settled[name].get("payment", 0.0) for name in names}
        return observations, rewards, dict.fromkeys(names, False), dict.fromkeys(names, over), settled

    def _observations(self) -> dict[str, Vector]:
        hours = self.scenario.hours_per_day
        day, hour = divmod(min(self._played, self.days * hours - 1), hours)
        period = self.scenario.period(day + 1, hour)

        def observe(agent: ProducerAgent) -> Vector:
            forecast = (period.mean[agent.site] / period.split, period.std[agent.site] / period.split)
            paid = agent.settlement
            last = (paid.commitment, paid.output, paid.da_price, paid.rt_price) if paid else (0, 0, 0, 0)
            return np.array([hour, *forecast, *last], dtype=np.float32)

        return {name: observe(agent) for name, agent in self.model.producers.items()}
