"""Strategies that know the market and the others' commitments. None of them sees the oracle's answer."""

from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field
from pydantic.dataclasses import dataclass

from ...iso import InputError
from ...iso.arrays import Floats
from ..game.day.fixed_schedule import with_fixed_schedule
from ..game.day.payoffs import DayGame
from ..game.pattern_game import pattern_response
from ..game.payoffs import Game
from ..game.players import Player
from ..public_state import MarketView, Position, announce, is_joined, once_a_market, position, whole_position
from .base import Observation, Strategy
from .parameters import CHECKED, Samples, Start
from .replies import STILL, payoffs_against, reply

Damping = Annotated[float, Field(ge=0, lt=1, description="share of the old commitment that is kept")]
FINITE_MEMORY = 64  # profiles in a belief about rivals who have only steps
JUMP = 100  # tolerances by which a payoff departs from a straight line, between two profiles that lie close together


def _unless_still(seen: Observation, own: float, wanted: float, gain: float = 0.0) -> float:
    """A tiny move is made only if it gains more than the tolerance. `gain` is in tolerances."""
    wanted = seen.clip(wanted)
    return wanted if gain > 1 or abs(wanted - own) > STILL * seen.scale else own


def _step_size(seen: Observation) -> float:
    return (seen.high - seen.low) / (seen.steps - 1) if seen.steps else 0.0


@dataclass(config=CHECKED)
class Informed(Strategy):
    """Commits its start in the first period, and from then on what `respond` says.

    A joined day is one period. There it responds from the first day on, unless it is given a start.
    """

    knows_market: ClassVar[bool] = True
    start: Start = None

    def __post_init__(self) -> None:
        self.begun = False

    def commit(self, seen: Observation) -> float:
        assert seen.market is not None
        if not self.begun and self._opens(seen, seen.market):
            return seen.clip(seen.start if self.start is None else self.start)
        self.begun = True
        return seen.market.own if seen.low == seen.high else self.respond(seen, seen.market)

    def _opens(self, seen: Observation, market: MarketView) -> bool:
        if not is_joined(market):
            self.begun = True
            return True
        return seen.day == 1 and (self.start is not None or seen.start != seen.mean)

    def respond(self, seen: Observation, market: MarketView) -> float:
        raise NotImplementedError


@dataclass(config=CHECKED)
class BestResponse(Informed):
    """Best response in the exact game, over the whole range. Players move in turn, by name, within each period."""

    in_turn: ClassVar[bool] = True
    damping: Damping = 0.0
    samples: Samples = None

    def respond(self, seen: Observation, market: MarketView) -> float:
        now = whole_position(market, self.samples, today=self.in_turn)
        action, gain = once_a_market(market, ("reply", self.in_turn, self.samples), lambda: self._reply(market, now))
        best = float(action[now.place])
        if gain < 1e-4 or best == market.own:
            return market.own
        # Rounding lets a cycle repeat exactly, so that its responses come from the game's memory.
        wanted = round(self.damping * market.own + (1 - self.damping) * best, 7)
        if abs(wanted - market.own) < min(_step_size(seen), abs(best - market.own)):  # it could snap back
            wanted = market.own + float(np.sign(best - market.own)) * _step_size(seen)
        return _unless_still(seen, market.own, wanted, gain)

    def _reply(self, market: MarketView, now: Position) -> tuple[Floats, float]:
        action, gain = reply(now.game, now.player, now.others, now.own)
        announce(market, self.damping * now.own + (1 - self.damping) * action)
        return action, gain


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
        if isinstance(game := market.game(self.samples), DayGame):  # a pattern there holds the day's schedule too
            day = whole_position(market, self.samples).game
            assert isinstance(day, DayGame)
            game = day.remembered("fixed", lambda: with_fixed_schedule(day, day.truthful))[seen.hour]
        if not game.is_papers_game:
            raise InputError("the pattern game has only producers without owners, under the standard rules")
        wanted = pattern_response(game, market.producer, market.others(today=True), market.own)
        return _unless_still(seen, market.own, wanted)


@dataclass(config=CHECKED)
class GradientPlay(Informed):
    """Climbs the slope of its expected payoff, so it finds only the nearest peak."""

    rate: Annotated[float, Field(gt=0, le=2, description="share of the way to the local peak")] = 0.3
    samples: Samples = None

    def respond(self, seen: Observation, market: MarketView) -> float:
        game, k, own = market.game(self.samples), market.producer, market.own
        player, step = game.roster.holder(k), 0.01 * float(game.scale[k])
        if seen.steps:
            return self._best_neighbour(seen, market, game)
        gaps, payoffs = [], []
        for commitment in (own - step, own + step):
            profile = market.others(today=False)
            profile[k] += commitment
            gaps.append(game.prices(profile).slope[k] if seen.lever is None else 0.0)
            payoffs.append(game.payoff(player, profile, np.array([commitment])))
        slope = (payoffs[1] - payoffs[0]) / (2 * step)
        bend = (player.parts + 1) * abs(gaps[1] - gaps[0]) / (2 * step)  # a split producer's parts all move at once
        if game.is_day or not (player.is_lone_producer and game.market.settlement.is_linear):
            profile[k] -= step
            bend = abs(sum(payoffs) - 2 * game.payoff(player, profile, np.array([own]))) / step**2
        move = self.rate * slope / max(bend, abs(slope) / seen.scale, 1e-12)
        return _unless_still(seen, own, own + move) if abs(move) > 2e-4 * seen.scale else own

    def _best_neighbour(self, seen: Observation, market: MarketView, game: Game) -> float:
        """On steps there is no slope, so it climbs one step at a time."""
        player, others, own = position(market)
        values = [seen.clip(market.own + side * _step_size(seen)) for side in (0, -1, 1)]
        actions = own[None].repeat(len(values), axis=0)
        actions[:, player.levers.index(market.producer)] = values
        payoffs = payoffs_against(game, player, others, actions)
        payoffs[0] += 1e-4 * game.tolerance(payoffs[0])  # it stays, where only rounding tells them apart
        return values[int(payoffs.argmax())]


@dataclass(config=CHECKED)
class FictitiousPlay(Informed):
    """Best response to the frequencies of the others' past commitments, kept as a few weighted profiles.

    Where the others have only steps, the frequencies are exact. Elsewhere close profiles merge into their mean, unless
    its payoff jumps between them, as when it has just been undercut. Then they merge into the newer one.
    """

    memory: Annotated[int, Field(ge=1, le=64, description="profiles in the belief; the closest two merge")] = 4
    samples: Samples = 2048

    def __post_init__(self) -> None:
        super().__post_init__()
        self.profiles: list[list[float]] = []  # as departures from the forecasts
        self.counts: list[int] = []
        self.answered: list[float] = []  # the mean belief at the last response
        self.latest: list[float] = []  # the others' profile of the period before

    def respond(self, seen: Observation, market: MarketView) -> float:
        now = whole_position(market, self.samples)
        answer = once_a_market(market, ("belief", id(self)), lambda: self._answer(now, market.changed))
        return market.own if answer is None else _unless_still(seen, market.own, float(answer[0][now.place]), answer[1])

    def _answer(self, now: Position, has_changed: bool) -> tuple[Floats, float] | None:
        """The action and its gain, or None if the belief is as before."""
        game, player, others, own, _ = now
        is_finite = all(game.roster.action_count(one) < np.inf for one in game.players if one is not player)
        is_finite &= bool(game.roster.steps.any())
        has_jumped = self._remember(game, player, others, own, is_finite)
        profiles, weights = game.roster.truthful + np.array(self.profiles), np.array(self.counts, dtype=float)
        belief = weights @ profiles / weights.sum()
        is_as_before = self.answered and np.abs((belief - self.answered) / game.scale).max() < 2e-3
        if is_as_before and not (has_changed or has_jumped or is_finite):
            return None
        self.answered = belief.tolist()
        if not player.is_lone_producer:
            profiles = player.without(profiles)
        return reply(game, player, profiles, own, weights)

    def _remember(self, game: Game, player: Player, others: Floats, own: Floats, is_finite: bool) -> bool:
        """Returns whether the payoff jumps between the new profile and the one that it merged with."""
        if self.profiles and len(self.profiles[0]) != len(others):  # an earlier release kept single hours of a day
            self.profiles, self.counts, self.answered = [], [], []
        before, self.latest = self.latest, (others - game.roster.truthful).tolist()
        self.profiles.append(self.latest)
        self.counts.append(1)
        points, counts = np.array(self.profiles), np.array(self.counts)
        apart = (((points[:, None] - points) / game.scale) ** 2).sum(axis=2) + np.diag(np.full(len(points), np.inf))
        is_close = apart.min() < (1e-18 if is_finite else 0.01)
        if not is_close and len(points) <= (FINITE_MEMORY if is_finite else self.memory):
            return False
        i, j = sorted(divmod(int(apart.argmin()), len(points)))
        is_news = is_close and not is_finite and j == len(points) - 1 and self.latest != before
        has_jumped = is_news and _jumps_between(game, player, own, game.roster.truthful + points[i], others)
        merged = points[j] if has_jumped else counts[[i, j]] @ points[[i, j]] / counts[[i, j]].sum()
        self.profiles[i] = merged.tolist()
        self.counts[i] += self.counts.pop(j)
        del self.profiles[j]
        return bool(has_jumped)


def _jumps_between(game: Game, player: Player, own: Floats, first: Floats, second: Floats) -> bool:
    others = np.array([first, (first + second) / 2, second])
    others[:, list(player.levers)] = second[list(player.levers)]
    blocks = game.earnings(player, others, own[None].repeat(3, axis=0)).blocks
    start, middle, end = (blocks @ game.sample.block_shares).tolist()
    return bool(abs(middle - (start + end) / 2) > JUMP * game.tolerance(middle))
