"""A point that must lie on a curve."""

from itertools import pairwise

import numpy as np

from ..arrays import Floats
from .curves import Curve
from .program import Program, Sum, weighted

TANGENTS = (0.25, 0.5, 0.75, 1.0)  # shares of a sloped segment; the solver adds more where it needs them


class Point:
    """Each segment has a weight on its `start` and on its `end`. They add up to 1 on the segment where the point is.

    A binary says whether it has passed each vertex. With those relaxed, the point may be anywhere in the curve's convex
    hull, which is as tight as a linear program can be. No constant is needed but the vertices themselves.
    """

    def __init__(self, program: Program, curve: Curve) -> None:
        self.curve, self._rise, self._run = curve, np.diff(curve.price), np.diff(curve.quantity)
        passed = [Sum(constant=1.0), *(program.binary() for _ in self._rise[1:]), Sum()]
        self.start, self.end = ([program.variable(0, 1) for _ in self._rise] for _ in range(2))
        self.here = [start + end for start, end in zip(self.start, self.end, strict=True)]
        for here, (this, following) in zip(self.here, pairwise(passed), strict=True):
            program.equal(here, this - following)
        self.price, self.quantity = self.value(curve.price), self.value(curve.quantity)
        self.sag = self._sag(program)

    def value(self, at_vertices: Floats) -> Sum:
        """Of anything that is straight along each segment."""
        change = at_vertices - at_vertices[0]  # the weights add up to 1, and small factors suit a solver
        return weighted([*change[:-1], *change[1:]], self.start + self.end) + float(at_vertices[0])

    def _sag(self, program: Program) -> Sum:
        """At most what price·quantity lies below its chord: rise·run·t·(1 − t), at a share t of a sloped segment."""
        sag = Sum()
        for area, share, here in zip(self._rise * self._run, self.end, self.here, strict=True):
            if area > 0:
                square = program.variable(0, area)
                program.squares.append((square.number, float(area), share.number))
                for at in TANGENTS:
                    program.at_most(weighted([2 * at * area, -at * at * area], [share, here]), square)
                sag += area * share - square
        return sag

    @property
    def revenue(self) -> Sum:
        """At least price·quantity, and equal to it where that matters."""
        return self.value(self.curve.price * self.curve.quantity) - self.sag

    @property
    def is_ever_vertical(self) -> bool:
        return bool(((self._run == 0) & (self._rise > 0)).any())

    def room(self) -> tuple[Sum, Sum]:
        """How far the price could fall, and rise, with the quantity as it is."""
        heights = self._rise * (self._run == 0)
        return weighted(heights, self.end), weighted(heights, self.start)
