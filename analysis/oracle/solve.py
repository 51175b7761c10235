"""Propose, verify, retry: from a few starts to certified equilibria, pure or else mixed."""

from collections.abc import Iterable

import numpy as np

from ...agents.game.effort import FEW_LEVERS
from ...agents.game.payoffs import Game
from ...iso.arrays import Floats
from .answer import Answer
from .budget import Budget
from .mixes import Mixes, distances, is_pure, likeliest, pure
from .propose.best_response_iteration import best_response_iteration
from .propose.double_oracle import blend, double_oracle
from .propose.enumeration import Enumeration, can_enumerate
from .propose.lattice import lattice
from .propose.proposal import Proposer, best_of
from .propose.pure import SAME, PureSearch
from .propose.surrogates import Surrogates
from .verify.verifier import Certificate, Verifier, rank


def solve(
    game: Game, budget: Budget, candidates: Iterable[Floats] = (), *, mixed: bool = False, every: bool = True
) -> Answer:
    """`candidates` are further starts. With `mixed`, a mixed equilibrium is sought even where a pure one holds.

    Without `every`, a finite game's equilibria that have the same outcome count as one.
    """
    solver = Solver(game, budget)
    given = game, solver.surrogates.first, budget
    search = (Enumeration(*given, every=every) if can_enumerate(game) else PureSearch(*given)).run(candidates)
    verdicts: list[Certificate] = []
    # If none settled, a few rare samples may be all that kept the closest from it.
    for profile in (proposed := search.found or [search.closest()]):
        if not (verdicts and budget.is_spent):
            verdicts.append(solver.settle(pure(game, profile), best_response_iteration))
            budget.progress("Certifying equilibria", len(verdicts), len(proposed))

    mixture = None
    if game.split == 1 and game.players and (mixed or _needs_mixing(search, verdicts)):
        mixture = solver.mix(verdicts, repairs=bool(search.found))
        if mixture and is_pure(mixture.mixes):
            verdicts.append(mixture)

    verifier = solver.verifier
    verdicts = [verifier.challenge(found) for found in verdicts]
    equilibria = _distinct(game, [found for found in verdicts if found.holds])
    closest = None if equilibria else verifier.with_proofs(min(verdicts, key=rank))
    mixture = verifier.with_proofs(verifier.challenge(mixture)) if mixture and (mixed or closest) else None
    return Answer(game, budget, search, equilibria, closest, mixture)


def _needs_mixing(search: PureSearch, verdicts: list[Certificate]) -> bool:
    """On a joined day each outcome of a mix is cleared anew, which only a small game affords unasked."""
    game = search.game
    is_small = search.budget.effort.fine and all(len(player.levers) <= FEW_LEVERS for player in game.players)
    return not any(found.holds for found in verdicts) and (not game.is_day or is_small or search.table is not None)


class Solver:
    def __init__(self, game: Game, budget: Budget) -> None:
        self.game, self.budget = game, budget
        self.verifier, self.surrogates = Verifier(game, budget), Surrogates(game, budget.effort)

    def settle(self, mixes: Mixes, proposer: Proposer) -> Certificate:
        """Verify a profile. If it fails, let the proposer repair it on the samples that it failed on, and try anew."""
        tries = [self.verifier.verify(mixes, hasty=True)]
        while _is_repairable(failed := tries[-1]) and len(tries) < self.budget.effort.attempts:
            repaired = best_of(proposer, self.surrogates.for_repair(failed), failed.mixes, self.budget)
            if repaired is None or repaired.ratio > 1:
                break
            tries.append(self.verifier.verify(repaired.mixes, hasty=True, after=failed))
        return min(tries, key=rank)

    def mix(self, verdicts: list[Certificate], *, repairs: bool) -> Certificate | None:
        """From the best pure profile, or from between two pure equilibria. `repairs` goes on from its samples."""
        best, surrogate = min(verdicts, key=rank), self.surrogates.first
        equilibria, start = _distinct(self.game, [found for found in verdicts if found.holds]), best.mixes
        if len(equilibria) == 1 or not (equilibria or _is_repairable(best)):
            return best
        if equilibria:
            start = blend(surrogate, equilibria[0].mixes, equilibria[1].mixes)
        elif repairs:
            surrogate = self.surrogates.for_repair(best)
        tries: list[Certificate] = []
        for proposer in (double_oracle, lattice):
            if proposal := best_of(proposer, surrogate, start, self.budget):
                tries.append(self.settle(proposal.mixes, double_oracle))
                if tries[-1].holds:
                    return tries[-1]
                start = tries[-1].mixes
        return best if best.holds else min(tries, key=rank, default=None)


def _is_repairable(found: Certificate) -> bool:
    """If only the samples or the search ran out, they would for another profile too."""
    failed = [one for one in found.deviations.values() if not one.passes]
    if found.game.is_day and any(one.search_error > max(one.regret, one.tolerance) for one in failed):
        return False  # each try clears the day hundreds of times
    return any(one.refutes or one.regret > max(one.search_error, one.errors[one.best]) for one in failed)


def _distinct(game: Game, equilibria: list[Certificate]) -> list[Certificate]:
    """Repairs may lead two proposals to one place."""
    profiles = np.array([likeliest(game, found.mixes) for found in equilibria])
    return [found for i, found in enumerate(equilibria) if (distances(game, profiles[i], profiles[:i]) >= SAME).all()]
