"""What a proposer yields."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from ....agents.game.payoffs import Game
from ....iso import MarketError
from ....iso.arrays import Floats
from ..budget import Budget
from ..mixes import Mixes


class Proposal(NamedTuple):
    mixes: Mixes
    ratio: float  # the largest regret that its proposer believes it has, in tolerances
    cycle: Sequence[Floats] = ()  # the profiles that best responses go round from here, if they do


Proposer = Callable[[Game, Mixes, Budget], Iterator[Proposal]]


def best_of(proposer: Proposer, game: Game, start: Mixes, budget: Budget) -> Proposal | None:
    """The last of its proposals with the least regret, by the time that it ends or is stopped."""
    best = None
    with budget.until_stopped(), suppress(MarketError):  # a market without a last resort may not clear on the way
        budget.proposers_clock.check()
        for proposal in proposer(game, start, budget):
            if best is None or proposal.ratio <= best.ratio:
                best = proposal
    return best
