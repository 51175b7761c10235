"""Actions from which to climb a firm's box."""

from itertools import product

import numpy as np

from ....iso.arrays import Flags, Floats
from ....iso.kernel import HIGH, LOW, PRICE, SLOPE
from ....iso.levers.markup import Markup
from .thresholds import beside_thresholds
from .trials import Trials

HAIR = 1e-6  # $/MWh by which an offer undercuts a step
NEAREST_SHARE = 2.0**-10  # of the way from the truthful action to a bound


def starting_actions(trials: Trials) -> Floats:
    count = trials.scope.effort.scan_points * len(trials.free)
    kinds = _at_bounds, _fill, _under_steps, _under_thresholds
    return trials.inside(np.vstack([kind(trials, count) for kind in kinds]))


def _draws(trials: Trials, count: int, extra: int = 0) -> Floats:
    """Quasi-random shares: a column for each lever, whatever the order of their rows, and then `extra` ones."""
    from scipy.stats import qmc

    drawn = qmc.Halton(len(trials.free) + extra, rng=np.random.default_rng(0)).random(count)
    shares = np.zeros((count, len(trials.low) + extra))
    shares[:, np.r_[trials.free, len(trials.low) : shares.shape[1]].astype(int)] = drawn
    return shares


def _subsets(trials: Trials, count: int) -> Floats:
    """Rows of 0 and 1 that pick levers: all such rows, or `count` of them with any number of ones."""
    if 2 ** len(trials.free) > count:
        shares = _draws(trials, count, 1)
        return (shares[:, :-1] < shares[:, -1:]).astype(float)
    subsets = np.zeros((2 ** len(trials.free), len(trials.low)))
    subsets[:, trials.free] = list(product((0.0, 1.0), repeat=len(trials.free)))
    return subsets


def _far_bound(trials: Trials) -> Floats:
    return np.where(trials.truthful - trials.low > trials.high - trials.truthful, trials.low, trials.high)


def _at_bounds(trials: Trials, count: int) -> Floats:
    """Some plants are withheld as far as they can be, and the others are truthful."""
    return np.asarray(trials.truthful + _subsets(trials, count) * (_far_bound(trials) - trials.truthful))


def _fill(trials: Trials, count: int) -> Floats:
    """Half of it is drawn in toward the truthful action, since most of a wide range may price a plant out.

    Each action comes again with some plants withheld in full, since best actions often lie on the box's walls.
    """
    shares = _draws(trials, count, 1)
    spread = trials.low + shares[:, :-1] * (trials.high - trials.low)
    pull = np.minimum(NEAREST_SHARE ** (2 * shares[:, -1:] - 1), 1)
    fill = trials.truthful + pull * (spread - trials.truthful)
    withheld = np.zeros(fill.shape, dtype=bool)
    withheld[:, trials.free] = np.random.default_rng(0).random((count, len(trials.free))) < 0.5
    return np.vstack([fill, np.where(withheld, _far_bound(trials), fill)])


def _under_thresholds(trials: Trials, count: int) -> Floats:
    """Some levers go as far as they can before mitigation begins, each alone or all together. The rest are truthful."""
    game, truthful, way = trials.game, trials.truthful, _far_bound(trials) - trials.truthful
    if not game.period.mitigation or game.is_day or not count:  # a day takes too long to clear
        return np.zeros((0, len(way)))

    def share_allowed(move: Floats) -> float:
        def mitigated(shares: Floats) -> Flags:
            return trials.mitigated(truthful + shares[:, None] * move)

        return float(beside_thresholds(mitigated, np.linspace(0, 1, 9), 0.0, 6).min(initial=1.0))

    alone = way.copy()
    alone[trials.free] *= [share_allowed(move) for move in np.diag(way)[trials.free]]
    subsets = _subsets(trials, count)
    return np.vstack([truthful + subsets * alone, truthful + subsets * alone * share_allowed(alone)])


def _under_steps(trials: Trials, count: int) -> Floats:
    """Some plants are marked up to just under one of the others' steps. The rest are truthful, or withheld."""
    game, (player, others, chances, _) = trials.game, trials.situation
    roster, markups = game.roster, {x.name for x in game.period.levers if type(x) is Markup and x.fleet is None}
    is_markup = np.array([roster.names[k] in markups for k in player.levers])
    if not is_markup.any() or not count or game.is_day:
        return np.zeros((0, len(trials.low)))
    market = game.market_at(player.joining(others[chances.argmax()], trials.truthful))[0]
    supply, units = market.supply, market.supply.day_ahead_units()
    is_open = units[LOW] < units[HIGH]
    first_price = units[PRICE] + units[SLOPE] * np.where(np.isfinite(units[LOW]), units[LOW], 0.0)
    own_price = np.zeros(len(trials.low))
    for i in np.flatnonzero(is_markup):
        own = np.flatnonzero(is_open & (supply.owner == supply.names.index(roster.plants[player.levers[i]])))
        own_price[i] = first_price[own[0]] if len(own) else 0.0
    steps = np.unique(np.r_[first_price[is_open & ~np.isin(supply.owner, player.generators)], market.rules.cap])
    levels = trials.truthful + (steps[:, None] - HAIR - own_price) * is_markup
    levels = levels[((levels > trials.low) & (levels <= trials.high) & is_markup).any(axis=1)]
    if not len(levels):
        return np.zeros((0, len(trials.low)))
    shares = _draws(trials, count, 3)
    picks, (step, undercutting, withheld) = shares[:, :-3], shares[:, -3:].T[..., None]
    rest = np.where(picks > 1 - withheld * (1 - undercutting), _far_bound(trials), trials.truthful)
    return np.vstack([levels, np.where(picks < undercutting, levels[(step[:, 0] * len(levels)).astype(int)], rest)])
