"""Strategies that know the market and the others' commitments. None of them sees the oracle's answer."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from ...iso import InputError
from ..game.best_response import best_response
from ..game.pattern_game import pattern_response
from ..public_state import MarketView, position
from .base import Observation, Strategy
from .parameters import CHECKED, Samples, Start

Damping = Annotated[float, Field(ge=0, lt=1, description="share of the old commitment that is kept")]
STILL = 1e-5  # of the scale. A smaller move is not made, so a settled market repeats exactly and costs nothing.


@dataclass(config=CHECKED)
class Informed(Strategy):
    """Commits its start in the first period, and from then on what `respond` says."""

    knows_market: ClassVar[bool] = True
    start: Start = None

    def __post_init__(self) -> None:
        self.begun = False

    def commit(self, seen: Observation) -> float:
        assert seen.market is not None
        if not self.begun:
            self.begun = True
            return seen.clip(seen.start if self.start is None else self.start)
        own = seen.market.own
        wanted = own if seen.low == seen.high else seen.clip(self.respond(seen, seen.market))
        return wanted if abs(wanted - own) > STILL * seen.scale else own

    def respond(self, seen: Observation, market: MarketView) -> float:
        raise NotImplementedError


@dataclass(config=CHECKED)
class BestResponse(Informed):
    """Best response in the exact game, over the whole range. Players move in turn, by name, within each period."""

    in_turn: ClassVar[bool] = True
    damping: Damping = 0.0
    samples: Samples = None

    def respond(self, seen: Observation, market: MarketView) -> float:
        game = market.game(self.samples)
        player, others, own = position(market, today=self.in_turn)
        response = best_response(game, player, others, own)
        if response.gain < 1e-4 * game.tolerance(response.payoff) / player.parts:
            return market.own
        best = float(response.action[player.levers.index(market.producer)])
        # Rounding lets a cycle repeat exactly, so that its responses come from the game's memory.
        return round(self.damping * market.own + (1 - self.damping) * best, 7)


@dataclass(config=CHECKED)
class SimultaneousBestResponse(BestResponse):
    """Best response to the others' commitments of the period before."""

    in_turn: ClassVar[bool] = False


@dataclass(config=CHECKED)
class DampedBestResponse(SimultaneousBestResponse):
    """Moves part of the way to the best response to the period before."""

    damping: Damping = 0.5


@dataclass(config=CHECKED)
class PatternBestResponse(Informed):
    """Best response in the paper's game, in turn: the DA pattern and the likeliest RT pattern are held fixed."""

    samples: Samples = None

    def respond(self, seen: Observation, market: MarketView) -> float:
        if not (game := market.game(self.samples)).is_papers_game:
            raise InputError("the pattern game has only producers without owners, under the standard rules")
        return pattern_response(game, market.producer, market.others(today=True), market.own)


@dataclass(config=CHECKED)
class GradientPlay(Informed):
    """Climbs the slope of its expected payoff, so it finds only the nearest peak."""

    rate: Annotated[float, Field(gt=0, le=2, description="share of the way to the local peak")] = 0.3
    samples: Samples = None

    def respond(self, seen: Observation, market: MarketView) -> float:
        game, k, own = market.game(self.samples), market.producer, market.own
        player, step = game.roster.holder(k), 0.01 * float(game.scale[k])
        gaps, payoffs = [], []
        for commitment in (own - step, own + step):
            profile = market.others(today=False)
            profile[k] += commitment
            gaps.append(game.prices(profile).slope[k] if seen.lever is None else 0.0)
            payoffs.append(game.payoff(player, profile, np.array([commitment])))
        slope = (payoffs[1] - payoffs[0]) / (2 * step)
        bend = (player.parts + 1) * abs(gaps[1] - gaps[0]) / (2 * step)  # a split producer's parts all move at once
        if not (player.is_lone_producer and game.market.settlement.is_linear):
            profile[k] -= step
            bend = abs(sum(payoffs) - 2 * game.payoff(player, profile, np.array([own]))) / step**2
        move = self.rate * slope / max(bend, abs(slope) / seen.scale, 1e-12)
        return own + move if abs(move) > 2e-4 * seen.scale else own


@dataclass(config=CHECKED)
class FictitiousPlay(Informed):
    """Best response to the frequencies of the others' past commitments, kept as a few weighted profiles."""

    memory: Annotated[int, Field(ge=1, le=64, description="profiles in the belief; the closest two merge")] = 4
    samples: Samples = 2048

    def __post_init__(self) -> None:
        super().__post_init__()
        self.profiles: list[list[float]] = []  # as departures from the forecasts
        self.counts: list[int] = []
        self.answered: list[float] = []  # the mean belief at the last response

    def respond(self, seen: Observation, market: MarketView) -> float:
        game = market.game(self.samples)
        player, others, own = position(market)
        self._remember((others - game.roster.truthful).tolist(), game.scale.tolist())
        profiles, weights = game.roster.truthful + np.array(self.profiles), np.array(self.counts, dtype=float)
        belief = weights @ profiles / weights.sum()
        if self.answered and not market.changed and np.abs((belief - self.answered) / game.scale).max() < 2e-3:
            return market.own
        self.answered = belief.tolist()
        if not player.is_lone_producer:
            profiles = player.without(profiles)
        return float(best_response(game, player, profiles, own, weights).action[player.levers.index(market.producer)])

    def _remember(self, profile: list[float], scale: list[float]) -> None:
        self.profiles.append(profile)
        self.counts.append(1)
        points, counts = np.array(self.profiles), np.array(self.counts)
        apart = (((points[:, None] - points) / scale) ** 2).sum(axis=2) + np.diag(np.full(len(points), np.inf))
        if len(points) > self.memory or apart.min() < 0.01:
            i, j = sorted(divmod(int(apart.argmin()), len(points)))
            self.profiles[i] = (counts[[i, j]] @ points[[i, j]] / counts[[i, j]].sum()).tolist()
            self.counts[i] += self.counts.pop(j)
            del self.profiles[j]
