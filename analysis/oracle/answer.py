"""From proposals to an answer: certify each on fresh samples, mend those that fail, and mix where none holds."""

from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from ...agents.game.payoffs import Game
from ...agents.game.players import Mix
from ...iso.arrays import Floats
from ..progress import Progress, quiet
from .certificate import FIRST_POOL, Certificate, certify, sharpened
from .exact_search import ExactSearch
from .held_game import HeldGame, can_hold
from .lattice_search import lattice_equilibrium
from .mixed_search import MixedSearch
from .standing import Mixes, is_pure, likeliest, pure


@dataclass
class Answer:
    game: Game
    search: ExactSearch
    equilibria: list[Certificate] = field(default_factory=list)  # pure and certified
    extents: list[float] = field(default_factory=list)
    closest: Certificate | None = None  # the pure profile with the least regret, if none is certified
    mixed: Certificate | None = None
    mixed_rounds: int = 0

    @property
    def chosen(self) -> Certificate:
        """The certified equilibrium nearest to truthful play; failing that, the least regret, pure or mixed."""
        game = self.game

        def distance(found: Certificate) -> float:
            return float(np.abs((likeliest(game, found.mixes) - game.truthful) / game.scale).sum())

        if self.equilibria:
            return min(self.equilibria, key=distance)
        return min(filter(None, (self.mixed, self.closest)), key=_rank)


def _rank(found: Certificate) -> tuple[bool, float]:
    return not found.holds, found.ratio


class Solver:
    def __init__(self, game: Game, progress: Progress = quiet) -> None:
        self.game, self.progress, self.seeds = game, progress, count(1)
        self.holding = game.period.time is not None and not game.effort.fine and can_hold(game)
        self.stand_in = game
        if self.holding:
            self.stand_in = HeldGame(sharpened(game, [game.truthful], 2**9, 2 * FIRST_POOL, 0), game.truthful)
        elif game.roster.has_firms and not game.effort.fine and not game.is_exact:  # each offer is a new real time
            self.stand_in = sharpened(game, [game.truthful], 2**9, FIRST_POOL, 0, tails=False)
        elif not game.effort.fine and not game.is_exact:  # a check on all the samples costs more than a certificate
            self.stand_in = game.trying(replace(game.effort, checks=0))

    def run(self, candidates: list[Floats], *, mixed: bool = False) -> Answer:
        search = ExactSearch(self.stand_in, self.progress).run(candidates)
        answer = self.answer = Answer(self.game, search)
        proposals = list(zip(search.found, search.extent, strict=True))
        if not proposals and not self.holding:  # a few rare samples may be all that kept the search from settling
            proposals = [(search.closest, 0.0)]
        missed = [found for found in (self._adopt(*proposal) for proposal in proposals) if not found.holds]
        if self.game.split == 1 and self.game.players and (mixed or not answer.equilibria):
            found = answer.mixed = self._mix(min(missed, key=_rank) if search.found and missed else None)
            start = likeliest(self.game, found.mixes)
            if not found.holds and (spread := lattice_equilibrium(self.stand_in, start, self.progress)):
                found = answer.mixed = min(found, self._certify(spread), key=_rank)
            if is_pure(found.mixes) and not answer.equilibria:
                missed.append(found)
        if not answer.equilibria:
            answer.closest = min(missed or [self._certify(pure(self.game, search.closest))], key=_rank)
            if answer.closest.holds:
                answer.equilibria, answer.extents, answer.closest = [answer.closest], [0.0], None
                answer.mixed = answer.mixed if mixed else None
        return answer

    def _adopt(self, profile: Floats, extent: float) -> Certificate:
        found = self.settle(pure(self.game, profile))
        if found.holds and not self._is_known(found):
            self.answer.equilibria.append(found)
            self.answer.extents.append(extent)
        return found

    def _certify(self, mixes: Mixes, after: Certificate | None = None) -> Certificate:
        return certify(self.game, mixes, next(self.seeds), after=after, hasty=True, progress=self.progress)

    def _is_known(self, found: Certificate) -> bool:
        game = self.game
        apart = [likeliest(game, found.mixes) - likeliest(game, known.mixes) for known in self.answer.equilibria]
        return any(np.abs(gap / game.scale).max() < 0.05 for gap in apart)

    def settle(self, mixes: Mixes, *, may_mix: bool = False) -> Certificate:
        """A certificate's samples know more than the search's did, so mend a failed profile on them, and try anew."""
        tries = [self._certify(mixes)]
        while not tries[-1].holds and len(tries) < self.game.effort.attempts and not self.game.is_exact:
            mended = self._mend_mixed(tries[-1]) if may_mix else self._mend_pure(tries[-1])
            if mended is None:
                break
            tries.append(self._certify(mended, tries[-1]))
        return min(tries, key=_rank)

    def _mend_pure(self, failed: Certificate) -> Mixes | None:
        if failed.ratio <= 1:  # only too uncertain
            return None
        if not failed.is_searchable:  # those who gain take the best that was tried
            gainers = {player: one for player, one in failed.standings.items() if one.ratio > 1}
            moved = {player: Mix(one.tried[[one.best]], np.ones(1)) for player, one in gainers.items()}
            return failed.mixes | moved if self.game.split == 1 else None
        game = failed.game.trying(failed.game.effort.from_forecasts_only())
        found = ExactSearch(game, self.progress).near(likeliest(game, failed.mixes))
        if found is None:  # more samples may help only if these left doubt
            return None if failed.is_sure else failed.mixes
        return pure(game, found)

    def _mend_mixed(self, failed: Certificate) -> Mixes | None:
        effort = self.game.effort
        if failed.ratio <= 1 and not effort.fine:  # only too uncertain
            return None
        if failed.is_searchable:
            mended = self._search_mixed(failed.game, failed.mixes, effort.mixed_rounds // (2 if effort.fine else 10))
        elif self.holding and failed.is_refuted and not is_pure(failed.mixes):
            held = HeldGame(failed.game, likeliest(self.game, failed.mixes))
            mended = self._search_mixed(held, failed.mixes, effort.mixed_rounds // 4)
        else:
            return None
        return None if mended is failed.mixes else mended

    def _search_mixed(self, game: Game, start: Mixes, rounds: int) -> Mixes:
        cells = 1_000 if game.holds_real_time else 400 if game.effort.fine else 100
        closest = 0.002 if game.is_papers_game else 0.02  # of the tolerance; a firm's best response costs far more
        goal = closest if game is self.game and game.effort.fine else 0.3
        search = MixedSearch(game, start, goal, cells, self.progress)
        found = search.run(rounds)
        self.answer.mixed_rounds += search.rounds
        return found

    def _mix(self, nearest: Certificate | None) -> Certificate:
        game, search, rounds = self.game, self.answer.search, self.game.effort.mixed_rounds
        if self.answer.equilibria:  # a pure equilibrium is a mixed one; look between several for another
            profiles = np.array([likeliest(game, found.mixes) for found in self.answer.equilibria])
            if len(profiles) == 1:
                return self.answer.equilibria[0]
            menus = {player: np.unique(profiles[:2, player.levers], axis=0) for player in game.players}
            start = {player: Mix(menu, np.full(len(menu), 1 / len(menu))) for player, menu in menus.items()}
            start = MixedSearch(self.stand_in, start, 0.002, 400).blended()
            found = self.settle(self._search_mixed(self.stand_in, start, rounds), may_mix=True)
            return found if found.holds else self.answer.chosen
        if nearest is not None and nearest.is_undecided:
            return nearest  # the samples would run out for a mix too
        if nearest is not None:
            known = nearest.game if nearest.is_searchable else self.stand_in
            return self.settle(self._search_mixed(known, nearest.mixes, rounds // 4), may_mix=True)
        return self.settle(self._search_mixed(self.stand_in, pure(game, search.closest), rounds), may_mix=True)
