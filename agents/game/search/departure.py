"""Among equally good actions, the one nearest to truthful. Otherwise an idle plant's mark-up reads as misconduct."""

import numpy as np

from ....iso.arrays import Floats
from ..effort import FEW_LEVERS
from .trials import Trials

FIRST_STEP = 1e-3  # of the way to the truthful value; a lever that loses by that stays
SHARES, PASSES = np.linspace(0, 1, 9)[1:], 4  # so a lever ends within 1/4,096 of the way from where a loss begins


def least_departure(trials: Trials, action: Floats) -> Floats:
    """Each lever in turn moves toward its truthful value, for as long as that costs the player nothing."""
    enough, truthful = trials.as_good_as(float(trials.payoffs(action[None])[0])), trials.truthful

    def is_as_good(lever: int, values: Floats) -> list[bool]:
        moved = action[None].repeat(len(values), axis=0)
        moved[:, lever] = values
        return list(trials.payoffs(moved) >= enough)

    action, sliding = action.copy(), []
    for i in trials.free[action[trials.free] != truthful[trials.free]].tolist():
        step, whole_way = is_as_good(i, np.array([action[i] + FIRST_STEP * (truthful[i] - action[i]), truthful[i]]))
        if whole_way:
            action[i] = truthful[i]
        elif step:
            sliding.append(i)
    for i in () if trials.game.is_day and len(trials.free) > FEW_LEVERS else sliding:
        limit = truthful[i]
        for _ in range(PASSES):
            values = np.r_[action[i], action[i] + SHARES[:-1] * (limit - action[i]), limit]
            good = [*is_as_good(i, values[1:]), False].index(False)
            action[i], limit = values[good], values[min(good + 1, len(SHARES))]
    return trials.inside(action)
