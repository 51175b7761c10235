"""The work that one best reply may take."""

import time

import numpy as np

PROBE = 0.2  # of a node: what it costs to solve a small relaxation again, for another objective
SMALL = 250  # curves; beyond that, the cost rises in proportion


class NoBound(Exception):
    """The payoff could not be bounded, or not within the budget."""


class Budget:
    """In nodes of the solver's search."""

    def __init__(self, nodes: int, seconds: float | None) -> None:
        self.nodes, self._end = float(nodes), np.inf if seconds is None else time.monotonic() + seconds

    @property
    def seconds(self) -> float:
        return self._end - time.monotonic()

    def require(self, nodes: float = 1) -> None:
        if self.nodes < nodes or self.seconds <= 0:
            raise NoBound("the budget is spent")

    def spend(self, nodes: float) -> None:
        self.require(nodes)
        self.nodes -= nodes


def probe_cost(curves: int) -> float:
    return PROBE * max(curves / SMALL, 1)
