"""The model behind the dashboard: a market, its latest periods, and the oracle's answers for them."""

from bisect import bisect_right
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import mesa
import numpy as np

from ...agents import MarketModel
from ...agents.game.payoffs import Game
from ...agents.game.players import Roster
from ...iso.arrays import Flags, Floats
from ...scenarios import Scenario
from ..figures.settlement import plant_buses
from ..oracle.equilibria import exact_equilibria, routine_answer
from ..oracle.regret import game_of, need_producers
from ..scoring.yardstick import Regime
from .server import stopped
from .settings import Settings

WINDOW = 240  # periods kept


class Moment(NamedTuple):
    """One period. Arrays are by lever, and prices are those at its plant's bus."""

    day: int
    hour: int
    active: Flags
    policy: Floats
    commitment: Floats
    da_price: Floats
    rt_price: Floats


class Prices(NamedTuple):
    day_ahead: Floats
    real_time: Floats  # expected


class Answer(NamedTuple):
    regime: Regime
    prices: list[Prices]  # at each equilibrium


def _buses(roster: Roster) -> list[int]:
    buses = plant_buses(roster.period)
    return [buses[plant] for plant in roster.plants]


def _prices(game: Game, profile: Floats) -> Prices:
    (market, commitments), buses = game.market_at(profile), np.array(_buses(game.roster))
    day_ahead = market.clear_day_ahead(commitments)
    real_time = market.real_time_prices(market.real_time_problem(day_ahead.dispatch), game.outputs, buses)
    return Prices(day_ahead.lmp[buses], game.sample.mean(real_time.T))


@lru_cache(maxsize=16)
def _answer(scenario: Scenario, day: int) -> Answer:
    hour = scenario.hours_per_day - 1
    game = game_of(scenario, day, hour)
    game.require_clearing()
    exact = exact_equilibria(routine_answer(game))
    return Answer(Regime(day, day, hour, exact), [_prices(game, game.roster.profile(actions=p.actions)) for p in exact])


class LiveModel(mesa.Model):  # type: ignore[misc]
    """Mesa's controls build and step this, and cannot handle an error. So a fault stops it, and becomes `error`."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(rng=0)
        self.settings, self.error, self.day = settings, "", 0
        self.moments: tuple[Moment, ...] = ()  # replaced whole, since another thread may be drawing them
        self.answers: tuple[Answer, ...] = ()
        with self._faults_shown():
            scenario = settings.scenario()
            need_producers(scenario)
            self.market = MarketModel(scenario, settings.chosen(), rng=0, record=False)
            self._consult_oracle(1)

    @contextmanager
    def _faults_shown(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.error = str(error) or type(error).__name__

    @property
    def has_ended(self) -> bool:
        return self.day == self.settings.base.days

    def retire(self) -> None:
        """Mesa's play loop goes on for as long as the model is running, even with nobody to watch."""
        self.running = False

    def step(self) -> None:
        if stopped.is_set():
            self.retire()
        if self.error or self.has_ended or not self.running:
            return
        with self._faults_shown():
            moments = deque(self.moments, WINDOW)
            moments.extend(self._play_hour(hour) for hour in range(self.market.hours_per_day))
            if self.settings.daily_oracle:
                self._consult_oracle(self.market.day)
            self.answers = (*(a for a in self.answers[:-1] if a.regime.last_day >= moments[0].day), self.answers[-1])
            self.moments, self.day = tuple(moments), self.market.day

    def _play_hour(self, hour: int) -> Moment:
        market = self.market
        market.play_period()
        roster, outcome = Roster(market.market_scenario.period(market.day, hour)), market.outcome
        prices = (cleared.lmp[_buses(roster)] for cleared in (outcome.day_ahead, outcome.real_time))
        levers = [seat.commitment for seat in market.seats.values() if seat.site >= len(outcome.commitments)]
        active, sent = np.isin(np.arange(len(roster.names)), roster.levers), np.append(outcome.commitments, levers)
        return Moment(market.day, hour, active, market.policy_profile(), sent, *prices)

    def _consult_oracle(self, day: int) -> None:
        scenario = self.market.market_scenario
        first = day if scenario.days else scenario.regime_starts[bisect_right(scenario.regime_starts, day) - 1]
        answer = _answer(scenario, first)
        earlier = (old for old in self.answers if old.regime.first_day < first)
        self.answers = (*earlier, answer._replace(regime=replace(answer.regime, last_day=day)))
