"""A profile in, a certificate out.

A profile holds if, for every player, the regret and what the search may have missed are together within the tolerance.
Where outputs are sampled, each gain must also be three standard errors below the tolerance, or have an error of at most
a third of it. Nothing here depends on the size of the grid: with too small a budget, a profile is not certified.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from typing import Literal

import numpy as np

from ....agents.game.effort import Effort
from ....agents.game.payoffs import Game
from ....agents.game.players import Player
from ....agents.game.response import Scope
from ....iso import MarketError
from ..budget import Budget
from ..mixes import Mixes, likeliest, on_steps
from .deviation import Deviations, deviation, deviations, worst
from .fresh_samples import FEWEST_ROWS, MOST_AIMS, Draw, FreshSample

TASK = "Certifying on fresh samples"


@dataclass(frozen=True)
class Certificate:
    mixes: Mixes
    deviations: Deviations
    game: Game  # on the last sample that was used
    draw: Draw | None = None  # of that sample, unless the game needs none
    is_stopped: bool = False  # the time ran out before its search ended
    has_tried_proofs: bool = False
    met: int = 0  # how many of the budget's actions it has faced

    @property
    def is_complete(self) -> bool:
        """Whether its search ran to the end, on the whole distribution or on fresh samples of it."""
        return not self.is_stopped and (self.draw is not None or self.game.is_exact)

    @property
    def holds(self) -> bool:
        return self.is_complete and all(one.passes for one in self.deviations.values())

    @property
    def is_conclusive(self) -> bool:
        """Whether it holds or surely fails. If neither, the samples or the search ended first."""
        sure = [one for one in self.deviations.values() if self.is_complete and one.doubts.max() <= 1]
        return self.holds or self.is_refuted or any(one.ratio > 1 for one in sure)

    @property
    def is_refuted(self) -> bool:
        return any(one.refutes for one in self.deviations.values())

    @property
    def basis(self) -> Literal["proof", "search"]:
        return "proof" if all(one.is_proved for one in self.deviations.values()) else "search"

    @property
    def ratio(self) -> float:
        return worst(self.deviations)

    @property
    def samples(self) -> int:
        """The fresh ones that stand behind it."""
        if self.draw is None:
            return 0
        return len(self.game.outputs) if self.game.is_exact else self.draw.pool


def rank(found: Certificate) -> tuple[bool, float]:
    """The best comes first."""
    return not found.holds, found.ratio


class Verifier:
    """No two of its certificates share a sample."""

    def __init__(self, game: Game, budget: Budget) -> None:
        self.game, self.budget, self._seeds = game, budget, count(1)
        # No error estimate covers a shorter scan, so that alone cannot be lowered.
        given, usual = budget.effort, Effort.suited_to(game.period)
        scan = {name: max(getattr(given, name), getattr(usual, name)) for name in ("scan_points", "climbs")}
        self._effort = replace(given, **scan)
        self._unfinished: Certificate | None = None

    def verify(self, mixes: Mixes, *, hasty: bool = False, after: Certificate | None = None) -> Certificate:
        """`hasty` stops once the profile is surely no equilibrium, with its regret only roughly known.

        `after` is the failed certificate of a profile nearby, which tells where the rare outputs lie that matter.
        """
        budget, mixes = self.budget, on_steps(self.game, mixes)
        for player, mix in mixes.items():
            budget.met.add(player, mix.actions / player.parts)
        found, self._unfinished = None, None
        with budget.until_stopped():
            if self.game.is_exact:
                found = Certificate(mixes, deviations(self.game, mixes, self._scope), self.game)
            else:
                found = self._by_sampling(mixes, hasty, after)
        found = self._noted(found or self._unfinished or self._glance(mixes))
        return found if hasty and found.is_refuted else self.with_proofs(found)

    def with_proofs(self, found: Certificate) -> Certificate:
        """The same, with a bound on the gain of each player whose game admits one."""
        firms = [player for player, one in found.deviations.items() if player.generators and not one.is_proved]
        budget = self.budget
        if self.game.is_day or not self.game.is_exact or found.has_tried_proofs or not found.is_complete:
            return found
        proved = dict(found.deviations)
        with budget.until_stopped():
            for done, firm in enumerate(firms):
                budget.progress("Proving best responses", done, len(firms))
                clock = budget.clock.share(1 / (len(firms) - done))
                clock.check()
                scope = self._scope(firm)._replace(proves=True, clock=clock)
                proved[firm] = deviation(self.game, firm, found.mixes, scope)
                budget.stopped |= not (clock.seconds_left or proved[firm].is_proved)
        budget.progress("Proving best responses", len(firms), len(firms))
        return self._noted(replace(found, deviations=proved, has_tried_proofs=True))

    def challenge(self, found: Certificate) -> Certificate:
        """The same, once it has also faced the actions that were met after it."""
        tried = dict(found.deviations)
        for player, one in found.deviations.items() if found.holds else ():
            if (later := self.budget.met.of(player, since=found.met)) is not None:
                tried[player] = one.with_actions(found.game, player, found.mixes, later)
        return replace(found, deviations=tried, met=len(self.budget.met))

    def _noted(self, found: Certificate) -> Certificate:
        for player, one in found.deviations.items():
            self.budget.met.add(player, one.tried[one.best])
            if one.ratio > 1:
                self.budget.refuting.add(player, one.tried[one.best])
        return replace(found, met=len(self.budget.met))

    def _scope(self, player: Player) -> Scope:
        return Scope(self._effort, self.budget.met.of(player), clock=self.budget.clock)

    def _glance(self, mixes: Mixes) -> Certificate:
        """For when the time has run out: a short search on a few samples. It may refute, but never certifies."""
        game = self.game if self.game.is_exact else self.game.coarse(FEWEST_ROWS)
        effort = replace(self._effort.glancing(), day_clearings=0)  # a joined day tries only the actions met so far
        found = deviations(game, mixes, lambda player: Scope(effort, self.budget.met.of(player)))
        return Certificate(mixes, found, game, is_stopped=True)

    def _by_sampling(self, mixes: Mixes, hasty: bool, after: Certificate | None) -> Certificate:
        draw = Draw.first(self.game, mixes, next(self._seeds), self._effort.most_samples)
        enough = 0.0 if hasty else np.inf
        if after and after.draw:
            # A repair is not refused on fewer samples than it was made on.
            draw, enough = replace(draw, aims=after.draw.aims[1 - MOST_AIMS :]), after.draw.rows
        for tails in (True, False):
            with suppress(MarketError):  # with no last resort, the far tails have no price
                return self._until_sure(mixes, draw if tails else replace(draw, tails=False, aims=()), enough)
        return Certificate(mixes, deviations(self.game, mixes, self._scope), self.game)

    def _until_sure(self, mixes: Mixes, draw: Draw, enough: float) -> Certificate:
        """Search every player's whole box on a first draw, and again on larger ones where the verdict is in doubt.

        A profile that is refuted on `enough` rows gets no more.
        """
        most, doubted = self._effort.most_samples, self.game.roster.listed
        known: Deviations = {}

        def scope(player: Player) -> Scope:
            if player not in known:  # with nothing to prove, a firm's search starts from its reply at the forecast
                return self._scope(player)._replace(proves=True)
            earlier = known[player].reply
            again = self._scope(player).with_hints(earlier.action[None])
            return again._replace(within=earlier.contested, missed=earlier.search_error)

        while True:
            self.budget.progress(TASK, draw.pool, max(draw.pool, most))
            fresh = FreshSample(self.game, draw, likeliest(self.game, mixes))
            for player, one in deviations(fresh.game, mixes, scope, doubted).items():
                known[player] = one.in_box_of(known[player]) if player in known else one
            found = Certificate(mixes, dict(known), fresh.game, draw)
            self._unfinished = replace(found, is_stopped=True)
            doubted = [player for player in doubted if known[player].is_in_doubt]
            if not doubted or (draw.rows >= enough and found.is_refuted):
                break
            player = max(doubted, key=lambda player: known[player].doubts.max())
            if (following := fresh.following(player, mixes, known[player], most)) is None:
                break
            draw = following
        self.budget.progress(TASK, draw.pool, draw.pool)
        return found
