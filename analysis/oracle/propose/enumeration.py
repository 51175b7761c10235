"""A finite game's pure equilibria, by working out every profile."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ....agents.game.effort import affords_table
from ....agents.game.payoffs import Game
from ....agents.game.table import PayoffTable, profile_count
from ....iso import MarketError
from ....iso.arrays import Floats, Ints
from ..budget import Budget
from ..mixes import departure, same_outcomes
from .pure import PureSearch

MOST_LISTED, MOST_SAMPLED = 5_000, 64  # equilibria; each of the second needs samples of its own
TASK = "Working out every profile"


def can_enumerate(game: Game) -> bool:
    is_finite = game.roster.is_finite and game.split == 1
    return is_finite and affords_table(game.period, profile_count(game), len(game.outputs))


class Enumeration(PureSearch):
    """`found` has one equilibrium for each outcome first, the nearest to truthful play, and with `every` the rest."""

    def __init__(self, game: Game, surrogate: Game, budget: Budget, *, every: bool) -> None:
        super().__init__(game, surrogate, budget)
        self._every = every

    def run(self, candidates: Iterable[Floats]) -> "Enumeration":
        budget = self.budget
        with budget.until_stopped(), suppress(MarketError):  # with no last resort, some profile may have no price
            self.explore(self.game.truthful)  # it shows a cycle, and leaves an answer if the time runs out
            self.table = table = PayoffTable(self.game, tick=self._tick)
            cells = self._in_order(table, table.equilibria)
            self.found = list(table.profiles[cells[: MOST_LISTED if self.game.is_exact else MOST_SAMPLED]])
            self.extents = [0.0] * len(self.found)
        budget.progress(TASK, 1, 1)
        return self

    def closest(self) -> Floats:
        return super().closest() if self.table is None else self.table.profiles[self.table.ratios.argmin()]

    def _tick(self, done: int, total: int) -> None:
        self.budget.progress(TASK, done, total)
        self.budget.proposers_clock.check()

    def _in_order(self, table: PayoffTable, cells: Ints) -> Ints:
        cells = cells[np.argsort(departure(self.game, table.profiles[cells]), kind="stable")]
        paid = table.payoffs.reshape(len(table.menus), -1).T[cells]
        is_first = same_outcomes(paid, self.game.tolerances(paid)) == np.arange(len(cells))
        return np.concatenate([cells[is_first], cells[~is_first]]) if self._every else cells[is_first]
