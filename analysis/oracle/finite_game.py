"""A Nash equilibrium of a small finite game. `payoffs[i]` is player i's, with one axis for each player's actions."""

import numpy as np

from ...iso.arrays import Floats

SMOOTHING = (1e-1, 1e-3, 1e-5, 1e-8, 1e-14)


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
    tables = payoffs[mixing].reshape(len(mixing), *(worst.shape[i] for i in mixing))
    rng = np.random.default_rng(0)
    for attempt in range(15):
        if regrets(payoffs, best).max() <= goal and (pure_first or attempt):
            break
        first = [rng.dirichlet(np.ones(len(start[i]))) if attempt else start[i] for i in mixing]
        solved = dict(zip(mixing, _complementary(tables, first, SMOOTHING[(attempt + 1) % 3 :]), strict=True))
        found = [solved.get(i, np.ones(1)) for i in range(len(payoffs))]
        best = min(found, best, key=lambda chances: max(float(regrets(payoffs, chances).max()), goal))
    return best


def _complementary(payoffs: Floats, start: list[Floats], smoothing: tuple[float, ...]) -> list[Floats]:
    """Each action has probability 0 or the best payoff. Fischer and Burmeister's function makes that an equation."""
    from scipy.optimize import leastsq

    tables = [table - table.max(axis=i, keepdims=True) for i, table in enumerate(payoffs)]
    tables = [table / max(float(np.abs(table).mean()), 1e-12) for table in tables]
    players, edges = range(len(start)), np.cumsum([0, *map(len, start)])
    owner, count = np.repeat(players, np.diff(edges)), edges[-1]
    member = np.eye(len(start))[owner]

    def parts(x: Floats, smooth: float) -> tuple[list[Floats], Floats, Floats]:
        chances = np.split(x[:count], edges[1:-1])
        short = x[count:][owner] - np.concatenate([_against(tables[i], chances, i) for i in players])
        return chances, short, np.sqrt(x[:count] ** 2 + short**2 + smooth)

    def residual(x: Floats, smooth: float) -> Floats:
        _, short, length = parts(x, smooth)
        return np.concatenate([x[:count] + short - length, x[:count] @ member - 1])

    def jacobian(x: Floats, smooth: float) -> Floats:
        chances, short, length = parts(x, smooth)
        slopes = np.zeros((len(x), len(x)))
        for i in players:
            for j in (j for j in players if j != i):
                pair = _against(tables[i], chances, i, j)
                slopes[edges[i] : edges[i + 1], edges[j] : edges[j + 1]] = -(pair if i < j else pair.T)
        slopes[:count, count:] = member
        slopes[:count] *= (1 - short / length)[:, None]
        slopes[:count, :count] += np.diag(1 - x[:count] / length)
        slopes[count:, :count] = member.T
        return slopes

    x = np.concatenate([*start, [_against(tables[i], start, i).max() for i in players]])
    for smooth in smoothing:
        x = leastsq(residual, x, (smooth,), jacobian, full_output=True, maxfev=40)[0]
    kept = [np.where(own > 1e-5 * own.max(), own, 0.0) for own in np.split(np.maximum(x[:count], 1e-99), edges[1:-1])]
    return [own / own.sum() for own in kept]
