"""Mixed equilibria by a double oracle: solve the game on a few actions each, add the best responses, and repeat."""

from itertools import product
from math import prod

import numpy as np

from ...agents.game.payoffs import Game
from ...agents.game.players import Mix, Player
from ...iso import MarketError
from ...iso.arrays import Floats
from ..progress import Progress, quiet
from . import finite_game
from .standing import Mixes, Standing, outcome_count, standings, worst

Action = tuple[float, ...]
NEIGHBOURS = (1.0, 0.3, 0.1, 0.01)  # scales within which actions may be merged, tried widest first
HAIR = 1e-3  # scales
MOST_HELD_OUTCOMES = 256  # a held game's are cheap, but the certificate clears real time for each


class MixedSearch:
    """`best` is the profile with the least regret so far, and `ratio` that regret in tolerances.

    It stops at a ratio of `goal`. A finite game has at most `cells` outcomes: unused actions leave, oldest first.
    """

    def __init__(self, game: Game, start: Mixes, goal: float, cells: int, progress: Progress = quiet) -> None:
        self.game, self.goal, self.cells, self.progress = game, goal, cells, progress
        self.players, self.base = game.players, game.truthful
        self.last_used = {p: dict.fromkeys(map(tuple, start[p].actions.tolist()), 0) for p in self.players}
        self.paid: dict[tuple[Action, ...], list[float]] = {}
        self.current = self.best = start
        self.creeps = dict.fromkeys(self.players, 0)
        self.ratio, self.rounds, self.improved = np.inf, 0, 0

    def run(self, rounds: int) -> Mixes:
        patience = rounds if self.game.holds_real_time else 10  # rounds without progress; a held game's are cheap
        crowded = 0
        try:
            for self.rounds in range(1, rounds + 2):
                self.progress("Searching mixed equilibria", self.rounds - 1, rounds + 1)
                found = self._judge(self.current)
                if (
                    self.ratio <= self.goal
                    or self.rounds > min(rounds, self.improved + patience)
                    or not self._extend(found)
                ):
                    break
                self.current = self._solve(found)
                crowded = crowded + 1 if self._is_crowded(self.current) else 0
                if crowded == 3:
                    break
            self._simplify()
        except MarketError:  # two best responses together, in a market without a last resort
            pass
        self.progress("Searching mixed equilibria", rounds + 1, rounds + 1)
        return self.best

    def blended(self) -> Mixes:
        """An equilibrium among the starting actions alone, in which players mix if they can."""
        return self._solve(standings(self.game, self.current), pure_first=False)

    def _is_crowded(self, mixes: Mixes) -> bool:
        return self.game.holds_real_time and outcome_count(mixes) > MOST_HELD_OUTCOMES

    def _judge(self, mixes: Mixes) -> dict[Player, Standing]:
        found = standings(self.game, mixes)
        if worst(found) < self.ratio and not self._is_crowded(mixes):
            self.improved = self.rounds if worst(found) < 0.8 * self.ratio else self.improved
            self.best, self.ratio = mixes, worst(found)
        return found

    def _extend(self, found: dict[Player, Standing]) -> bool:
        """Add the best responses that gain enough, the keenest first, while there is room. Returns if any was new."""
        added = False
        for player in sorted(self.players, key=lambda player: -found[player].ratio):
            action = tuple(found[player].tried[found[player].best].tolist())
            if found[player].ratio > max(self.goal / 2, worst(found) / 5):
                is_new = action not in self.last_used[player]
                leap = self._leap(player, action) if is_new and found[player].ratio > 1 else None
                self.last_used[player][action] = self.rounds
                if leap:
                    self.last_used[player][leap] = self.rounds
                if self._make_room() or not added:
                    added |= is_new
                elif is_new:
                    del self.last_used[player][action]
        return added

    def _leap(self, player: Player, action: Action) -> Action | None:
        """Rivals at a price jump outbid each other by a hair. One who keeps at it also tries a longer step."""
        steps = (action - np.array(list(self.last_used[player]))) / player.own(self.game.scale)
        step = steps[np.abs(steps).max(axis=1).argmin()]
        if np.abs(step).max() > HAIR or not self.game.holds_real_time:  # only there is a further action cheap
            return None
        self.creeps[player] += 1
        if self.creeps[player] < 3:
            return None
        length = min(HAIR * 3 ** (self.creeps[player] - 2), 1.0) / np.abs(step).max()
        profile = player.joining(player.without(self.base), action + length * step * player.own(self.game.scale))
        return tuple(player.own(self.game.clip(profile)).tolist())

    def _make_room(self) -> bool:
        while prod(map(len, self.last_used.values())) > self.cells:
            idle = [
                (when, i, action)
                for i, player in enumerate(self.players)
                for action, when in self.last_used[player].items()
                if when < self.rounds and list(action) not in self.current[player].actions.tolist()
            ]
            if not idle:
                return False
            _, i, action = min(idle)
            del self.last_used[self.players[i]][action]
        return True

    def _payoffs(self, actions: tuple[Action, ...]) -> list[float]:
        if actions not in self.paid:
            profile = self.base.copy()
            profile[[k for player in self.players for k in player.levers]] = np.concatenate(actions)
            self.paid[actions] = self.game.payoffs(profile)
        return self.paid[actions]

    def _solve(self, found: dict[Player, Standing], pure_first: bool = True) -> Mixes:
        menus = [list(self.last_used[player]) for player in self.players]
        table = np.array([self._payoffs(actions) for actions in product(*menus)])
        table /= [found[player].tolerance for player in self.players]
        start = []
        for player, menu in zip(self.players, menus, strict=True):
            mix = self.current[player]
            known = dict(zip(map(tuple, mix.actions.tolist()), mix.probabilities, strict=True))
            start.append(0.8 * np.array([known.get(action, 0.0) for action in menu]) + 0.2 / len(menu))
        solved = finite_game.solve(table.T.reshape(len(menus), *map(len, menus)), start, self.goal / 4, pure_first)
        mixes = {}
        for player, menu, chances in zip(self.players, menus, solved, strict=True):
            used = np.flatnonzero(chances)
            self.last_used[player] |= {menu[i]: self.rounds for i in used}
            mixes[player] = Mix(np.array(menu)[used], chances[used])
        return mixes

    def _simplify(self) -> None:
        """Merge neighbouring actions, and drop rare ones, wherever that leaves the regret as good."""
        allowed = max(self.ratio, min(4 * self.goal, 0.5), 0.02)
        for player in [None, *self.players]:
            tried = []
            for width in NEIGHBOURS:
                simpler = {
                    p: _merged(mix, width * p.own(self.game.scale), 0.01 * width) if player in (None, p) else mix
                    for p, mix in self.best.items()
                }
                size = [len(mix.actions) for mix in simpler.values()]
                if size in tried or size == [len(mix.actions) for mix in self.best.values()]:
                    continue
                tried.append(size)
                if (ratio := worst(standings(self.game, simpler))) <= allowed:
                    self.best, self.ratio = simpler, ratio
                    break


def _merged(mix: Mix, width: Floats, rare: float) -> Mix:
    """Each action takes in the less likely ones within `width` of it, and moves to their mean."""
    left, actions, chances = mix.probabilities.copy(), [], []
    while left.max() > 0:
        taken = left * (np.abs(mix.actions - mix.actions[left.argmax()]) <= width).all(axis=1)
        if taken.sum() > rare:
            inside = mix.actions[taken > 0]
            actions.append(np.clip(taken @ mix.actions / taken.sum(), inside.min(axis=0), inside.max(axis=0)))
            chances.append(taken.sum())
        left -= taken
    return Mix(np.array(actions), np.array(chances) / sum(chances))
