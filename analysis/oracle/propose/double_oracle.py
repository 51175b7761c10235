"""The double oracle: solve the game on a few actions for each player, add the best responses, and repeat."""

from collections.abc import Iterator
from itertools import product
from math import prod

import numpy as np

from ....agents.game.payoffs import Game
from ....agents.game.players import Mix, Player
from ....agents.game.search.trials import earnings
from ....agents.game.table import profiles_of
from ....iso.arrays import Floats
from ..budget import Budget
from ..mixes import Mixes, on_steps, outcome_count
from ..verify.deviation import Deviations, deviations, worst
from . import finite_game
from .proposal import Proposal

Action = tuple[float, ...]
GOAL, FINE_GOAL = 0.3, 0.003  # tolerances; the second makes the probabilities right to two digits
PATIENCE = 25  # rounds in which the regret does not fall by a fifth
MOST_CELLS = 1_000  # of the finite game
MOST_OUTCOMES = 256  # of a proposal, since the verifier clears real time for each
HAIR, CREEPS = 1e-3, 3  # scales, and how many steps of no more than that come before a leap
NEIGHBOURS = (1.0, 0.3, 0.1, 0.01)  # scales within which actions may be merged, tried widest first


def double_oracle(game: Game, start: Mixes, budget: Budget) -> Iterator[Proposal]:
    """Yields each profile that has less regret than those before."""
    effort, menus = budget.effort, _Menus(game, start)
    goal = FINE_GOAL if effort.fine and not game.sample.is_fresh else GOAL
    mixes, best, improved = start, Proposal(start, np.inf), 0
    for done in range(effort.mixed_rounds + 1):
        budget.progress("Searching mixed equilibria", done, effort.mixed_rounds + 1)
        found = deviations(game, mixes, budget.proposers_scope)
        for player, one in found.items():
            budget.met.add(player, one.tried[one.best])
        if worst(found) < best.ratio and outcome_count(mixes) <= MOST_OUTCOMES:
            improved = done if worst(found) < 0.8 * best.ratio else improved
            yield (best := Proposal(mixes, worst(found)))
        if best.ratio <= goal or done == min(effort.mixed_rounds, improved + PATIENCE):
            break
        if not menus.extend(found, mixes, goal) and done:  # the start's probabilities may be for other samples
            break
        budget.mixed_rounds += 1
        mixes = menus.solve(mixes, goal)
    if not game.roster.is_finite:  # steps are far apart already
        yield from _simplified(game, best, max(best.ratio, min(4 * goal, 0.5)), budget)
    budget.progress("Searching mixed equilibria", 1, 1)


def blend(game: Game, first: Mixes, second: Mixes) -> Mixes:
    """An equilibrium among two profiles' actions alone, in which players mix if they can."""
    menus = {player: np.unique(np.vstack([first[player].actions, second[player].actions]), axis=0) for player in first}
    both = {player: Mix(menu, np.full(len(menu), 1 / len(menu))) for player, menu in menus.items()}
    return _Menus(game, both).solve(both, FINE_GOAL, pure_first=False)


class _Menus:
    """Each player's actions in the finite game, with the round in which each was last played."""

    def __init__(self, game: Game, start: Mixes) -> None:
        self.game, self.players, self.round = game, game.players, 0
        self.last_played = {p: dict.fromkeys(map(tuple, start[p].actions.tolist()), 0) for p in self.players}
        self._creeps = dict.fromkeys(self.players, 0)
        self._paid: dict[tuple[Action, ...], Floats] = {}

    def extend(self, found: Deviations, mixes: Mixes, goal: float) -> bool:
        """Add the best responses that gain enough, the keenest first, while there is room. Returns if any was new."""
        self.round += 1
        added = False
        for player in sorted(self.players, key=lambda player: -found[player].ratio):
            action, menu = tuple(found[player].tried[found[player].best].tolist()), self.last_played[player]
            if found[player].ratio > max(goal / 2, worst(found) / 5) and action not in menu:
                has_steps = self.game.roster.steps[list(player.levers)].any()
                leap = self._leap(player, action) if found[player].ratio > 1 and not has_steps else None
                menu |= dict.fromkeys(filter(None, (action, leap)), self.round)
                if self._make_room(mixes) or not added:
                    added = True
                else:
                    del menu[action]
        return added

    def _leap(self, player: Player, action: Action) -> Action | None:
        """Rivals at a price jump outbid each other by a hair. One who keeps at it also tries ever longer steps."""
        scale = player.own(self.game.scale)
        steps = (action - np.array(list(self.last_played[player]))) / scale
        step = steps[np.abs(steps).max(axis=1).argmin()]
        self._creeps[player] += np.abs(step).max() <= HAIR
        if np.abs(step).max() > HAIR or self._creeps[player] < CREEPS:
            return None
        length = min(HAIR * 3 ** (self._creeps[player] + 1 - CREEPS), 1.0) / np.abs(step).max()
        low, high = player.own(self.game.roster.low), player.own(self.game.roster.high)
        return tuple(np.clip(action + length * step * scale, low, high).tolist())

    def _make_room(self, mixes: Mixes) -> bool:
        """Actions that are not played leave, the oldest first."""
        while prod(map(len, self.last_played.values())) > MOST_CELLS:
            idle = [
                (when, i, action)
                for i, player in enumerate(self.players)
                for action, when in self.last_played[player].items()
                if when < self.round and list(action) not in mixes[player].actions.tolist()
            ]
            if not idle:
                return False
            _, i, action = min(idle)
            del self.last_played[self.players[i]][action]
        return True

    def _table(self, menus: list[list[Action]]) -> Floats:
        """Cells × players."""
        game, cells = self.game, list(product(*menus))
        if game.roster.is_finite and not game.is_exact:  # then only those with a choice are worth the samples
            profiles, table = profiles_of(game, list(map(np.array, menus))), np.zeros((len(cells), len(menus)))
            for i, player in ((i, p) for i, p in enumerate(self.players) if len(self.last_played[p]) > 1):
                earned = earnings(game, player, player.without(profiles), profiles[:, player.levers])
                table[:, i] = earned.blocks @ game.sample.block_shares
            return table
        if new := [cell for cell in cells if cell not in self._paid]:
            profiles = game.truthful[None].repeat(len(new), axis=0)
            profiles[:, [k for player in self.players for k in player.levers]] = [sum(cell, ()) for cell in new]
            self._paid |= zip(new, game.payoffs(profiles), strict=True)
        return np.array([self._paid[cell] for cell in cells])

    def _mean_payoffs(self, mixes: Mixes) -> Floats:
        table = self._table([list(map(tuple, mixes[player].actions.tolist())) for player in self.players])
        return np.asarray([prod(cell) for cell in product(*(mixes[p].probabilities for p in self.players))] @ table)

    def solve(self, near: Mixes, goal: float, pure_first: bool = True) -> Mixes:
        menus = [list(self.last_played[player]) for player in self.players]
        table = self._table(menus)
        table = table / [self.game.tolerance(payoff) for payoff in self._mean_payoffs(near)]
        start = []
        for player, menu in zip(self.players, menus, strict=True):
            known = dict(zip(map(tuple, near[player].actions.tolist()), near[player].probabilities, strict=True))
            start.append(0.8 * np.array([known.get(action, 0.0) for action in menu]) + 0.2 / len(menu))
        solved = finite_game.solve(table.T.reshape(len(menus), *map(len, menus)), start, goal / 4, pure_first)
        mixes = {}
        for player, menu, chances in zip(self.players, menus, solved, strict=True):
            played = np.flatnonzero(chances)
            self.last_played[player] |= {menu[i]: self.round for i in played}
            mixes[player] = Mix(np.array(menu)[played], chances[played])
        return mixes


def _simplified(game: Game, best: Proposal, allowed: float, budget: Budget) -> Iterator[Proposal]:
    """Merge neighbouring actions, and drop rare ones, wherever that leaves no more regret than is `allowed`."""
    mixes = best.mixes
    everyone: list[Player | None] = [None]
    for player in everyone + game.players:
        sizes = [[len(mix.actions) for mix in mixes.values()]]
        for width in NEIGHBOURS:
            simpler = {
                p: _merged(mix, width * p.own(game.scale), 0.01 * width) if player in (None, p) else mix
                for p, mix in mixes.items()
            }
            simpler = on_steps(game, simpler)
            if (size := [len(mix.actions) for mix in simpler.values()]) in sizes:
                continue
            sizes.append(size)
            if worst(deviations(game, simpler, budget.proposers_scope)) <= allowed:
                mixes = simpler
                yield Proposal(mixes, best.ratio)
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
