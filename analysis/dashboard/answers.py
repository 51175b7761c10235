"""The oracle's answers for the days on the page. A thread of their own finds them, so the market never waits."""

from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from ...agents.game.day.payoffs import DayGame
from ...agents.game.payoffs import Game
from ...scenarios import Scenario
from ..experiments.design_rows import PROFIT, best_found, mean_figures
from ..experiments.parallel import error_text
from ..figures.settlement import plant_buses
from ..oracle.equilibria import exact_equilibria, routine_answer
from ..oracle.regret import game_of
from ..oracle.results import MixedProfile, Profile
from ..progress import Progress, quiet
from ..scoring.yardstick import Regime
from . import background
from .live import ACCOUNTS
from .settings import Settings
from .trace import HOURS_SHOWN, Column


class Expected(NamedTuple):
    """One of the oracle's profiles, and the means that the trace's columns would have under it."""

    profile: Profile | MixedProfile
    means: dict[Column, float]


class Answer(NamedTuple):
    regime: Regime
    expected: list[Expected]
    truthful: dict[Column, float]  # the same means, if all are truthful


class Solving(NamedTuple):
    text: str
    percent: int  # of its present task


def solve(scenario: Scenario, day: int, progress: Progress = quiet) -> Answer:
    hour = scenario.hours_per_day - 1
    game = game_of(scenario, day, hour)
    game.require_clearing()
    exact = exact_equilibria(routine_answer(game, progress))
    last = game.by_hour()[-1]
    expected = [_expected(last, profile) for _, profile in best_found(exact)]
    truthful = game.roster.named(game.truthful)
    return Answer(Regime(day, day, hour, exact), expected, _money(last, truthful) | _prices(last, truthful))


def _expected(game: Game, profile: Profile | MixedProfile) -> Expected:
    prices = _prices(game, profile.actions) if isinstance(profile, Profile) and profile.certified else {}
    return Expected(profile, _money(game, profile) | prices)


def _money(game: Game, play: Profile | MixedProfile | dict[str, float]) -> dict[Column, float]:
    figures = mean_figures(game, play)
    means = {("account", name): figures[name] for name in ACCOUNTS}
    return means | {("profit", firm.name): figures[PROFIT + firm.name] for firm in game.roster.firms}


def _prices(game: Game, actions: dict[str, float]) -> dict[Column, float]:
    ((period, market, day_ahead, _),) = game.hours(game.roster.profile(actions=actions))
    plants, outputs = plant_buses(period), game.hourly_outputs[-1] if isinstance(game, DayGame) else game.outputs
    buses, problem = np.array(list(plants.values()), dtype=np.int64), market.real_time_problem(day_ahead.dispatch)
    real_time = game.sample.mean(market.real_time_prices(problem, outputs, buses).T)
    return {
        (measure, plant): float(price)
        for measure, prices in (("da_price", day_ahead.lmp[buses]), ("rt_price", real_time))
        for plant, price in zip(plants, prices, strict=True)
    }


class _Closed(BaseException):
    """Ends a search that nobody waits for."""


class Answers:
    """Solves each regime that the market has reached, the latest first. With hourly series, only the latest day."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._day = settings, 1
        self._found: dict[int, Answer | str] = {}  # by first day; text is why it failed. Replaced whole.
        self._asked, self._closed = Event(), Event()
        self._has_begun = False
        self.solving: Solving | None = None

    def close(self) -> None:
        self._closed.set()
        self._asked.set()

    def up_to(self, scenario: Scenario, day: int) -> tuple[list[Answer], str]:
        """The answers so far, over the days that they hold for. If this day's is not among them, also why not."""
        self._day = day = max(day, 1)
        self._asked.set()
        if not self._has_begun:
            self._has_begun = True
            background.start(self._work, self.close)
        found, starts = self._found, _starts(scenario, day)
        answers = [
            answer._replace(regime=replace(answer.regime, last_day=following - 1))
            for first, following in zip(starts, [*starts[1:], day + 1], strict=True)
            if isinstance(answer := found.get(first), Answer)
        ]
        latest = found.get(starts[-1], "The oracle is solving this market. You can play meanwhile.")
        return answers, latest if isinstance(latest, str) else ""

    def _work(self) -> None:
        scenario = self._settings.scenario()  # a copy of its own, so that the threads share no market
        while self._asked.wait() and not self._closed.is_set():
            self._asked.clear()
            starts = _starts(scenario, self._day)
            if missing := [day for day in (starts[-1:] if scenario.days else starts) if day not in self._found]:
                try:
                    self._check("Starting", 0, 1)
                    answer: Answer | str = solve(scenario, missing[-1], self._check)
                except _Closed:
                    return
                except Exception as error:
                    answer = f"The oracle failed: {error_text(error)}"
                kept = {day: old for day, old in self._found.items() if not scenario.days or day in starts}
                self._found, self.solving = kept | {missing[-1]: answer}, None
                self._asked.set()

    def _check(self, task: str, done: int, total: int) -> None:
        if self._closed.is_set():
            raise _Closed
        self.solving = Solving(f"The oracle is at work. {task}: {done:,} of {total:,}.", 100 * done // max(total, 1))


def _starts(scenario: Scenario, day: int) -> list[int]:
    """The first days of the games on the page."""
    if scenario.days:
        return list(range(max(day - HOURS_SHOWN // scenario.hours_per_day, 0) + 1, day + 1))
    return [start for start in scenario.regime_starts if start <= day]
