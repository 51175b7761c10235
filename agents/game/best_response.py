"""A player's best action over its whole box. The verifier, the proposers, the scores and the agents all ask here."""

from ...iso.arrays import Floats
from .clock import Clock
from .day.payoffs import DayGame
from .effort import everyday_effort
from .payoffs import Game
from .players import Player
from .response import Response, Scope
from .search.box import search_box
from .search.commitment import CommitmentSearch
from .search.day import search_day
from .search.enumeration import can_enumerate, enumerate_actions
from .search.proof import can_prove, exact_response, reply_at_forecast
from .situation import Situation

REMEMBERED_BYTES = 50_000  # about what a response takes


def best_response(
    game: Game, player: Player, others: Floats, own: Floats, weights: Floats | None = None, scope: Scope | None = None
) -> Response:
    """The best reply of a player, now at `own`, to `others`, which is a profile without it: `Player.without`.

    `others` may be several profiles, with `weights`: the reply then maximises the mean payoff over them.
    """
    situation = Situation.of(player, others, own, weights)
    if scope is None:
        return game.remembered(situation.key, lambda: _searched(game, situation, Scope(everyday_effort(game.period))))
    if scope.proves and not game.is_day:  # a day's search proves what it can in any case
        return _strongest(game, situation, scope)
    key = situation.key, scope.effort, scope.within, None if scope.hints is None else scope.hints.tobytes()
    return game.remembered(key, lambda: _searched(game, situation, scope), REMEMBERED_BYTES)


def _strongest(game: Game, situation: Situation, scope: Scope) -> Response:
    """A proof where the game admits one and its bound closes. Otherwise a search, from what the program found."""
    if not situation.player.generators or can_enumerate(game, situation):
        return _searched(game, situation, scope)
    if not can_prove(game, situation):
        return _searched(game, situation, scope.with_hints(reply_at_forecast(game, situation, scope)))
    exact = exact_response(game, situation, scope)
    if exact.search_error <= game.tolerance(exact.payoff):
        return exact
    searched = _searched(game, situation, scope.with_hints(exact.action[None])._replace(clock=Clock()))
    return searched._replace(bound=exact.bound if exact.bound is not None and exact.bound >= searched.payoff else None)


def _searched(game: Game, situation: Situation, scope: Scope) -> Response:
    if isinstance(game, DayGame):
        return search_day(game, situation, scope)
    if can_enumerate(game, situation):
        return enumerate_actions(game, situation, scope)
    if _can_trace(game, situation.player):
        return CommitmentSearch(game, situation, scope).run()
    return search_box(game, situation, scope)


def _can_trace(game: Game, player: Player) -> bool:
    """Whether its payoff follows from tracing the day-ahead prices over its range of commitments."""
    if not (player.is_lone_producer and game.market.settlement.is_linear):
        return False
    if not game.market.day_ahead_problem.rules.supported:  # as with reserves
        return False
    if game.period.mitigation and game.period.levers:  # its commitment may decide whose offers are mitigated
        return False
    contracts = game.contracts_of(player)
    return not (contracts and len(contracts.metered_generators))


def reply_to(game: Game, player: Player, profile: Floats, scope: Scope | None = None) -> Response:
    return best_response(game, player, player.without(profile), player.own(profile), scope=scope)
