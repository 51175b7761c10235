"""A joined day's hours as games of their own, with on and off and the stores' schedule fixed. It may only propose."""

from collections.abc import Iterator

import numpy as np

from ....iso.arrays import Floats
from ..payoffs import Earnings, Game
from ..players import Player
from .payoffs import DayGame


def with_fixed_schedule(game: DayGame, anchor: Floats) -> list[Game]:
    """Each hour's game, on the same samples, within the schedule that the `anchor` profile gets and with no ramps."""
    markets, games = game.markets, []
    for h, hour in enumerate(markets.cleared(anchor)):
        assert hour.market.hold is not None
        market = markets.markets[h].holding(hour.market.hold.without_ramps())
        sample = game.sample._replace(outputs=game.hourly_outputs[h])
        games.append(Game(markets.day.periods[h], sample, market=market, split=game.split))
    return games


class FixedSchedule(DayGame):
    """On a large grid its payoffs are some twenty times quicker. They leave out stores, which it cannot move."""

    def __init__(self, game: DayGame, anchor: Floats) -> None:
        super().__init__(game.markets, game.sample, tolerance=game.relative_tolerance)
        self._games = with_fixed_schedule(game, anchor)

    @staticmethod
    def suits(game: DayGame) -> bool:
        """A fixed choice of on and off would make every firm pivotal."""
        moves_stores = any(player.stores for player in game.players)
        return game.split == 1 and not (moves_stores or game.markets.day.joining.commits)

    def _in_each_hour(self, profiles: Floats) -> Iterator[tuple[Game, Floats]]:
        values = np.array([self.roster.spread(profile) for profile in profiles])
        return zip(self._games, values.transpose(1, 0, 2), strict=True)

    def hourly_payments(self, player: Player, profile: Floats, own: Floats | None = None) -> Floats:
        hours = self._in_each_hour(profile[None])
        return np.array([game.payments(_as_seated(game, player), values[0]) for game, values in hours])

    def payoffs(self, profiles: Floats) -> Floats:
        if profiles.ndim == 1:
            return np.asarray(self.payoffs(profiles[None])[0])
        return np.asarray(sum(game.payoffs(values) for game, values in self._in_each_hour(profiles)))

    def earnings(self, player: Player, others: Floats, actions: Floats) -> Earnings:
        hours = []
        for game, values in self._in_each_hour(player.joining(others, actions)):
            own = _as_seated(game, player)
            hours.append(game.earnings(own, own.without(values), values[:, list(own.levers)]))
        blocks, prices, sold = zip(*hours, strict=True)
        return Earnings(np.sum(blocks, axis=0), np.hstack(prices), np.hstack(sold))


def _as_seated(game: Game, player: Player) -> Player:
    return next(one for one in (*game.players, *game.roster.owners) if one.name == player.name)
