"""One lever's range on a large joined day, where a fixed schedule says which few actions are worth a real clearing.

The two payoffs differ only by what rescheduling changes, which is small and varies slowly. So that difference is
measured at some actions and interpolated, and the next real clearing goes where the sum of the two could be highest.
"""

from dataclasses import replace

import numpy as np

from ....iso.arrays import Floats
from ..day.fixed_schedule import FixedSchedule
from ..day.payoffs import DayGame
from ..effort import is_small
from .box import COARSE_SAMPLES, climb_box
from .trials import Trials

FIRST_POINTS, MOST_STEPS = 5, 12  # of real clearings
CLOSE_ENOUGH = 0.2  # of the tolerance
MORE_NODES = 2  # times the effort's, for the fixed schedule


def is_guided(trials: Trials) -> bool:
    game = trials.game
    is_real = isinstance(game, DayGame) and not isinstance(game, FixedSchedule) and FixedSchedule.suits(game)
    is_one_line = len(trials.free) == 1 and len(trials.situation.others) == 1 and not trials.steps.any()
    return is_real and is_one_line and not is_small(game.period) and not game.period.mitigation


def search_guided(trials: Trials) -> float:
    """Returns what a longer search might add to `trials.best`."""
    game, (player, others, _, own), scope = trials.game, trials.situation, trials.scope
    assert isinstance(game, DayGame)
    effort = replace(scope.effort, nodes=MORE_NODES * scope.effort.nodes)
    fixed = FixedSchedule(game.on(COARSE_SAMPLES), player.joining(others[0], own))
    rough, (lever,) = Trials(fixed, trials.situation, scope._replace(effort=effort)), trials.free
    left = climb_box(rough)
    first = np.vstack([np.linspace(trials.low, trials.high, FIRST_POINTS), trials.inside(own), rough.best])
    rough.payoffs(first)
    actions, estimates = rough.tried
    actions, estimates = (values[np.unique(actions[:, lever], return_index=True)[1]] for values in (actions, estimates))
    places, differences = actions[:, lever], np.full(len(actions), np.nan)
    chosen = np.flatnonzero(np.isin(places, first[:, lever]))
    for _ in range(MOST_STEPS):
        with np.errstate(invalid="ignore"):
            differences[chosen] = trials.payoffs(actions[chosen]) - estimates[chosen]
        if not np.isfinite(differences[chosen]).all():  # some action leaves a market with no solution
            return climb_box(trials)
        hopes = estimates + _at_most(places, differences) - trials.best_payoff
        if hopes.max() <= CLOSE_ENOUGH * game.tolerance(trials.best_payoff):
            break
        chosen = np.array([hopes.argmax()])
    return left + max(float(hopes.max()), 0.0)


def _at_most(places: Floats, differences: Floats) -> Floats:
    """Between two that are known, a difference may leave their line by as much as they differ from each other."""
    known = np.flatnonzero(~np.isnan(differences))
    after = np.clip(np.searchsorted(places[known], places), 1, len(known) - 1)
    start, end = known[after - 1], known[after]
    share, change = (places - places[start]) / (places[end] - places[start]), differences[end] - differences[start]
    return np.asarray(differences[start] + share * change + 4 * share * (1 - share) * np.abs(change))
