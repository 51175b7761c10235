"""What a learner may know of an hour, and how its commitment should lean with that."""

import math
from dataclasses import dataclass, field

import numpy as np

from ...iso.arrays import Floats
from .base import Observation

SIGNALS = 4  # the forecast, the load, and the hour as a sine and a cosine
BATCH = 120  # periods for each step
FORGETTING = 0.9  # a batch, in the fit of what an hour pays anyway


def _zeros(*shape: int) -> Floats:
    return np.zeros(shape)


def _terms(signals: Floats, surprise: Floats) -> Floats:
    """A quadratic in the signals and the output's surprise."""
    columns = np.column_stack([np.ones(len(signals)), signals, surprise])
    first, second = np.triu_indices(columns.shape[1])
    return np.asarray(columns[:, first] * columns[:, second])


TERMS = (SIGNALS + 2) * (SIGNALS + 3) // 2


@dataclass
class Context:
    """`lean` is added to the learner's offset. It is linear in the signals, each in its own standard deviations.

    Hours differ far more than a perturbation moves a payment, so its fit to the signals is taken out first.
    """

    step: float
    periods: int = 0
    batches: int = 0
    usual_slope: float = 0.0
    means: Floats = field(default_factory=lambda: _zeros(SIGNALS))
    squares: Floats = field(default_factory=lambda: _zeros(SIGNALS))
    weights: Floats = field(default_factory=lambda: _zeros(SIGNALS))
    average: Floats = field(default_factory=lambda: _zeros(SIGNALS))
    signals: Floats = field(default_factory=lambda: _zeros(SIGNALS))
    gram: Floats = field(default_factory=lambda: _zeros(TERMS, TERMS + 1))
    fit: Floats = field(default_factory=lambda: _zeros(TERMS))
    rows: list[list[float]] = field(default_factory=list)

    def observe(self, seen: Observation) -> None:
        angle = 2 * math.pi * seen.hour / 24
        raw = np.array([seen.mean, seen.load, math.sin(angle), math.cos(angle)])
        self.periods += 1
        change = raw - self.means
        self.means = self.means + change / self.periods
        self.squares = self.squares + change * (raw - self.means)
        spread = np.sqrt(self.squares / self.periods) + 1e-9 * (1 + np.abs(self.means))
        self.signals = np.clip((raw - self.means) / spread, -3, 3)

    def lean(self, *, averaged: bool = False) -> float:
        return float((self.average if averaged else self.weights) @ self.signals)

    def unexplained(self, moved: float, surprise: float, rest: float, gap: float) -> float:
        """Take in a period, in the learner's terms. Returns `rest` less what such an hour pays anyway."""
        self.rows.append([moved, surprise, rest, gap, *self.signals.tolist()])
        left = rest - float(_terms(self.signals[None], np.array([surprise]))[0] @ self.fit)
        if len(self.rows) == BATCH:
            self._climb(np.array(self.rows))
            self.rows = []
        return left

    def _climb(self, rows: Floats) -> None:
        (moved, surprise, rest, gap), signals = rows[:, :4].T, rows[:, 4:]
        terms = _terms(signals, surprise)
        self.gram = FORGETTING * self.gram + terms.T @ np.column_stack([terms, rest])
        self.fit = np.linalg.solve(self.gram[:, :-1] + 1e-3 * np.eye(TERMS), self.gram[:, -1]).astype(float)
        design = np.column_stack([moved[:, None] * signals, moved, terms])
        felt = np.linalg.lstsq(design, rest, rcond=1e-6)[0][:SIGNALS]
        centred = signals - signals.mean(axis=0)
        spread = centred.T @ centred / len(rows)
        # The ridge keeps a signal that hardly varied in this batch from a wild step.
        slope = np.linalg.solve(spread + 0.3 * np.eye(SIGNALS), spread @ felt + centred.T @ gap / len(rows))
        self.batches += 1
        size = float(np.linalg.norm(slope))
        self.usual_slope += max(1 / self.batches, 0.1) * (size - self.usual_slope)
        self.weights = self.weights + self.step * slope / max(self.usual_slope, size / 2, 1e-12) / self.batches**0.6
        self.average = self.average + min(1.0, 3 / self.batches) * (self.weights - self.average)
