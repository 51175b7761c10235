"""Who is pivotal, who can force curtailment, and by what action."""

from itertools import islice, product
from typing import Literal

import numpy as np

from ...agents.game.effort import is_small
from ...agents.game.payoffs import Game
from ...agents.game.players import Player, outcomes
from ...agents.game.search.trials import box_of
from ...iso import MarketError
from ...iso.arrays import Floats
from ...iso.market import SHORTFALL
from ..structure import is_shortage, structure_of
from .mixes import Mixes

MOST_CORNERS, MOST_PATHS, HALVINGS = 256, 2, 28
DOUBLINGS = 14  # of the load, as far as which an open range is tried


def is_pivotal(game: Game, mixes: Mixes, player: Player) -> bool:
    """A firm is, if more is shed without its plants. So is whoever can make that happen by a commitment."""
    if not player.is_lone_producer and structure_of(game).shed_without(player):
        return True
    return Forcing(game, mixes, player, "shed").is_possible


def can_curtail(game: Game, mixes: Mixes, player: Player) -> bool:
    return Forcing(game, mixes, player, "spill").is_possible


def _tries(game: Game) -> tuple[int, int]:
    """How many corners, and how many halvings of the way to one. On a joined day, each clears the whole day."""
    if not game.is_day:
        return MOST_CORNERS, HALVINGS
    return (4, 8) if is_small(game.period) else (1, 0)


class Forcing:
    """How a player can make the day-ahead market shed, or spill, more than it must against the others' play.

    The corners of its box are tried. Unless `any_lever` is set, only its commitments move.
    """

    def __init__(
        self, game: Game, mixes: Mixes, player: Player, what: Literal["shed", "spill"], *, any_lever: bool = False
    ) -> None:
        self.game, self.player, self.what = game, player, what
        most_corners, self._halvings = _tries(game)
        self._own = own = mixes[player].actions[0] / player.parts
        moves = any_lever | (np.array(player.levers) < game.roster.commitments.stop)
        is_open = np.isinf([player.own(game.roster.low), player.own(game.roster.high)]) & (not game.is_day)
        low, high = np.where(moves, np.array(box_of(game, player)) * 2.0 ** (DOUBLINGS * is_open), own)
        self._halvings += DOUBLINGS * int(is_open.any())
        ends = (sorted({least, most}) for least, most in zip(low, high, strict=True))
        corners = np.array([own, high, *islice(product(*ends), most_corners)])
        self._driving = corners[:0]
        for others in np.unique(player.without(outcomes(game.truthful, mixes)[0]), axis=0) if moves.any() else ():
            self._others = others
            amounts = np.array([self._amount(corner) for corner in corners])
            self._enough = amounts.min() + SHORTFALL  # what it cannot change is not its doing
            self._driving = np.unique(corners[amounts > self._enough], axis=0)
            if self.is_possible:
                break

    @property
    def is_possible(self) -> bool:
        return bool(len(self._driving))

    def nearest_action(self) -> Floats | None:
        """The first that does so, on the way from the player's own to a corner."""
        corners = sorted(self._driving, key=self._distance)[:MOST_PATHS]
        return min(map(self._threshold, corners), key=self._distance, default=None)

    def _distance(self, action: Floats) -> float:
        return float(np.abs((action - self._own) / self.player.own(self.game.scale)).sum())

    def _threshold(self, driving: Floats) -> Floats:
        safe = self._own
        for _ in range(self._halvings):
            middle = (safe + driving) / 2
            safe, driving = (safe, middle) if self._amount(self._open(middle)) > self._enough else (middle, driving)
        return self._open(driving)

    def _open(self, action: Floats) -> Floats:
        """On the levers' steps."""
        player = self.player
        return player.own(self.game.clip(player.joining(np.zeros(len(self.game.scale)), action * player.parts)))

    def _amount(self, action: Floats) -> float:
        try:
            hours = self.game.hours(self.player.joining(self._others, action))
        except MarketError as error:
            return np.inf if is_shortage(error) == (self.what == "shed") else 0.0
        return sum(float(getattr(hour.day_ahead, self.what).sum()) for hour in hours)
