"""Mixed equilibria that spread over a whole range of prices, as where rivals undercut each other.

Adding best responses gets nowhere there, since each is a hair below the last. So the game is solved on an even lattice
of prices instead, which then closes in on the range that is played. The players' lattices interleave, so that no two
equal plants tie.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ....agents.game.payoffs import Game
from ....agents.game.players import Mix, Player
from ....iso.arrays import Floats
from ....iso.levers.markup import Markup
from ..budget import Budget
from ..mixes import Mixes, likeliest
from ..verify.deviation import deviations, worst
from . import finite_game
from .proposal import Proposal

SHARES = (1 / 8, 1 / 8, 1 / 4, 1)  # of the cells, in each pass
EXACT_CELLS, SAMPLED_CELLS = 2_000, 400
FEWEST_POINTS = 4

Range = tuple[float, float]  # from 0 at the low end of a player's prices to 1 at the high end


def lattice(game: Game, start: Mixes, budget: Budget) -> Iterator[Proposal]:
    """A player's prices rise and fall together. Every other lever begins as in `start`, and follows best responses.

    It proposes nothing if fewer than two players set prices, or so many that the lattice would tell nothing.
    """
    roster, cells = game.roster, EXACT_CELLS if game.is_exact else SAMPLED_CELLS
    is_price = (np.array(roster.units) == Markup.unit) & (roster.low < roster.high)
    rivals = [player for player in game.players if is_price[list(player.levers)].any()]
    if len(rivals) < 2 or cells ** (1 / len(rivals)) < FEWEST_POINTS or not budget.effort.fine or game.is_day:
        return
    ranges, fixed = dict.fromkeys(rivals, (0.0, 1.0)), likeliest(game, start)
    for done, share in enumerate(SHARES, 1):
        points = max(int((cells * share) ** (1 / len(rivals))), FEWEST_POINTS)
        steps = {p: _lattice(ranges[p], points, place / len(rivals)) for place, p in enumerate(rivals)}
        low, high = np.where(is_price, roster.low, fixed), np.where(is_price, roster.high, fixed)
        menus = {p: (low + steps.get(p, np.zeros(1))[:, None] * (high - low))[:, p.levers] for p in game.players}
        chances = _solve(game, menus)
        mixes = {p: Mix(menus[p][own > 0], own[own > 0]) for p, own in chances.items()}
        found = deviations(game, mixes, budget.proposers_scope)
        budget.progress("Searching a lattice of prices", done, len(SHARES))
        yield Proposal(mixes, worst(found))
        ranges = _closer({p: steps[p][chances[p] > 0] for p in rivals}, ranges, points)
        for player, one in found.items():
            fixed[list(player.levers)] = one.reply.action


def _lattice(span: Range, points: int, shift: float) -> Floats:
    """Even steps from the top down, `shift` of a step below it."""
    low, high = span
    return np.asarray(high - (np.arange(points) + shift) / (points - 0.5) * (high - low)).clip(low, high)


def _closer(played: dict[Player, Floats], ranges: dict[Player, Range], points: int) -> dict[Player, Range]:
    """A step around what was played. Ranges that nearly agree become one, or their lattices would not interleave."""
    step = max(high - low for low, high in ranges.values()) / points
    ends = {p: np.clip([own.min() - step, own.max() + step], 0.0, 1.0) for p, own in played.items()}
    alike = {p: [other for other in ends.values() if np.abs(other - own).max() < 3 * step] for p, own in ends.items()}
    return {p: (float(np.min(near)), float(np.max(near))) for p, near in alike.items()}


def _solve(game: Game, menus: dict[Player, Floats]) -> dict[Player, Floats]:
    cells = [np.concatenate(actions) for actions in product(*menus.values())]
    profiles = game.truthful[None].repeat(len(cells), axis=0)
    profiles[:, [k for player in menus for k in player.levers]] = cells
    paid = game.payoffs(profiles)
    sizes, tolerances = [len(menu) for menu in menus.values()], list(map(game.tolerance, np.mean(paid, axis=0)))
    table = (paid / tolerances).T.reshape(len(sizes), *sizes)
    return dict(zip(menus, finite_game.solve(table, [np.full(size, 1 / size) for size in sizes], 0.25), strict=True))
