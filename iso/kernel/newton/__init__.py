"""Newton's method on the few duals of a dispatch: one energy price an island, and one price a congested line.

Given the duals y, every LMP is rowsᵀ·y and every unit's output is a clip. Each step solves the closed form of the
current pattern, then moves toward that solution for as long as the dual objective rises, which switches the pattern.
A sample is settled only when all its optimality conditions hold; any other is marked for the solver.

A flat offer sets a price instead of following it, so a marginal one is kept as an explicit unknown, a "setter".
Shedding and spilling are flat offers at every bus. The pattern is found with each load a hair higher and each flat
price a hair apart, which picks the prices of "one more MW" and prevents cycling; the answer is then recomputed on
that pattern with the true data.
"""

from .batch import settle
from .border import LEG_SIZE, Course, stride_on

__all__ = ["LEG_SIZE", "Course", "settle", "stride_on"]
