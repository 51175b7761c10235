"""External regret: what one fixed action would have gained against what the others really played together."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....agents.game.best_response import best_response
from ....agents.game.effort import is_small
from ....agents.game.payoffs import Game
from ....agents.game.players import Player
from ....agents.game.steps import nearest_open
from ....iso.arrays import Floats, Ints

MOST_DEPARTURES = 8  # of the hours' own best responses that are tried in every hour


class Picks(NamedTuple):
    """Rows that stand for all of them. `drawn` is 0 if every different row is there, and else the sample's size."""

    places: Ints
    chances: Floats
    drawn: int

    def mean(self, values: Floats) -> float:
        return float(self.chances @ values)

    def error(self, values: Floats) -> float:
        """Of the mean, as for a random sample. This one is stratified, and so usually nearer."""
        return float(np.sqrt(self.mean((values - self.mean(values)) ** 2) / (self.drawn - 1))) if self.drawn else 0.0


def pick(rows: Floats, most: int, weights: Floats | None = None) -> Picks:
    """The different rows or, if there are too many, those at evenly spaced ranks. Their order has no say."""
    order = np.lexsort(rows.T[::-1]) if rows.shape[1] else np.arange(len(rows))  # np.unique is ten times slower
    is_new = np.r_[True, (np.diff(rows[order], axis=0) != 0).any(axis=1)]
    places = order[is_new]
    shares = np.bincount(is_new.cumsum() - 1, None if weights is None else weights[order]).astype(float)
    shares /= shares.sum()
    if len(places) <= most:
        return Picks(places, shares, 0)
    ranks, counts = np.unique(shares.cumsum().searchsorted((np.arange(most) + 0.5) / most), return_counts=True)
    return Picks(places[ranks], counts / most, most)


def affordable(game: Game, exact: int, least: int) -> int:
    """How many profiles to weigh: `exact` of them where nothing is sampled, and fewer the more each one costs."""
    return max(exact // int(np.sqrt(len(game.outputs))) // (1 if is_small(game.period) else 8), least)


class Hindsight(NamedTuple):
    """Under a split, one part's. The regret is negative if the play did better than any fixed action would have."""

    payoff: float
    regret: float
    error: float  # from the choice of periods
    action: Floats
    is_estimate: bool


def hindsight(game: Game, player: Player, profiles: Floats) -> Hindsight:
    """Over periods × levers of one game. The action is searched for on fewer periods than its gain is measured on."""
    played = pick(profiles, affordable(game, 4096, 32))
    others, own = player.without(profiles[played.places]), profiles[played.places][:, player.levers] / player.parts
    has_few_actions = game.roster.action_count(player) <= 100
    faced = pick(others, affordable(game, 2048 if has_few_actions else 128, 16), played.chances)
    action = best_response(game, player, others[faced.places], own[played.chances.argmax()], faced.chances).action
    paid = _payoffs(game, player, others, own)
    distinct, groups = np.unique(others, axis=0, return_inverse=True)
    gains = _payoffs(game, player, distinct, action[None].repeat(len(distinct), axis=0))[groups.ravel()] - paid
    return Hindsight(
        played.mean(paid), played.mean(gains), played.error(gains), action, bool(played.drawn or faced.drawn)
    )


def hindsight_over_hours(hours: Sequence[tuple[Game, Player, Floats, Floats]]) -> float:
    """Where each hour is a new game, a fixed action is one departure from the truthful one, in scales.

    An hour is its game, the player, the profile, and a best response there. Only departures like those responses are
    tried, so the result errs low.
    """
    replies = np.array([(best - one.own(game.truthful)) / one.own(game.scale) for game, one, _, best in hours])
    usual = [replies.mean(axis=0), np.median(replies, axis=0), np.zeros(replies.shape[1])]
    departures, gains = np.vstack([replies[pick(replies, MOST_DEPARTURES).places], *usual]), []
    for game, player, profile, _ in hours:
        low, high = player.own(game.roster.low), player.own(game.roster.high)
        wanted = player.own(game.truthful) + departures * player.own(game.scale)
        actions = np.vstack(
            [player.own(profile), nearest_open(wanted, low, high, game.roster.steps[list(player.levers)])]
        )
        paid = _payoffs(game, player, player.without(profile)[None].repeat(len(actions), axis=0), actions)
        gains.append(paid[1:] - paid[0])
    return float(np.mean(gains, axis=0).max())


def _payoffs(game: Game, player: Player, others: Floats, actions: Floats) -> Floats:
    return np.asarray(game.earnings(player, others, actions).blocks @ game.sample.block_shares)
