"""The public side of a joined day, on which every bidder has a standing value for each hour."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from ..iso import Market
from ..iso.arrays import Floats
from ..scenarios import Period
from .game.day.day import Day
from .game.day.markets import DayMarkets
from .game.day.payoffs import DayGame
from .game.players import Roster
from .public_state import MarketView, Position, PublicState, Result


class PublicDay(PublicState):
    """`standing` has each hour's latest values. A value carries over to the same hour of the next day."""

    def __init__(self, sites: Sequence[int], samples: int | None, seed: int = 0) -> None:
        super().__init__(sites, samples, seed)
        self.standing: list[list[float]] = []
        self._means = self._before = np.zeros((0, len(sites)))
        self._day_games: dict[Hashable, DayGame] = {}
        self._worked_out: dict[Hashable, Any] = {}

    def open_day(self, day: Day, rosters: Sequence[Roster], markets: Sequence[Market]) -> None:
        """`markets` hold the offers before any lever."""
        hourly = np.array([np.array([one.truthful, one.low, one.high]) / one.parts for one in rosters])
        means, self._low, self._high = hourly[:, :, self.sites].transpose(1, 0, 2)
        self._is_daily = np.array([rosters[0].names[site] in day.joining.daily for site in self.sites], dtype=bool)
        self._day, self._markets, self._day_games, self._worked_out = day, markets, {}, {}
        low, high = self._low.copy(), self._high.copy()
        if self._is_daily.any():
            whole = self._game(None, None).roster
            places = whole.places[0, self.sites][self._is_daily]
            own = np.array([whole.truthful, whole.low, whole.high])[:, places] / whole.parts[places]
            means[:, self._is_daily], low[:, self._is_daily], high[:, self._is_daily] = own
        values, was = (np.array(self.standing), self._means) if self.standing else (means, means)
        self._before = np.clip(np.where(means == was, values, values - was + means), low, high)
        self._means, self.standing = means, self._before.tolist()

    def open(self, period: Period, roster: Roster, market: Market, index: int) -> None:
        """One hour of that day. All of its hours draw the same lots."""
        super().open(period, roster, market, index - period.hour)

    def take(self, agent: int, value: float) -> None:
        self.today[agent] = self.standing[self.period.hour][agent] = value

    def values_for(self, view: MarketView, *, today: bool = False) -> list[float]:
        if not view.by_day:
            return super().values_for(view, today=today)
        return self.standing[self.period.hour] if today else list(self._before[self.period.hour].tolist())

    def snapshot(self) -> tuple[Any, ...]:
        return super().snapshot(), [list(values) for values in self.standing], self._means

    def restore(self, snapshot: tuple[Any, ...]) -> None:
        hourly, self.standing, self._means = snapshot
        super().restore(hourly)

    def within_bounds(self) -> list[float]:
        """This hour's values, as they are cleared. A day's one commitment keeps to each hour's bounds."""
        hour = self.period.hour
        held = np.where(self._is_daily, np.clip(self.today, self._low[hour], self._high[hour]), self.today)
        return list(held.tolist())

    def game(self, samples: int | None, hour: int | None = None) -> DayGame:
        return self._game(samples, self.period.hour if hour is None else hour)

    def _game(self, samples: int | None, hour: int | None) -> DayGame:
        """In a game of one hour, the other hours are as they now stand."""
        rest = None if hour is None else self._profiles(self.standing)
        key = samples, hour, None if rest is None else np.delete(rest, [hour or 0], axis=0).tobytes()
        if key not in self._day_games:
            whole = {key: game for key, game in self._day_games.items() if game.markets.hour is None}
            markets = DayMarkets(self._day, hour, markets=self._markets, rest=rest)
            self._day_games = whole | {key: DayGame(markets, samples or self.samples)}
        return self._day_games[key]

    def _profiles(self, values: Any) -> Floats:
        return np.array([np.bincount(self.sites, hour, max(self.sites) + 1) for hour in values])

    def position(self, view: MarketView, samples: int | None, *, today: bool) -> Position:
        game, agents = self._game(samples, None), self._agents_with(view)
        place = int(game.roster.places[self.period.hour, view.producer])
        player, others = game.roster.holder(place), np.array(self.standing if today else self._before)
        own = np.zeros(others.shape)
        own[:, agents], others[:, agents] = self._before[:, agents], 0.0
        others, own = (game.roster.gathered(self._profiles(values)) for values in (others, own))
        return Position(game, player, others, own[list(player.levers)], player.levers.index(place))

    def _agents_with(self, view: MarketView) -> list[int]:
        """The bidders of its player. A part of a split producer is a player of its own."""
        player = self.roster.holder(view.producer)
        return [view._agent] if player.parts > 1 else [i for i, site in enumerate(self.sites) if site in player.levers]

    def once(self, view: MarketView, key: Hashable, work: Callable[[], Result]) -> Result:
        key = key, *self._agents_with(view)
        if key not in self._worked_out:
            self._worked_out[key] = work()
        result: Result = self._worked_out[key]
        return result

    def announce(self, view: MarketView, action: Floats) -> None:
        roster = next(game for game in self._day_games.values() if game.markets.hour is None).roster
        levers = roster.holder(int(roster.places[0, view.producer])).levers
        for agent in self._agents_with(view):
            for hour in range(self.period.hour + 1, len(self.standing)):
                self.standing[hour][agent] = float(action[levers.index(roster.places[hour, self.sites[agent]])])
