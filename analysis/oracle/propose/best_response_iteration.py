"""Best-response iteration, or diagonalisation: the players take turns to move to their best responses."""

from collections.abc import Iterator

from ....agents.game.best_response import reply_to
from ....agents.game.payoffs import Game
from ....agents.game.players import Player
from ....iso.arrays import Floats
from ..budget import Budget
from ..mixes import Mixes, distance, likeliest, pure
from .proposal import Proposal

WORTH_MOVING = 0.3  # tolerances; it leaves the rest for what the verifier's samples and search will add
WORTH_REFINING = 1e-5
RETURNED, MOVED = 0.002, 0.02  # scales: a cycle comes back to within the first, from beyond the second


def best_response_iteration(game: Game, start: Mixes, budget: Budget) -> Iterator[Proposal]:
    return _iterate(game, likeliest(game, start), budget, budget.effort.rounds, WORTH_MOVING)


def refinement(game: Game, start: Mixes, budget: Budget) -> Iterator[Proposal]:
    """Goes on well inside the tolerance, so that the actions are right to several digits."""
    return _iterate(game, likeliest(game, start), budget, budget.effort.checks, WORTH_REFINING)


def _iterate(game: Game, profile: Floats, budget: Budget, rounds: int, worth: float) -> Iterator[Proposal]:
    """After each round, the profile with the largest gain that was met on the way to it."""
    path = [profile]
    gains = dict.fromkeys(game.players, 0.0)
    unmoved = 0  # players in a row; when all have stayed, the profile is settled
    for _ in range(rounds):
        budget.rounds += 1
        before = len(path)
        for player in game.players:
            reply = reply_to(game, player, path[-1], budget.proposers_scope(player))
            budget.met.add(player, reply.action)
            gains[player], unmoved = reply.gain / game.tolerance(reply.payoff - reply.gain), unmoved + 1
            if gains[player] > worth:
                path.append(_moved(game, path[-1], player, reply.action))
                unmoved = int(player.parts == 1)
            if unmoved == len(game.players):
                yield Proposal(pure(game, path[-1]), min(max(gains.values()), worth))
                return
        cycle = _cycle(game, path, before)
        yield Proposal(pure(game, path[-1]), max(gains.values(), default=0.0), cycle)
        if cycle or not game.players:
            return


def _moved(game: Game, profile: Floats, player: Player, action: Floats) -> Floats:
    """All parts of a split producer move together, as far as makes each content when payoffs are parabolas."""
    parts, moved, levers = player.parts, profile.copy(), list(player.levers)
    step = (action - player.own(profile)) * 2 * parts / (parts + 1)
    moved[levers] = action if parts == 1 else profile[levers] + step
    return game.clip(moved)


def _cycle(game: Game, path: list[Floats], before: int) -> list[Floats]:
    """The end of the path, if it has come back to one of its first `before` profiles."""
    visits = [i for i in range(before) if distance(game, path[i], path[-1]) < RETURNED]
    loop = path[visits[-1] + 1 :] if visits else []
    return loop if any(distance(game, step, path[-1]) > MOVED for step in loop) else []
