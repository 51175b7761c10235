"""The market as a PettingZoo parallel environment."""

import math
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from ...iso import InputError
from ...scenarios import Period, Scenario
from ..game.players import Roster
from ..model import MarketModel
from ..strategies.base import Settlement
from ..strategies.registry import Strategies
from .episodes import Episodes, Window
from .layout import LAST, Layout, Vectors, View
from .reach import warn_if_short


class MarketEnv(ParallelEnv):  # type: ignore[misc, type-arg, unused-ignore]
    """Each player is an agent, and each step is one period, or one joined day. An episode lasts `days`.

    An action has a number a in [−1, 1] for each of the agent's `levers`, and on a joined day for each of a lever's
    hours. A producer commits forecast + a·reach·scale, within its bounds; for any other lever, −1 and 1 are the ends of
    its range. The reward is the player's payoff in $. One that is out of the market is paid nothing.

    An episode starts on day 1, or on any day that keeps it within the `window`. `rivals` are strategies, as a
    `MarketModel` takes them, for the players that are no agents. `players` names the agents, by default all the others.
    `observe` adds "load" or "prices" to every observation.
    """

    metadata: ClassVar[dict[str, Any]] = {"name": "gridnash_market_v0", "render_modes": []}  # type: ignore[misc, unused-ignore]
    render_mode = None

    def __init__(
        self,
        scenario: Scenario,
        days: int = 100,
        reach: float = 5.0,
        *,
        window: Window | None = None,
        players: Iterable[str] | None = None,
        rivals: Strategies = None,
        observe: Iterable[str] = (),
    ) -> None:
        if not 0 <= reach < math.inf:
            raise InputError(f"reach must be a number of scales from 0 up, not {reach}")
        self.scenario, self.days, self.reach = scenario, days, reach
        self.episodes = Episodes(scenario, days, window)
        self.layout = layout = Layout(scenario, players, rivals, observe)
        self.levers, self.possible_agents, self.agents = layout.levers, list(layout.levers), list[str]()
        self.observation_spaces, self.action_spaces = layout.observation_spaces, layout.action_spaces
        self.state_space = layout.state_space
        self.begin(0, window[0] if window else 1)
        if not scenario.joins_hours:
            steered = {layout.sites[lever] for levers in self.levers.values() for lever in levers}
            warn_if_short(scenario.period(self.start_day), steered, reach)

    def begin(self, seed: int, day: int) -> None:
        layout = self.layout
        self.model = MarketModel(self.scenario, layout.strategies, rng=seed, record=False)
        self.model.keep_strategies = True
        self.model.skip_to(day)
        self.start_day, self._played, self._profiles = day, 0, list[Any]()
        self._last = np.zeros((1, len(layout.sites), layout.hours, LAST))
        self._prices = np.zeros((1, 2, layout.hours, layout.buses))

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Vectors], dict[str, Any]]:
        """A seed gives the weather of `simulate` with that seed, and fixes the episodes that follow.

        `options` may hold a `start_day`, or a `window`, for this episode alone.
        """
        self.begin(*self.episodes.draw(seed, options))
        self.agents = list(self.possible_agents)
        return self._observations(), {name: {} for name in self.agents}

    def step(self, actions: dict[str, Any]) -> tuple[Any, Any, Any, Any, Any]:
        if not self.agents:
            raise InputError("the episode has ended or not begun; call reset()")
        for lever, values in self.layout.split(actions).items():
            self.model.bidders[lever].strategy.set_state({"actions": values[0].tolist(), "reach": self.reach})
        hours = [self._play(hour) for hour in range(self.layout.hours)]
        over, names = self._played == self.days * self.scenario.hours_per_day, self.agents
        rewards, settled = {}, {}
        for name, levers in self.levers.items():
            paid = [next((hour[lever].payment for lever in levers if lever in hour), 0.0) for hour in hours]
            own: dict[str, Any] = {x: [hour[x]._asdict() for hour in hours] for x in levers if x in hours[0]}
            own = own if self.scenario.joins_hours else {lever: hourly[0] for lever, hourly in own.items()}
            rewards[name], settled[name] = sum(paid), own.get(name, {}) if levers == [name] else own
        observations, self.agents = self._observations(), [] if over else names
        return observations, rewards, dict.fromkeys(names, False), dict.fromkeys(names, over), settled

    def _play(self, place: int) -> dict[str, Settlement]:
        """The step's `place`-th period. Returns the settlements of the levers in play."""
        model, iso = self.model, self.model.iso
        model.play_period()
        self._profiles.append(iso.bids[self._played % self.scenario.hours_per_day].profile)
        self._played += 1
        self._prices[0, :, place] = iso.day_ahead.lmp, iso.real_time.lmp
        for row, bidder in enumerate(model.bidders.values()):
            if paid := bidder.settlement:
                self._last[0, row, place] = paid.commitment, paid.output, paid.da_price, paid.rt_price
        return {name: x.settlement for name, x in model.bidders.items() if x.active and x.settlement}

    def coming(self, played: int) -> tuple[int, int, list[Period]]:
        """The day, the first hour and the periods of the step after so many periods. After the last, that again."""
        per_day, hours = self.scenario.hours_per_day, self.layout.hours
        day, hour = divmod(min(played, self.days * per_day - hours), per_day)
        day += self.start_day
        return day, hour, [self.scenario.period(day, hour + later) for later in range(hours)]

    def _view(self) -> View:
        _, hour, periods = self.coming(self._played)
        joined = self.model.iso.joined_days
        levels = np.array([joined.get_state()["level"] if joined else []], dtype=float)
        return self.layout.view(periods, hour, self._last, self._prices, levels)

    def _observations(self) -> dict[str, Vectors]:
        return {name: rows[0] for name, rows in self._view().observations().items()}

    def state(self) -> Vectors:
        """What an agent would observe that held every lever, the rivals' too, and saw the load and the prices."""
        return np.asarray(self._view().state()[0])

    @property
    def history(self) -> pd.DataFrame:
        """The episode so far: `day`, `hour` and every lever's value, as `exploitability` takes it."""
        names = Roster(self.scenario.period()).names
        days, hours = np.divmod(np.arange(self._played), self.scenario.hours_per_day)
        when = pd.MultiIndex.from_arrays([days + self.start_day, hours], names=["day", "hour"])
        return pd.DataFrame(np.reshape(self._profiles, (self._played, len(names))), when, list(names))
