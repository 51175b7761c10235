"""One trial: Q-learners play until their strategies stop changing, and then one of them is made to cheat."""

from typing import Any, NamedTuple

import numpy as np

from ...agents.strategies.q_learning import QLearning
from ...iso.arrays import Floats, Ints

DAYS_BEFORE, DAYS_AFTER = 2, 20  # of a forced deviation, that are kept
ROUNDING = 1e-9  # of the largest payoff


class Temptation(NamedTuple):
    """A player's one-shot best response on one day of the cycle, which gains on that day."""

    player: int
    day: int  # of the cycle
    cell: int
    change: float  # in its discounted profit


def play_trial(
    payoffs: Floats, names: list[str], rule: QLearning, stop: tuple[int, int], discount: float, trial: int, seed: int
) -> list[dict[str, Any]]:
    """`stop` is the days without a change that end it, and the most days. Deviations are weighed at `discount`."""
    from ...agents.compiled.learners import QLearners

    learners = QLearners(payoffs, names, seed, rule)
    converged = learners.converge(*stop)
    path, first = path_from(learners.following, learners.state)
    row = {"seed": seed, "days": learners.days, "converged": converged, "cycle": path[first:]}
    return [row | force_deviation(payoffs, learners.following, path[first:], discount, trial)]


def path_from(following: Ints, cell: int) -> tuple[list[int], int]:
    """The cells until one comes again, and the place of that one."""
    places: dict[int, int] = {}
    while cell not in places:
        places[cell], cell = len(places), int(following[cell])
    return list(places), places[cell]


def worth(profits: Floats, following: Ints, cell: int, discount: float) -> float:
    """One player's discounted profit for ever, from a day on which `cell` is played."""
    path, first = path_from(following, cell)
    terms = profits[path] * discount ** np.arange(len(path))
    return float(terms[:first].sum() + terms[first:].sum() / (1 - discount ** (len(path) - first)))


def temptations(payoffs: Floats, following: Ints, cycle: list[int], discount: float) -> list[Temptation]:
    shape, found, least = payoffs.shape[1:], [], ROUNDING * np.abs(payoffs).max()
    for player, table in enumerate(payoffs):
        profits, stride = table.ravel(), int(np.prod(shape[player + 1 :]))
        for day, planned in enumerate(cycle):
            own = planned // stride % shape[player]
            options = planned + (np.arange(shape[player]) - own) * stride
            best = int(options[profits[options].argmax()])
            if profits[best] - profits[planned] > least:
                change = worth(profits, following, best, discount) - worth(profits, following, planned, discount)
                found.append(Temptation(player, day, best, change if abs(change) > least else 0.0))
    return found


def force_deviation(payoffs: Floats, following: Ints, cycle: list[int], discount: float, trial: int) -> dict[str, Any]:
    """The players take turns from trial to trial. One that cannot gain on any day passes its turn to the next."""
    found = temptations(payoffs, following, cycle, discount)
    if not found:  # one-shot equilibrium play, which needs no punishment
        return {"punishes": False, "forced": None, "change": None, "deterred": None, "response": []}
    forced = min(found, key=lambda one: ((one.player - trial) % len(payoffs), one.day))
    cells = [*(cycle[(forced.day - back) % len(cycle)] for back in range(DAYS_BEFORE, 0, -1)), forced.cell]
    for _ in range(DAYS_AFTER):
        cells.append(int(following[cells[-1]]))
    deterred = sum(one.change < 0 for one in found) / len(found)
    return {
        "punishes": forced.change < 0,
        "forced": forced.player,
        "change": forced.change,
        "deterred": deterred,
        "response": cells,
    }
