"""Profiles to start a search from."""

import numpy as np

from ....agents.game.effort import Effort
from ....agents.game.payoffs import Game
from ....iso.arrays import Floats
from ....iso.price_path import trace_price


def starting_profiles(game: Game, effort: Effort) -> list[Floats]:
    borders = border_profiles(game, game.truthful, effort.border_starts)
    return [game.truthful, *borders, *spread_profiles(game, effort.spread_starts)]


def search_box(game: Game) -> tuple[Floats, Floats]:
    """The bounds of the levers, closed in around the forecast where they are wide or open."""
    roster = game.roster
    sizes = np.abs(roster.truthful[roster.commitments])
    reach = np.full(len(roster.names), np.inf)
    if len(sizes):
        reach[roster.commitments] = np.maximum(sizes, np.maximum(4 * game.scale[roster.commitments], sizes.mean() / 2))
    return game.clip(roster.truthful - reach), game.clip(roster.truthful + reach)


def spread_profiles(game: Game, count: int) -> list[Floats]:
    """Quasi-random profiles that fill the box, whatever the order of the producers' rows."""
    from scipy.stats import qmc

    low, high = search_box(game)
    shares = np.zeros((count, len(low)))
    if count and (levers := game.roster.levers):
        shares[:, levers] = qmc.Halton(len(levers), rng=np.random.default_rng(0)).random(count)
    return list(low + shares * (high - low))


def border_profiles(game: Game, around: Floats, count: int) -> list[Floats]:
    """The nearest profiles where one producer's move from `around` changes the day-ahead pattern."""
    low, high = search_box(game)
    is_traced = game.market.day_ahead_problem.rules.supported and not game.is_day
    profiles, count = [], count * is_traced
    for k in [k for k in game.roster.levers if k < len(game.period.producers)] if count else ():
        for stretch in trace_price(*game.market_at(around), k, float(low[k]), float(high[k]))[:-1]:
            profiles.append(around.copy())
            profiles[-1][k] = stretch.end
    return sorted(profiles, key=lambda profile: np.abs((profile - around) / game.scale).sum())[:count]
