"""A finite game's payoffs: every player's, at every profile."""

from collections.abc import Callable, Sequence
from math import prod

import numpy as np

from ...iso.arrays import Floats, Ints
from .effort import days_at_once
from .payoffs import Game
from .players import Mix, Player

MARKETS_AT_ONCE = 50_000  # progress is shown, and the clock is read, between these


def profile_count(game: Game) -> float:
    """Infinite unless the game is finite."""
    return prod(map(game.roster.action_count, game.players))


def profiles_of(game: Game, menus: Sequence[Floats]) -> Floats:
    """Every way to pick one row of each player's menu, with the last player's changing fastest."""
    picks = np.indices([len(menu) for menu in menus]).reshape(len(menus), -1)
    profiles = game.truthful[None].repeat(picks.shape[1], axis=0)
    for player, menu, rows in zip(game.players, menus, picks, strict=True):
        profiles[:, list(player.levers)] = menu[rows]
    return profiles


class PayoffTable:
    """`payoffs[i]` is that of `game.players[i]`, with an axis for each player's menu. A cell is a row of `profiles`.

    A menu has a row for each action, and by default all of them. `tick` is told the cells done, and how many there are.
    """

    def __init__(
        self, game: Game, menus: Sequence[Floats] | None = None, tick: Callable[[int, int], None] | None = None
    ) -> None:
        self.game, self.menus = game, menus or [game.roster.actions(player) for player in game.players]
        self.shape, self.profiles = tuple(len(menu) for menu in self.menus), profiles_of(game, self.menus)
        size = days_at_once(game.period) if game.is_day else max(MARKETS_AT_ONCE // (len(game.outputs) + 10), 1)
        paid = []
        for start in range(0, len(self.profiles), size):
            paid.append(game.payoffs(self.profiles[start : start + size]))
            if tick:
                tick(start + len(paid[-1]), len(self.profiles))
        self.payoffs: Floats = np.vstack(paid).T.reshape(len(self.menus), *self.shape)

    @property
    def regrets(self) -> Floats:
        """In the shape of `payoffs`."""
        return np.array([own.max(axis=i, keepdims=True) - own for i, own in enumerate(self.payoffs)])

    @property
    def ratios(self) -> Floats:
        """Each cell's largest regret, in tolerances."""
        return np.asarray((self.regrets / self.game.tolerances(self.payoffs)).max(axis=0).ravel())

    @property
    def equilibria(self) -> Ints:
        """The cells at which no player gains more than its tolerance, on the game's own samples."""
        return np.flatnonzero(self.ratios <= 1)

    def mixes(self, chances: Sequence[Floats]) -> dict[Player, Mix]:
        """From each player's probabilities over its menu."""
        played = zip(self.game.players, self.menus, chances, strict=True)
        return {player: Mix(menu[own > 0], own[own > 0]) for player, menu, own in played}
