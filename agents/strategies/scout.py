"""Rare trials of far-off commitments, for a learner that would otherwise stay on the nearest peak of its payoff."""

import math
from dataclasses import dataclass, field

import numpy as np

from .base import Observation

OFFSETS = range(-8, 9)  # scales from the forecast
FIRST_ROUND = 500  # periods; each round is twice as long as the one before, and has about as many trials
MEMORY = 200  # periods, in the usual price and score
SURE = 3.5  # standard errors


def _offsets(seen: Observation) -> range:
    """A generator's lever has a closed range, all of which is tried."""
    if seen.lever is None:
        return OFFSETS
    return range(math.ceil((seen.low - seen.mean) / seen.scale), math.floor((seen.high - seen.mean) / seen.scale) + 1)


@dataclass
class Scout:
    """Scores are payments per scale, less what the output's surprise is worth at the usual real-time price."""

    share: float
    periods: int = 0
    usual_price: float = 0.0
    usual_score: float = 0.0
    gains: dict[int, list[float]] = field(default_factory=dict)  # per offset: this round's scores above the usual
    trying: int | None = None

    def pick(self, seen: Observation, offset: float, rng: np.random.Generator) -> int | None:
        """An offset to try in this period, or None."""
        self.trying = None
        # A generator's lever often starts on a plateau, where only a far-off trial teaches anything.
        first, share = (
            (FIRST_ROUND, self.share) if seen.lever is None else (FIRST_ROUND // 10, min(3 * self.share, 0.5))
        )
        if self.periods > 2 * FIRST_ROUND:
            share *= 2 * FIRST_ROUND / self.periods
        if self.periods >= first and rng.random() < share:
            within = (
                o for o in _offsets(seen) if abs(o - offset) > 1 and seen.low <= seen.mean + o * seen.scale <= seen.high
            )
            if hopeful := [o for o in within if self._margin(o, 2) > -2]:
                self.trying = hopeful[rng.integers(len(hopeful))]
        return self.trying

    def note(self, payment: float, surprise: float, rt_price: float) -> int | None:
        """Take in a period's payment and surprise, in scales. Returns an offset that has proved better, if any."""
        self.periods += 1
        if self.periods % FIRST_ROUND == 0 and (self.periods // FIRST_ROUND).bit_count() == 1:
            self.gains = {}  # the others have moved on, so old trials no longer count
        score = payment - self.usual_price * surprise
        weight = 1 / self.periods if self.periods < MEMORY else 1 / MEMORY
        if self.trying is None:
            self.usual_price += weight * (rt_price - self.usual_price)
            self.usual_score += weight * (score - self.usual_score)
            return None
        self.gains.setdefault(self.trying, []).append(score - self.usual_score)
        if self._margin(self.trying, 8) < SURE:
            return None
        self.usual_score += float(np.mean(self.gains[self.trying]))
        self.gains = {}
        return self.trying

    def _margin(self, offset: int, fewest: int) -> float:
        """An offset's mean gain in standard errors, or 0 after too few trials."""
        gains = self.gains.get(offset, [])
        if len(gains) < fewest:
            return 0.0
        mean = sum(gains) / len(gains)
        error = math.sqrt(sum((gain - mean) ** 2 for gain in gains) / (len(gains) - 1) / len(gains))
        return mean / (error + 1e-3 * abs(self.usual_score) + 1e-12)
