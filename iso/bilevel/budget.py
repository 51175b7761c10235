"""The work that one best reply may take."""

import time

import numpy as np


class NoBound(Exception):
    """The payoff could not be bounded, or not within the budget."""


class Budget:
    """A node is one linear program: a step of the solver's search, or a test of how far the dispatch can go."""

    def __init__(self, nodes: int, seconds: float | None) -> None:
        self.nodes, self._end = nodes, np.inf if seconds is None else time.monotonic() + seconds

    @property
    def seconds(self) -> float:
        return self._end - time.monotonic()

    def require(self) -> None:
        if self.nodes <= 0 or self.seconds <= 0:
            raise NoBound("the budget is spent")
