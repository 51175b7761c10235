"""The market as a PettingZoo parallel environment. It needs the extra "rl"."""

from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ..iso import InputError
from ..iso.arrays import Floats
from ..scenarios import Period, Scenario
from .bidder import Bidder
from .game.players import Roster
from .model import MarketModel
from .storage.simulation import check_days
from .strategies.base import Observation, Strategy

try:
    from gymnasium.spaces import Box
    from pettingzoo import ParallelEnv
except ModuleNotFoundError as error:
    raise ImportError('MarketEnv needs PettingZoo: install gridnash with the extra "rl"') from error

Vector = NDArray[np.float32]
OBSERVATION = ("hour", "forecast", "std", "last_commitment", "last_output", "last_da_price", "last_rt_price")


class _Steered(Strategy):
    action = reach = 0.0

    def commit(self, seen: Observation) -> float:
        if seen.lever is None:
            return seen.clip(seen.mean + seen.scale * (self.reach * self.action))
        return seen.low + (seen.high - seen.low) * (self.action + 1) / 2


class MarketEnv(ParallelEnv):  # type: ignore[misc, type-arg, unused-ignore]
    """Each player is an agent, and each step is one period. An episode lasts `days`.

    An action has a number a in [−1, 1] for each of the agent's `levers`. A producer commits forecast + a·reach·scale,
    within its bounds; for a generator's lever, −1 and 1 are the ends of its range. The reward is the player's payoff
    in $. An observation holds `OBSERVATION` for each lever in turn. One that is out of the market is paid nothing.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "gridnash_market_v0", "render_modes": []}  # type: ignore[misc, unused-ignore]
    render_mode = None

    def __init__(self, scenario: Scenario, days: int = 100, reach: float = 5.0) -> None:
        check_days(scenario, days)
        if scenario.joins_hours:
            raise InputError(
                "MarketEnv takes one hour's actions at a step, so it cannot play storage, hourly_ramp or committable, "
                "under which a day's actions come first; write the learner as a Strategy"
            )
        self.scenario, self.days, self.reach = scenario, days, reach
        self._seeds: np.random.Generator | None = None  # until it is seeded, so that copies draw their own weather
        self._begin(0)
        roster = Roster(scenario.period())
        self.levers: dict[str, list[str]] = {}  # by agent: the owners of day 1, and each part of a split producer
        for name, bidder in self.model.bidders.items():
            player = roster.holder(bidder.site)
            self.levers.setdefault(name if player.parts > 1 else player.name, []).append(name)
        self.possible_agents = list(self.levers)
        self.agents: list[str] = []
        self.observation_spaces = {
            name: Box(-np.inf, np.inf, (len(OBSERVATION) * len(own),), np.float32) for name, own in self.levers.items()
        }
        self.action_spaces = {name: Box(-1.0, 1.0, (len(own),), np.float32) for name, own in self.levers.items()}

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
        self._begin(int(np.random.default_rng(self._seeds).integers(2**53)) if seed is None else seed)
        self.agents = list(self.possible_agents)
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        if not self.agents:
            raise InputError("the episode has ended or not begun; call reset()")
        for name, levers in self.levers.items():
            if name not in actions:
                raise InputError(f"there is no action for {name}")
            values = np.clip(np.ravel(actions[name]), -1, 1).tolist()
            if len(values) != len(levers) > 1:
                raise InputError(f"the action of {name} needs a number for each of {', '.join(levers)}")
            for lever, value in zip(levers, values, strict=False):
                self.model.bidders[lever].strategy.set_state({"action": value, "reach": self.reach})
        self.model.play_period()
        self._played += 1
        over, names = self._played == self.days * self.scenario.hours_per_day, self.agents
        rewards, settled = {}, {}
        for name, levers in self.levers.items():
            bidders = [self.model.bidders[lever] for lever in levers]
            own = {
                bidder.name: bidder.settlement._asdict() for bidder in bidders if bidder.active and bidder.settlement
            }
            rewards[name] = next((settlement["payment"] for settlement in own.values()), 0.0)
            settled[name] = own.get(name, {}) if levers == [name] else own
        observations, self.agents = self._observations(), [] if over else names
        return observations, rewards, dict.fromkeys(names, False), dict.fromkeys(names, over), settled

    def _observations(self) -> dict[str, Vector]:
        hours = self.scenario.hours_per_day
        day, hour = divmod(min(self._played, self.days * hours - 1), hours)
        forecasts = _forecasts(self.scenario.period(day + 1, hour))

        def observe(bidder: Bidder) -> list[float]:
            paid = bidder.settlement
            last = (paid.commitment, paid.output, paid.da_price, paid.rt_price) if paid else (0, 0, 0, 0)
            return [hour, *forecasts[bidder.site], *last]

        return {
            name: np.array([observe(self.model.bidders[lever]) for lever in levers], dtype=np.float32).ravel()
            for name, levers in self.levers.items()
        }


@lru_cache(maxsize=1)
def _forecasts(period: Period) -> Floats:
    """A row for each lever: one part's truthful value, and the std of its output."""
    roster = Roster(period)
    return np.transpose([roster.truthful, np.append(period.std, np.zeros(len(period.levers)))] / roster.parts)
