"""The search for equilibria of the exact game. It only proposes profiles; regret on all the samples decides."""

from collections import deque
from contextlib import suppress

import numpy as np

from ...agents.game.best_response import nearby_reply, reply_to
from ...agents.game.payoffs import Game
from ...agents.game.players import Player
from ...agents.game.response import Response
from ...iso import MarketError
from ...iso.arrays import Floats
from ...iso.patterns import Pattern, day_ahead_pattern
from ...iso.supply import DA_SLOPE, RT_SLOPE
from ..progress import Progress, quiet
from .regret import responses, worst_ratio
from .starts import border_profiles, spread_profiles
from .stationary import stationary_point


class ExactSearch:
    """Explores on an eighth of the samples, by Newton's method and best responses, then certifies on all of them."""

    def __init__(self, game: Game, progress: Progress = quiet) -> None:
        self.game, self.effort, self.progress = game, game.effort, progress
        self.rough = (
            game if game.is_exact or len(game.outputs) <= 256 else game.variant(max(256, len(game.outputs) // 8))
        )
        if self.rough is not game:
            self.rough = self.rough.trying(game.effort.glancing())
        self.same = 0.05 if game.effort.fine else 0.75  # scales within which two proposals are one
        supply = game.market.supply
        self.jumpy = bool(np.isfinite(supply.bounds).any() or (supply.pieces[[DA_SLOPE, RT_SLOPE]] == 0).any())
        self.found: list[Floats] = []
        self.extent: list[float] = []  # per equilibrium: MW to the farthest profile that was merged into it
        self.cycle: list[Floats] = []
        self.misses: list[Floats] = []
        self.stationary: list[Floats] = []
        self.visited: list[Floats] = []
        self.checked: list[Floats] = []  # on all the samples
        self.rounds_left, self.starts_tried, self.starts_left = self.effort.total_rounds, 0, 0

    def run(self, candidates: list[Floats]) -> "ExactSearch":
        game, means = self.game, self.game.truthful
        self.misses.append(means)
        self.candidates = len(candidates)
        starts = [*candidates, means, *border_profiles(game, means, self.effort.border_starts)]
        starts += spread_profiles(game, self.effort.spread_starts)
        # Jumps hold equilibria that Newton's method cannot see.
        self.queue: deque[tuple[Floats, bool]] = deque((start, True) for start in starts)
        walks = deque((start, False) for start in starts if self.jumpy and game.effort.fine and game.is_papers_game)
        while (self.queue or walks) and self.rounds_left > 0:
            start, by_newton = (self.queue or walks).popleft()
            self.progress(
                "Searching for equilibria", self.starts_tried, self.starts_tried + len(self.queue) + len(walks) + 1
            )
            self.starts_tried += 1
            try:
                self._explore(start, by_newton)
            except MarketError:  # a start where a market without a last resort cannot clear
                continue
        self.starts_left = len(self.queue) + len(walks)
        if not self.found:
            self._lower_regret()
        self.progress("Searching for equilibria", self.starts_tried, self.starts_tried)
        return self

    def near(self, start: Floats) -> Floats | None:
        """The first equilibrium that one start leads to."""
        self.queue = deque([(start, self.game.is_papers_game and self.effort.fine)])
        self.rough = self.game
        while self.queue and self.rounds_left > 0 and not self.found:
            with suppress(MarketError):
                self._explore(*self.queue.popleft())
        return next(iter(self.found), None)

    def _near(self, profile: Floats, points: list[Floats], distance: float) -> bool:
        return any(np.abs((profile - point) / self.game.scale).max() < distance for point in points)

    def _explore(self, profile: Floats, by_newton: bool) -> None:
        if by_newton:
            profile, stationary = self._stationary(self.rough, profile, self.stationary)
            if self._near(profile, self.stationary, self.same):
                return
            if stationary or not self.game.effort.fine:
                self.stationary.append(profile)
        trail: list[Floats] = []
        own_rounds: list[Floats] = []
        for turn in range(min(self.effort.rounds, self.rounds_left)):
            if self._near(profile, self.found, 0.02) or self._near(profile, self.visited, 0.01):
                break
            own_rounds.append(profile)
            self.rounds_left -= 1
            moves = self._round(self.rough, profile, self.game.players)
            if not moves:
                self._certify(profile)
                break
            self.misses += [profile] if turn == 0 else []
            if turn < 2 and self.game.is_papers_game and not self._near(moves[-1], [profile], 0.3):
                self.queue.extend((move, True) for move in {id(m): m for m in (moves[0], moves[-1])}.values())
            profile = moves[-1]
            back = [i for i, earlier in enumerate(trail) if self._near(profile, [earlier], 0.002)]
            trail += moves
            if back and not all(self._near(step, [profile], 0.02) for step in trail[back[-1] :]):
                self.cycle = self.cycle or trail[back[-1] + 1 :]
                self.misses += trail[back[-1] + 1 :]
                break
        else:
            self.misses.append(profile)
        self.visited += own_rounds

    def _stationary(self, game: Game, profile: Floats, known: list[Floats] | None) -> tuple[Floats, bool]:
        """A profile where no small move pays, and whether it got there. Without `known`, it stays near the start."""
        steps = self.effort.newton_steps // (2 if known is None else 1)
        if game.is_papers_game:
            return stationary_point(game, profile, steps, known)
        sizes: list[float] = []
        for step in range(2 * steps if self.effort.fine else steps // 2):
            before = profile
            for player in game.players:
                response = nearby_reply(game, player, profile, glance=known is not None and step == 0)
                if game.regret_ratio(response.payoff, response.gain) > (1e-5 if self.effort.fine else 0.2):
                    profile = self._moved(profile, player, response)
            for point in (point for point in known or () if self._near(profile, [point], self.same)):
                return point, True
            sizes.append(float(np.abs((profile - before) / game.scale).max(initial=0.0)))
            if sizes[-1] < (1e-3 if self.effort.fine else 0.05):
                return profile, True
            if step > 4 and min(sizes[-4:]) > 0.9 * min(sizes[:-4]):  # the moves have stopped shrinking
                break
        return profile, False

    def _round(self, game: Game, profile: Floats, players: list[Player], enough: float = 0.8) -> list[Floats]:
        """Each player in turn moves if it gains `enough` tolerances. Returns the profile after each move."""
        moves = []
        # On a large grid the few samples make the payoff bumpy, so only a long move means anything.
        shortest = 0.0 if game is self.game or game.effort.fine else self.same
        if shortest:
            responses(game, profile)  # in parallel, into the game's memory
        for player in players:
            response = reply_to(game, player, profile)
            far = (np.abs(response.action - player.own(profile)) >= shortest * player.own(game.scale)).any()
            if far and game.regret_ratio(response.payoff, response.gain) > enough:
                profile = self._moved(profile, player, response)
                moves.append(profile)
        return moves

    def _moved(self, profile: Floats, player: Player, response: Response) -> Floats:
        """All parts of a split producer move together, as far as makes each content when payoffs are parabolas."""
        parts, moved, levers = player.parts, profile.copy(), list(player.levers)
        step = (response.action - player.own(profile)) * 2 * parts / (parts + 1)
        moved[levers] = response.action if parts == 1 else profile[levers] + step
        return self.game.clip(moved)

    def _merge(self, profile: Floats) -> bool:
        """Whether the profile belongs to a known equilibrium: it is next to one, or the way there has no regret."""
        for i, known in enumerate(self.found):
            if self._near(profile, [known], self.same):
                return True
            between = 0.45 * profile + 0.55 * known  # off the middle, where a symmetric game can have a third one
            if self._same_saw(profile, known) or worst_ratio(self.rough, between) <= 1.5:
                self.extent[i] = max(self.extent[i], float(np.abs(profile - known).max()))
                return True
        return False

    def _same_saw(self, first: Floats, second: Floats) -> bool:
        """Whether two profiles differ only by a few of the teeth that single samples' price jumps cut in a payoff."""
        close = self.jumpy and not self.game.is_exact and self._near(first, [second], 0.3)
        return close and self._pattern(first) == self._pattern(second)

    def _pattern(self, profile: Floats) -> Pattern:
        return day_ahead_pattern(*self.game.market_at(profile))

    def _certify(self, profile: Floats) -> None:
        game = self.game
        if self._merge(profile):
            return
        polished, stationary = self._stationary(game, profile, None)
        if not game.effort.fine or (
            stationary and self._near(polished, [profile], 1.0) and worst_ratio(game, polished) <= 1
        ):
            profile = polished
        if not game.effort.fine and self._near(profile, self.checked, self.same):
            return
        self.checked.append(profile)
        if not self.effort.checks:
            self._propose(profile)
        restless: set[Player] = set()
        trail = [profile]
        for check in range(self.effort.checks):
            self.progress("Certifying", check, self.effort.checks)
            profile = trail[-1]
            movers = [
                k for k, reply in responses(game, profile).items() if game.regret_ratio(reply.payoff, reply.gain) > 1
            ]
            if not movers:
                self._propose(profile)
                break
            self.misses.append(profile)
            restless.update(movers)  # only they move, since a check of everyone is dear
            if check + 1 == self.effort.checks or not self._walk_on(trail, [k for k in game.players if k in restless]):
                break
        self.progress("Certifying", self.effort.checks, self.effort.checks)

    def _propose(self, profile: Floats) -> None:
        if not self._merge(profile):
            self.found.append(profile)
            self.extent.append(0.0)

    def _walk_on(self, trail: list[Floats], players: list[Player]) -> bool:
        """Add a few rounds on all the samples to the trail. Returns False if it has come round in a circle."""
        for _ in range(6):
            if not (moves := self._round(self.game, trail[-1], players)):
                break
            if self._near(moves[-1], trail[:-1], 0.002) and not self._near(moves[-1], trail[-1:], 0.02):
                return False
            trail.append(moves[-1])
        return True

    def _largest_regret(self, game: Game, profile: Floats) -> float:
        try:
            return max(response.gain for response in responses(game, game.clip(profile)).values())
        except MarketError:
            return np.inf

    def _lower_regret(self) -> None:
        """With no equilibrium found, minimise regret itself. That also finds one that best responses circle."""
        from scipy.optimize import minimize

        rough, scale = self.rough, self.game.scale
        self.progress("Lowering the regret", 0, 1)
        tried = (
            self.misses[-self.effort.rounds :] + self.misses[:2] + ([np.mean(self.cycle, axis=0)] if self.cycle else [])
        )
        best = min(tried, key=lambda profile: self._largest_regret(rough, profile))
        if len(rough.roster.levers) <= 4 and self.effort.spread_starts:
            simplex = best + np.vstack([np.zeros(len(best)), np.diag(scale)])
            options = {
                "initial_simplex": simplex,
                "maxfev": self.effort.total_rounds // (2 if rough.is_papers_game else 6),
                "xatol": 1e-3,
                "fatol": 1e-3,
            }
            lowered = minimize(lambda p: self._largest_regret(rough, p), best, method="Nelder-Mead", options=options)
            best = self.game.clip(lowered.x)
        self.closest = best
        if worst_ratio(self.game, best) <= 1:
            self.found, self.extent = [best], [0.0]
        elif self.game.effort.fine and worst_ratio(self.game, best) <= 20:
            self._certify(best)
        self.progress("Lowering the regret", 1, 1)
