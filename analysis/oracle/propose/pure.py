"""From many starts to distinct pure proposals: the proposers that each start passes through, in their order."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ....agents.game.day.fixed_schedule import FixedSchedule
from ....agents.game.payoffs import Game
from ....agents.game.table import PayoffTable
from ....iso import MarketError
from ....iso.arrays import Floats
from ..budget import Budget
from ..mixes import distance, distances, likeliest, pure
from ..verify.deviation import deviations, worst
from .best_response_iteration import best_response_iteration, refinement
from .least_departure import least_departure
from .least_regret import least_regret
from .newton import nearby_newton, newton
from .proposal import Proposal, Proposer, best_of
from .starts import starting_profiles

SAME, SAME_ON_LARGE_GRID = 0.05, 0.75  # scales within which two profiles are one
OFF_MIDDLE = 0.45  # a symmetric game can have a third equilibrium halfway between two
SAME_DISPATCH = 1e-3  # of the largest output
LIKELY_MISSES = 3
TASK = "Searching for equilibria"


class PureSearch:
    """`found` are the distinct profiles where best responses settle. They are explored on the `surrogate`."""

    def __init__(self, game: Game, surrogate: Game, budget: Budget) -> None:
        self.game, self.surrogate, self.budget = game, surrogate, budget
        self.found: list[Floats] = []
        self.extents: list[float] = []  # for each, the farthest that a profile merged into it lies in any lever
        self.cycle: Sequence[Floats] = ()  # the first one that best responses went round
        self.table: PayoffTable | None = None  # of a finite game, if every profile was worked out
        self.candidates = self.starts = self.starts_left = 0
        self._same = SAME if budget.effort.fine else SAME_ON_LARGE_GRID
        self._started: list[Floats] = []
        self._misses = [Proposal(pure(game, game.truthful), np.inf)]

    def run(self, candidates: Iterable[Floats]) -> "PureSearch":
        budget = self.budget
        with budget.until_stopped():
            given = list(candidates)
            starts = [*given, *starting_profiles(self.game, budget.effort)]
            self.candidates, self.starts_left = len(given), len(starts)
            while self.starts_left and budget.rounds < budget.effort.total_rounds:
                budget.progress(TASK, self.starts, len(starts))
                self.starts, self.starts_left = self.starts + 1, self.starts_left - 1
                self.explore(starts[self.starts - 1])
        budget.progress(TASK, self.starts, self.starts)
        return self

    def closest(self) -> Floats:
        """Where nothing settled, the profile with the least regret that can be found near those that were passed."""
        game, misses = self.surrogate, sorted(self._misses, key=lambda miss: miss.ratio)
        passed = [likeliest(game, miss.mixes) for miss in misses[:LIKELY_MISSES]]
        passed += [*self.cycle, np.mean(self.cycle, axis=0)] if self.cycle and not game.is_day else []
        lowered = best_of(partial(least_regret, others=passed[1:]), game, misses[0].mixes, self.budget)
        return likeliest(game, lowered.mixes) if lowered else passed[0]

    def extent_at(self, profile: Floats) -> float:
        """Of the range of equilibria that lies nearest."""
        apart = distances(self.game, profile, np.reshape(self.found, (-1, len(profile))))
        return self.extents[apart.argmin()] if (apart < SAME_ON_LARGE_GRID).any() else 0.0

    def explore(self, start: Floats) -> None:
        with suppress(MarketError):  # a market without a last resort may not clear on the way
            self._explore(self.game.clip(start))

    def _explore(self, profile: Floats) -> None:
        if self.game.is_papers_game:
            profile = self._through(newton, self.surrogate, profile)
        if self._is_near(profile, self._started):
            return
        self._started.append(profile)
        settled = self._settled(self.surrogate, profile)
        if settled is not None and not self._merge(settled) and not self._merge(refined := self._refined(settled)):
            self.found.append(refined)
            self.extents.append(0.0)

    def _refined(self, profile: Floats) -> Floats:
        """Only a small grid can afford that on all the samples. Elsewhere the verifier's repairs make up for it."""
        game = self.game if self.budget.effort.fine else self.surrogate
        if isinstance(game, FixedSchedule):  # the schedule that goes with this profile
            game = FixedSchedule(game, profile)
        if not game.is_papers_game:
            return self._through(least_departure, game, self._through(refinement, game, profile))
        if game is not self.game:
            return profile
        settled = self._settled(game, self._through(nearby_newton, game, profile))
        return profile if settled is None else settled

    def _through(self, proposer: Proposer, game: Game, profile: Floats) -> Floats:
        proposal = best_of(proposer, game, pure(game, profile), self.budget)
        return likeliest(game, proposal.mixes) if proposal else profile

    def _settled(self, game: Game, profile: Floats) -> Floats | None:
        last = None
        for last in best_response_iteration(game, pure(game, profile), self.budget):
            self._misses.append(last)
            self.cycle = self.cycle or last.cycle
            if self._is_near(likeliest(game, last.mixes), self.found):  # it is on its way to a known one
                return None
        return likeliest(game, last.mixes) if last and last.ratio <= 1 else None

    def _is_near(self, profile: Floats, others: Sequence[Floats]) -> bool:
        return any(distance(self.game, profile, other) < self._same for other in others)

    def _merge(self, profile: Floats) -> bool:
        """Whether it belongs to a known one: it lies next to it, has its outcome, or the way there has no regret."""
        for i, known in enumerate(self.found):
            if self._is_near(profile, [known]) or self._has_outcome_of(profile, known):
                return True
            if self.game.roster.steps.any():  # then there is no way between them
                continue
            between = pure(self.game, OFF_MIDDLE * profile + (1 - OFF_MIDDLE) * known)
            if worst(deviations(self.surrogate, between, self.budget.proposers_scope)) <= 1:
                self.extents[i] = max(self.extents[i], float(np.abs(profile - known).max()))
                return True
        return False

    def _has_outcome_of(self, profile: Floats, other: Floats) -> bool:
        """Firms' offers can differ where that changes no dispatch and no payoff."""
        game = self.surrogate
        if game.is_papers_game:
            return False
        paid, paid_there = game.payoffs(np.array([profile, other]))
        here, there = (np.array([hour.day_ahead.dispatch for hour in game.hours(at)]) for at in (profile, other))
        is_paid_alike = (np.abs(paid - paid_there) <= [game.tolerance(payoff) for payoff in paid]).all()
        return bool(is_paid_alike and np.allclose(here, there, atol=SAME_DISPATCH * np.abs(here).max(initial=0.0)))
