"""The public side of the market: what a strategy that knows the market may look at."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..iso import Market
from ..iso.arrays import Floats
from ..scenarios import Period
from .game.payoffs import Game
from .game.players import Player, Roster
from .weather import stream

Result = TypeVar("Result")


class Position(NamedTuple):
    """A player's standing action, and everyone else's profile. `place` is that of one bidder's lever in the action."""

    game: Game
    player: Player
    others: Floats
    own: Floats
    place: int


class PublicState:
    """Every bidder's standing value. It carries over as a departure from the truthful one, so it follows the hours.

    `sites` are the bidders' levers, as places in a profile. `market` holds the offers before any lever.
    """

    period: Period
    roster: Roster
    market: Market

    def __init__(self, sites: Sequence[int], samples: int | None, seed: int = 0) -> None:
        self.sites, self.samples, self.seed = list(sites), samples, seed
        self.today = [0.0] * len(sites)
        self.before = list(self.today)
        self.means = list(self.today)
        self.changed = True
        self.index = 0  # of the period in the run
        self._opened: tuple[Period, Market] | None = None  # what `today` and `means` belong to
        self._games: dict[int | None, Game] = {}

    def open(self, period: Period, roster: Roster, market: Market, index: int) -> None:
        self.index, self.changed = index, self._opened != (period, market)
        if self.changed:
            self._opened = period, market
            self.period, self.roster, self.market, self._games = period, roster, market, {}
            means, low, high = (np.array([roster.truthful, roster.low, roster.high]) / roster.parts)[:, self.sites]
            self.today = [
                min(max(value if old == new else value - old + new, least), most)
                for value, old, new, least, most in zip(
                    self.today, self.means, means.tolist(), low.tolist(), high.tolist(), strict=True
                )
            ]
            self.means = means.tolist()
        self.before = list(self.today)

    def snapshot(self) -> tuple[Any, ...]:
        return self._opened, list(self.today), self.means

    def restore(self, snapshot: tuple[Any, ...]) -> None:
        """Forget the bids of a period that was not cleared."""
        self._opened, self.today, self.means = snapshot

    def totals(self, values: Sequence[float]) -> Floats:
        """The profile of one value for each bidder."""
        if self.period.split == 1:
            return np.array(values, dtype=float)
        return np.bincount(self.sites, values, len(self.roster.names)).astype(float)

    def values_for(self, view: "MarketView", *, today: bool = False) -> list[float]:
        return self.today if today else self.before

    def position(self, view: "MarketView", samples: int | None, *, today: bool) -> Position:
        player, others, own = position(view, today=today)
        return Position(self.game(samples), player, others, own, player.levers.index(view.producer))

    def once(self, view: "MarketView", key: Hashable, work: Callable[[], Result]) -> Result:
        """What a bidder works out for all the hours of one day-ahead market."""
        return work()

    def announce(self, view: "MarketView", action: Floats) -> None:
        """Let those who bid later see the action that it will play in all of those hours."""

    def game(self, samples: int | None, hour: int | None = None) -> Game:
        if samples not in self._games:
            self._games[samples] = Game(self.period, samples or self.samples, market=self.market)
        return self._games[samples]


class MarketView:
    """One lever's window on the public. `producer` is its place in a profile: the producers, then the other levers."""

    def __init__(self, board: PublicState, agent: int) -> None:
        self._public, self._agent, self.producer = board, agent, board.sites[agent]
        self.by_day = False  # whether, on a joined day, the period before is this hour of the day before

    @property
    def own(self) -> float:
        """Its standing commitment, or its lever's value."""
        return self._public.values_for(self)[self._agent]

    @property
    def changed(self) -> bool:
        """Whether the grid, loads, offers or forecasts differ from the period before."""
        return self._public.changed

    def others(self, *, today: bool = False) -> Floats:
        """Everyone else's commitments and levers, as a profile: the last period's or, with `today`, the newest."""
        values = list(self._public.values_for(self, today=today))
        values[self._agent] = 0.0
        return self._public.totals(values)

    def payoff(self, commitment: float, *, today: bool = False) -> float:
        """Its player's expected payoff at this commitment, or value of its lever, if all else stays."""
        profile = self.others(today=today)
        profile[self.producer] += commitment
        return self.game().payoff(self._public.roster.holder(self.producer), profile, np.array([commitment]))

    def game(self, samples: int | None = None, hour: int | None = None) -> Game:
        """The period's game, on the offers that were submitted. It serves the built-in strategies, and may change.

        On a joined day it is the day's game, in which hourly levers move in this hour alone, or in `hour`.
        """
        return self._public.game(samples, hour)


def position(view: MarketView, *, today: bool = False) -> tuple[Player, Floats, Floats]:
    """A lever's player, everyone else's profile, and the player's standing action. All its bidders get the same."""
    public = view._public
    player, others = public.roster.holder(view.producer), view.others(today=today)
    if len(player.levers) == 1:
        return player, others, np.array([view.own])
    return player, player.without(others), player.own(public.totals(public.values_for(view)))


def whole_position(view: MarketView, samples: int | None, *, today: bool = False) -> Position:
    """The same in the game of the whole day-ahead market, which on a joined day has every hour's levers."""
    return view._public.position(view, samples, today=today)


def is_joined(view: MarketView) -> bool:
    return view._public.period.joining is not None


def once_a_market(view: MarketView, key: Hashable, work: Callable[[], Result]) -> Result:
    return view._public.once(view, key, work)


def announce(view: MarketView, action: Floats) -> None:
    view._public.announce(view, action)


def lot(view: MarketView) -> float:
    """A uniform draw for this period, which all the bidders of a player share."""
    public = view._public
    return float(stream(public.seed, "lot", public.roster.holder(view.producer).name, public.index).random())
