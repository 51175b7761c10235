"""The least-cost dispatch of a network whose links are free, which a scenario cannot state."""

from itertools import pairwise
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from ....iso.arrays import Floats
from .network import BASE_MVA, Network


class Dispatch(NamedTuple):
    flow: Floats  # by link
    lmp: Floats
    cost: float  # with the last resort's


class LeastCost:
    """The variables are the links, the plants (a curve is one for each segment), shed, spill, flows and angles."""

    def __init__(self, network: Network) -> None:
        self.network, steady = network, network.steady
        self.index = {name: row for row, name in enumerate(network.buses)}
        columns = [(link.low, link.high, link.alpha, link.beta) for link in network.links]
        self.constant, at = 0.0, []
        for plant in (plant for plant in network.plants if plant.in_service):
            parts = [(plant.low, plant.high, plant.alpha, plant.beta)]
            self.constant += plant.constant
            if plant.curve:
                parts, constant = _segments(plant.curve, plant.low, plant.high)
                self.constant += constant
            columns += parts
            at += [self.index[plant.bus]] * len(parts)
        floor, cap = network.last_resort()
        count, lines = len(self.index), [branch for branch in network.branches if branch.in_service]
        columns += [(steady(0), steady(np.inf), 0, cap)] * count + [(steady(-np.inf), steady(0), 0, floor)] * count
        columns += [(steady(-line.limit), steady(line.limit), 0, 0) for line in lines]
        columns += [(steady(-np.inf), steady(np.inf), 0, 0)] * count
        self.columns = columns
        self.alpha, self.beta = (np.array([column[key] for column in columns], dtype=float) for key in (2, 3))
        self.identity = sparse.eye_array(count, format="csc")
        ends = self._at([line.end for line in lines]) - self._at([line.start for line in lines])
        susceptance = np.array([BASE_MVA / line.reactance for line in lines])
        sources = sparse.hstack([self.identity[:, at], self.identity, self.identity])
        # Each flow's row is scaled to angles times BASE_MVA, so that a tie does not dwarf the others.
        kirchhoff = sparse.diags_array(BASE_MVA / susceptance, shape=(len(lines), len(lines)))
        self.rest = sparse.block_array([[sources, ends, None], [None, kirchhoff, ends.T]])
        self.shifts = -BASE_MVA * np.radians([line.shift for line in lines])

    def _at(self, buses: list[str]) -> sparse.csc_array:
        return self.identity[:, [self.index[bus] for bus in buses]]

    def solve(self, snapshot: int) -> Dispatch:
        links = self.network.links
        gains = sparse.diags_array(np.array([link.efficiency[snapshot] for link in links]))
        carried = self._at([link.end for link in links]) @ gains - self._at([link.start for link in links])
        carried = sparse.vstack([carried, sparse.csc_array((len(self.shifts), len(links)))])
        matrix = sparse.hstack([carried, self.rest], format="csc")
        right = np.r_[[bus.load[snapshot] + bus.shunt for bus in self.network.buses.values()], self.shifts]
        bounds = np.array([(low[snapshot], high[snapshot]) for low, high, _, _ in self.columns])
        found = (self._quadratic if self.alpha.any() else self._linear)(matrix, right, bounds)
        if found is None:
            message = f"snapshot {snapshot + 1} has no least-cost dispatch, so the flows of its links are unknown"
            raise self.network.origin.error(f"{message}; look for limits that cross, or unlimited plants and links")
        values, prices = found
        cost = self.constant + values @ (self.alpha * values / 2 + self.beta)
        return Dispatch(np.clip(values, *bounds.T)[: len(links)], prices[: len(self.index)], float(cost))

    def _linear(self, matrix: sparse.csc_array, right: Floats, bounds: Floats) -> tuple[Floats, Floats] | None:
        result = linprog(self.beta, A_eq=matrix, b_eq=right, bounds=bounds)
        return (result.x, result.eqlin.marginals) if result.success else None

    def _quadratic(self, matrix: sparse.csc_array, right: Floats, bounds: Floats) -> tuple[Floats, Floats] | None:
        identity, (low, high) = sparse.eye_array(len(bounds), format="csr"), bounds.T
        fixed = low == high
        below, above = np.isfinite(low) & ~fixed, np.isfinite(high) & ~fixed
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-10
        result = clarabel.DefaultSolver(
            sparse.csc_matrix(sparse.diags_array(self.alpha)),
            self.beta,
            sparse.csc_matrix(sparse.vstack([matrix, identity[fixed], -identity[below], identity[above]])),
            np.r_[right, low[fixed], -low[below], high[above]],
            [
                clarabel.ZeroConeT(len(right) + int(fixed.sum())),
                clarabel.NonnegativeConeT(int(below.sum() + above.sum())),
            ],
            settings,
        ).solve()
        return (np.array(result.x), -np.array(result.z)) if str(result.status).endswith("Solved") else None


def _segments(
    curve: list[tuple[float, float]], low: Floats, high: Floats
) -> tuple[list[tuple[Floats, Floats, float, float]], float]:
    """A convex curve as flat offers whose outputs add up, and its constant. The end segments go on for ever."""
    slopes = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(curve)]
    edges = [-np.inf, *(power for power, _ in curve[1:-1]), np.inf]
    parts = []
    for slope, (start, end) in zip(slopes, pairwise(edges), strict=True):
        base = start if np.isfinite(start) else 0.0
        parts.append((np.clip(low, start, end) - base, np.clip(high, start, end) - base, 0.0, slope))
    return parts, curve[0][1] - slopes[0] * curve[0][0]
