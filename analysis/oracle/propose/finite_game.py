"""A Nash equilibrium of a small finite game. `payoffs[i]` is player i's, with one axis for each player's actions."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import permutations

import numpy as np

from ....iso.arrays import Floats

SMOOTHING = (1e-3, 1e-5, 1e-8, 1e-14)
PATHS, MOST_STEPS = 3, 400


def _against(table: Floats, chances: list[Floats], *kept: int) -> Floats:
    """The mean of a table over the draws of all players but `kept`."""
    for axis in reversed(range(len(chances))):
        if axis not in kept:
            table = table.transpose(*range(axis), *range(axis + 1, table.ndim), axis) @ chances[axis]
    return table


def regrets(payoffs: Floats, chances: list[Floats]) -> Floats:
    values = [_against(table, chances, i) for i, table in enumerate(payoffs)]
    return np.array([value.max() - value @ own for value, own in zip(values, chances, strict=True)])


def solve(payoffs: Floats, start: list[Floats], goal: float, pure_first: bool = True) -> list[Floats]:
    """Probabilities that leave a regret below `goal`, or the best that were found."""
    worst = np.max([table.max(axis=i, keepdims=True) - table for i, table in enumerate(payoffs)], axis=0)
    picks = np.unravel_index(worst.argmin(), worst.shape)
    best = [np.eye(size)[pick] for size, pick in zip(worst.shape, picks, strict=True)]
    mixing = [i for i, size in enumerate(worst.shape) if size > 1]
    if not mixing or (pure_first and worst.min() <= goal):
        return best
    tables = payoffs[mixing].reshape(len(mixing), *(worst.shape[i] for i in mixing))
    for proposal in _proposals(tables, np.concatenate([start[i] for i in mixing]), goal):
        solved = dict(zip(mixing, proposal, strict=True))
        found = [solved.get(i, np.ones(1)) for i in range(len(payoffs))]
        best = min(found, best, key=lambda chances: max(float(regrets(payoffs, chances).max()), goal))
        if regrets(payoffs, best).max() <= goal:
            break
    return best


class _Actions:
    """All players' actions in one vector. Each table holds what an action loses to the best one, so is at most 0."""

    def __init__(self, tables: list[Floats]) -> None:
        self.tables, self.players, self.edges = tables, len(tables), np.cumsum([0, *tables[0].shape])
        self.owner, self.count = np.repeat(range(self.players), tables[0].shape), int(self.edges[-1])
        self.member = np.eye(self.players)[self.owner]

    def values(self, chances: Floats) -> Floats:
        own = np.split(chances, self.edges[1:-1])
        return np.concatenate([_against(table, own, i) for i, table in enumerate(self.tables)])

    def slopes(self, chances: Floats) -> Floats:
        """Of the values, in the chances."""
        own, edges, slopes = np.split(chances, self.edges[1:-1]), self.edges, np.zeros((self.count, self.count))
        for i, j in permutations(range(self.players), 2):
            pair = _against(self.tables[i], own, i, j)
            slopes[edges[i] : edges[i + 1], edges[j] : edges[j + 1]] = pair if i < j else pair.T
        return slopes

    def rounded(self, chances: Floats) -> list[Floats]:
        """Each player's, without the negligible ones."""
        parts = np.split(np.maximum(chances, 1e-99), self.edges[1:-1])
        kept = [np.where(own > 1e-5 * own.max(), own, 0.0) for own in parts]
        return [own / own.sum() for own in kept]


def _proposals(payoffs: Floats, start: Floats, goal: float) -> Iterator[list[Floats]]:
    """First an equilibrium near the start. That search can stall, so then the ends of paths that lead to one."""
    losses = [table - table.max(axis=i, keepdims=True) for i, table in enumerate(payoffs)]
    game, scaled = _Actions(losses), _Actions([table / max(float(np.abs(table).mean()), 1e-12) for table in losses])
    yield game.rounded(_complementary(scaled, start, SMOOTHING))
    for seed in range(PATHS):
        end = _path_end(game, np.random.default_rng(seed).uniform(0.5, 1.5, game.count), goal / 100)
        yield game.rounded(_complementary(scaled, end, SMOOTHING[2:]))
        yield game.rounded(end)


def _complementary(game: _Actions, start: Floats, smoothing: tuple[float, ...]) -> Floats:
    """Each action has probability 0 or the best payoff. Fischer and Burmeister's function makes that an equation."""
    from scipy.optimize import leastsq

    count, member = game.count, game.member

    def parts(x: Floats, smooth: float) -> tuple[Floats, Floats]:
        short = x[count:][game.owner] - game.values(x[:count])
        return short, np.sqrt(x[:count] ** 2 + short**2 + smooth)

    def residual(x: Floats, smooth: float) -> Floats:
        short, length = parts(x, smooth)
        return np.concatenate([x[:count] + short - length, x[:count] @ member - 1])

    def jacobian(x: Floats, smooth: float) -> Floats:
        short, length = parts(x, smooth)
        upper = np.hstack([-game.slopes(x[:count]), member]) * (1 - short / length)[:, None]
        upper[:, :count] += np.diag(1 - x[:count] / length)
        return np.vstack([upper, np.hstack([member.T, np.zeros((game.players, game.players))])])

    x = np.concatenate([start, np.maximum.reduceat(game.values(start), game.edges[:-1])])
    for smooth in smoothing:
        x = leastsq(residual, x, (smooth,), jacobian, full_output=True, maxfev=40)[0]
    return np.asarray(x[:count])


def _path_end(game: _Actions, pull: Floats, least: float) -> Floats:
    """Pay each player μ·Σ pull·log(chance) more, and follow the equilibrium from a huge μ down to `least`.

    The path may turn back in μ, so it is followed by its length, in the logarithms of the chances and of μ.
    """
    count, member = game.count, game.member
    pull = pull / (pull @ member)[game.owner]
    measured = np.r_[np.ones(count), np.zeros(game.players), 1.0]  # x is log chances, each player's payoff, and log μ
    last = np.eye(len(measured))[-1]

    def newton_step(x: Floats, heading: Floats) -> Floats:
        """Back to the path, across the heading. The second row is the path's own direction."""
        chances = np.exp(x[:count])
        extra = np.exp(x[-1]) * pull / chances
        residual = np.r_[game.values(chances) + extra - x[count:-1][game.owner], chances @ member - 1, 0]
        upper = np.c_[game.slopes(chances) * chances - np.diag(extra), -member, extra]
        lower = np.c_[member.T * chances, np.zeros((game.players, game.players + 1))]
        return np.linalg.solve(np.vstack([upper, lower, heading * measured]), np.c_[-residual, last]).T

    top = 100 * max(float(np.abs(game.tables).max()), least)
    x, heading, stride = np.r_[np.log(pull), np.full(game.players, top), np.log(top)], -last, 1.0
    with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):  # a stride that overflows is halved
        for _ in range(MOST_STEPS):
            ahead, error, corrections = x + stride * heading, 0.1, 0
            while 1e-3 < error < 0.7 and corrections < 6:
                change, onward = newton_step(ahead, heading)
                ahead, error, corrections = ahead + change, np.abs(change * measured).max(), corrections + 1
            onward /= np.linalg.norm(onward * measured)
            if error <= 1e-3 and onward * measured @ heading > 0.7:
                x, heading, stride = ahead, onward, min(2 * stride, 4.0) if corrections <= 3 else stride
            else:
                stride /= 2
            if x[-1] < np.log(least) or stride < 1e-6:
                break
    return np.asarray(np.exp(x[:count]))
