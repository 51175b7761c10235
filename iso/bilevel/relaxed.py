"""How far the optimality conditions let a dispatch go, within a reach."""

from functools import cached_property

import numpy as np

from ..arrays import Floats, Ints
from .budget import Budget, probe_cost
from .conditions import Conditions, Reach
from .dispatch import Dispatch
from .program import Program, Sum, weighted
from .solvers import Relaxation, any_solution


class Relaxed:
    """The conditions with no integers, and with any action. `points` are the others', and then the plants'."""

    def __init__(self, dispatch: Dispatch, reach: Reach, budget: Budget) -> None:
        self.dispatch, self._program, self._budget = dispatch, Program(), budget
        levers = [self._program.variable(*ends) for ends in dispatch.firm.effective_box(dispatch.case.market).T]
        conditions = Conditions(self._program, dispatch, reach, levers)
        self.points, self._sellers = conditions.points, conditions.sellers
        self._weights = [weight for point in self.points for weight in point.start + point.end]
        self._numbers = np.array([weight.number for weight in self._weights])
        self._owner = np.repeat(np.arange(len(self.points)), [2 * len(point.here) for point in self.points])

    @cached_property
    def _solver(self) -> Relaxation:
        return Relaxation(self._program)

    @staticmethod
    def by_weight(at_vertices: list[Floats]) -> Floats:
        """From values at each point's vertices, on the last axis, to the factors of all the points' weights."""
        return np.concatenate([part for one in at_vertices for part in (one[..., :-1], one[..., 1:])], axis=-1)

    def _highest(self, factors: Floats) -> Floats:
        self._budget.spend(probe_cost(len(self.points)))
        return np.asarray(self._solver.highest(self._numbers, factors)[self._numbers])

    def extreme(self, measure: Floats, side: int, point: int) -> Floats:
        """Each point's measure, where that of one `point` is lowest (side 0) or highest (side 1)."""
        weights = self._highest((2 * side - 1) * measure * (self._owner == point))
        return np.bincount(self._owner, measure * weights).astype(float)

    def fillable(self) -> Ints:
        """Unwatched rows that some action brings to a limit. If there are any, it returns at least one.

        Three tests follow each other, the cheapest first: each point on its own, the relaxation, and the conditions.
        """
        pairs = zip(self._sellers, self.points, strict=True)
        adds = [seller.unwatched @ point.curve.outputs.T for seller, point in pairs]
        least, most = (np.sum([pick(one, axis=1) for one in adds], axis=0) for pick in (np.min, np.max))
        program, (low, high), values = self._program, self.dispatch.nearly_full, self.by_weight(adds)
        suspects: list[tuple[int, Sum]] = []
        for sign, start, end, full in ((-1, -most, -least, -low), (1, least, most, high)):
            for row in np.flatnonzero(end >= full).tolist():
                if (factors := sign * values[row]) @ self._highest(factors) >= full[row]:
                    suspects.append((row, is_full := program.binary()))
                    program.at_most((full[row] - start[row]) * is_full + start[row], weighted(factors, self._weights))
        if not suspects:
            return self.dispatch.unwatched[:0]
        program.equal(sum((is_full for _, is_full in suspects), Sum()), 1.0)
        found = any_solution(program, self._budget)
        rows = [] if found is None else [row for row, is_full in suspects if found[is_full.number] > 0.5]
        return self.dispatch.unwatched[rows]
