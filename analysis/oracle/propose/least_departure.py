"""Of the profiles with one outcome, the nearest to truthful play that still leaves nobody a reason to move."""

from collections.abc import Iterator

from ....agents.game.payoffs import Game
from ....agents.game.players import Player
from ....agents.game.search.departure import least_departure as nearest_action
from ....agents.game.search.trials import Trials
from ....agents.game.situation import Situation
from ....iso.arrays import Floats
from ..budget import Budget
from ..mixes import Mixes, distance, likeliest, pure
from ..verify.deviation import deviations, worst
from .best_response_iteration import WORTH_MOVING
from .proposal import Proposal

UNMOVED = 1e-3  # scales


def least_departure(game: Game, start: Mixes, budget: Budget) -> Iterator[Proposal]:
    """An idle plant's mark-up may be what keeps a rival from moving, so each step is checked. First all try at once."""

    def nearer(profile: Floats, players: list[Player]) -> Floats:
        for player in players:
            others, own = player.without(profile), player.own(profile)
            trials = Trials(game, Situation.of(player, others, own), budget.proposers_scope(player))
            profile = player.joining(others, nearest_action(trials, own))
        return profile

    profile, firms = likeliest(game, start), [player for player in game.players if not player.is_lone_producer]
    for players in [firms, *([firm] for firm in firms if len(firms) > 1)]:
        if distance(game, moved := nearer(profile, players), profile) < UNMOVED:
            continue
        if (ratio := worst(deviations(game, pure(game, moved), budget.proposers_scope))) <= WORTH_MOVING:
            profile = moved
            yield Proposal(pure(game, profile), ratio)
            if players is firms:
                return
