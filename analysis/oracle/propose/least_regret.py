"""Where best responses cycle: lower the largest regret itself. That also finds an equilibrium that they circle."""

from collections.abc import Iterator, Sequence

import numpy as np

from ....agents.game.payoffs import Game
from ....iso.arrays import Floats
from ..budget import Budget
from ..mixes import Mixes, distance, likeliest, pure
from ..verify.deviation import deviations
from .proposal import Proposal

MOST_LEVERS = 4  # with more, a search without slopes is too slow
DESCENTS = 3  # from profiles that lie at least a scale apart
CLOSE_ENOUGH = 1e-3  # scales


def least_regret(game: Game, start: Mixes, budget: Budget, others: Sequence[Floats] = ()) -> Iterator[Proposal]:
    """From the best of the start and the `others`. Its proposals' ratio is their largest regret in $."""
    from scipy.optimize import minimize

    tried: list[Proposal] = []

    def regrets(profile: Floats) -> Floats:
        mixes = pure(game, game.clip(profile))
        found = deviations(game, mixes, budget.proposers_scope)
        tried.append(Proposal(mixes, max((one.regret for one in found.values()), default=0.0)))
        return np.array([one.regret for one in found.values()])

    profiles = [likeliest(game, start), *others]
    for profile in profiles:
        regrets(profile)
        yield tried[-1]
    axes = np.diag(game.scale)[game.roster.levers]
    if len(axes) > MOST_LEVERS or not budget.effort.spread_starts:
        return

    def below_level(x: Floats, origin: Floats, unit: float) -> Floats:
        """The last variable is a level that no regret may exceed."""
        return np.asarray(x[-1] - regrets(origin + x[:-1] @ axes) / unit)

    options = {"maxiter": max(budget.effort.total_rounds // 4, len(axes) + 3), "tol": CLOSE_ENOUGH}
    origins: list[Floats] = []
    for first in sorted(tried, key=lambda one: one.ratio):
        origin = likeliest(game, first.mixes)
        if len(origins) == DESCENTS or any(distance(game, origin, earlier) < 1 for earlier in origins):
            continue
        origins.append(origin)
        limits = {"type": "ineq", "fun": below_level, "args": (origin, first.ratio or 1.0)}
        minimize(lambda x: x[-1], np.r_[np.zeros(len(axes)), 1], method="COBYLA", constraints=limits, options=options)
        yield min(tried, key=lambda one: one.ratio)
