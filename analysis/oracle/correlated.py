"""The least and the most that a finite game costs over its coarse correlated equilibria.

Those are the distributions over its profiles from which no player gains by keeping to one fixed action. They hold every
Nash equilibrium, pure or mixed, and wherever no-regret learners end.
"""

import numpy as np

from ...agents.game.table import PayoffTable
from ...iso.arrays import Floats
from .budget import Budget

ROUNDING = 1e-9  # of a player's largest payoff; a smaller gain is none
MOST_ENTRIES = 2**25  # of a linear program: the profiles, times all the players' actions
TASK = "Costing every profile"


def affords_range(table: PayoffTable) -> bool:
    return len(table.profiles) * sum(table.shape) <= MOST_ENTRIES


def coarse_correlated(table: PayoffTable, budget: Budget) -> dict[str, list[float]]:
    game, costs = table.game, []
    for done, profile in enumerate(table.profiles):
        budget.progress(TASK, done, len(table.profiles))
        budget.clock.check()
        costs.append((game.consumer_cost(profile), game.sample.mean(game.system_costs(profile))))
    budget.progress(TASK, 1, 1)
    gains, (consumers, system) = _gains(table.payoffs), np.array(costs, dtype=float).T
    return {"consumer_cost": _range(gains, consumers), "system_cost": _range(gains, system)}


def _gains(payoffs: Floats) -> Floats:
    """A row for each player and action: what it would gain in each cell by playing that instead."""
    rows = []
    for player, own in enumerate(payoffs):
        for action in range(own.shape[player]):
            gain = (own.take([action], axis=player) - own).ravel()
            gain[np.abs(gain) <= ROUNDING * np.abs(own).max()] = 0.0
            rows.append(gain / (np.abs(gain).max() or 1.0))
    return np.array(rows)


def _range(gains: Floats, costs: Floats) -> list[float]:
    from scipy.optimize import linprog

    scaled, ends = (costs - costs.min()) / (np.ptp(costs) or 1.0), []
    precision = {"primal_feasibility_tolerance": 1e-9, "dual_feasibility_tolerance": 1e-9}
    for sign in (1, -1):
        solved = linprog(sign * scaled, gains, np.zeros(len(gains)), np.ones((1, len(costs))), [1], options=precision)
        if not solved.success:  # there is always such an equilibrium
            raise RuntimeError(f"the linear program of the coarse correlated equilibria failed: {solved.message}")
        ends.append(float(costs @ solved.x))
    return sorted(ends)
