"""A continuous learner that needs nothing but its own settlements."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from .base import Observation, Settlement, Strategy
from .context import Context
from .parameters import CHECKED, Start
from .scout import Scout


@dataclass(config=CHECKED)
class Adaptive(Strategy):
    """Perturbs its commitment, estimates the slope of its payment by regression, and climbs it.

    It commits forecast + scale·(offset + exploration·z), with z = ±1. A payment then has two parts. The MW added by z
    earn the price gap λᴰ − λᴿ, which is observed and needs no estimate. The rest is what the unperturbed commitment
    would earn at the prices that z caused: its slope comes from a regression on z, with the output as a control.
    Steps are normalised by the slope's usual size, and shrink unless the slope keeps one sign. The policy is the
    average of recent offsets. A scout looks for higher peaks elsewhere. With hourly series, the offset also leans with
    the forecast, the load and the hour.
    """

    exploration: Annotated[float, Field(gt=0, description="size of a perturbation, in scales")] = 0.25
    step: Annotated[float, Field(gt=0, description="size of the first steps, in scales")] = 0.5
    batch: Annotated[int, Field(ge=10, le=10_000, description="periods for each estimate of the slope")] = 24
    scouting: Annotated[float, Field(ge=0, le=0.5, description="early share of periods spent on far-off trials")] = 0.1
    start: Start = None
    conditioning: Annotated[bool, Field(description="with hourly series, learn how the hours differ")] = True

    def __post_init__(self) -> None:
        self.offset = self.average = self.usual_slope = self.drift = self.age = 0.0
        self.begun, self.scout = False, Scout(self.scouting)
        self.on_offer = False
        self.context: Context | None = None
        self.signs: list[float] = []
        self.rows: list[list[float]] = []
        self.pending: dict[int, tuple[Any, ...]] = {}  # what `learn` needs, by hour: others may be committed first
        self.room = [0.0, 0.0]  # the lowest and highest offset that the bounds allowed in this batch

    def commit(self, seen: Observation) -> float:
        if not self.begun:
            start = seen.start if self.start is None else self.start
            self.begun, self.offset = True, (seen.clip(start) - seen.mean) / seen.scale
            self.average, self.on_offer = self.offset, seen.lever is not None
        if not self.signs:
            self.signs = self.rng.permutation(np.resize([-1.0, 1.0], self.batch)).tolist()
        mean, scale, context = seen.mean, seen.scale, self.context
        if context is None and seen.hour and self.conditioning:
            context = self.context = Context(self.step)
        offset, signals = self.offset, None
        if context:
            context.observe(seen)
            offset, signals = offset + context.lean(), context.signals
        centre, trial = seen.clip(mean + scale * offset), self.scout.pick(seen, self.offset, self.rng)
        noise = self.exploration * scale
        if seen.steps:  # it tries the steps on both sides of a centre that lies between them
            centre = min(max(mean + scale * offset, seen.low), seen.high)
            noise = max(noise, 0.51 * (seen.high - seen.low) / (seen.steps - 1))
        low, high = (seen.low - mean) / scale, (seen.high - mean) / scale
        self.pending[seen.hour] = centre, mean, scale, low, high, trial, signals
        if trial is not None:
            return mean + scale * trial
        return seen.clip(centre + noise * self.signs.pop())

    def policy(self, seen: Observation) -> float:
        lean = self.context.lean(averaged=True) if self.context else 0.0
        return seen.clip(seen.mean + seen.scale * (self.average + lean))

    def learn(self, settlement: Settlement) -> None:
        centre, mean, scale, low, high, self.scout.trying, signals = self.pending.pop(settlement.hour)
        if not self.rows:
            self.room = [low, high]
        elif low < self.room[0] or high > self.room[1]:
            self.room = [min(self.room[0], low), max(self.room[1], high)]
        context = None if signals is None else self.context  # the run's first hour was committed without one
        if context:
            context.signals = signals
        moved = (settlement.commitment - centre) / scale
        # A generator's output and prices answer to its lever, so they are no controls.
        surprise = 0.0 if self.on_offer else (settlement.output - mean) / scale
        gap = 0.0 if self.on_offer else settlement.da_price - settlement.rt_price
        better = self.scout.note(settlement.payment / scale, surprise, settlement.rt_price)
        if better is not None:
            self.offset = self.average = float(better)
            self.age, self.rows = min(self.age, 4.0), []
        if self.scout.trying is not None:
            return
        rest = settlement.payment / scale - gap * moved
        if context:
            rest = context.unexplained(moved, surprise, rest, gap)
        self.rows.append([moved, surprise, rest, gap])
        if len(self.rows) == self.batch:
            self._climb(self._slope())
            self.rows = []

    def get_state(self) -> dict[str, Any]:
        return super().get_state() | {"scout": vars(self.scout), "context": self.context and vars(self.context)}

    def set_state(self, state: dict[str, Any]) -> None:
        context = Context(**state["context"]) if state.get("context") else None
        # A run from before there was conditioning goes on without it.
        super().set_state({"conditioning": False} | state | {"scout": Scout(**state["scout"]), "context": context})
        if isinstance(self.pending, list):  # earlier releases saved the last hour's, which was already settled
            self.pending = {}

    def _slope(self) -> float:
        moved, surprise, rest, gap = np.array(self.rows).T
        design = np.array([moved, np.ones(len(moved)), surprise, surprise**2]).T
        return float(np.linalg.lstsq(design, rest, rcond=1e-9)[0][0] * (np.ptp(moved) > 0) + gap.mean())

    def _climb(self, slope: float) -> None:
        self.age += 1
        if not self.usual_slope:
            self.usual_slope = abs(slope)
        # The size comes from earlier batches, and the clip is wide, so that a rare dear hour keeps its weight.
        push = min(max(slope / self.usual_slope, -10.0), 10.0) if self.usual_slope else 0.0
        self.usual_slope *= 1 + max(1 / self.age**0.5 / 2, 0.02) * (abs(push) - 1)
        wanted = self.offset + min(max(self.step * push / self.age**0.6, -self.step), self.step)
        self.offset = min(max(wanted, self.room[0]), self.room[1])
        self.average += min(1.0, 3 / self.age) * (self.offset - self.average)
        self.drift += 0.05 * (np.sign(push) * (wanted == self.offset) - self.drift)
        if abs(self.drift) > 0.6:  # far from a peak, as after a change in the market: grow young again
            self.age = max(0.8 * self.age, 1.0)
