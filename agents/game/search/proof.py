"""The bilevel program's best response: exact where it can state the game, and elsewhere a place to start from."""

import math
from dataclasses import replace

import numpy as np

from ....iso import Lever, Offer
from ....iso.arrays import Floats
from ....iso.bilevel import best_reply, can_state
from ....iso.settlement import STANDARD
from ..clock import Clock
from ..effort import affords_proof
from ..payoffs import Game
from ..players import Player
from ..response import Response, Scope
from ..situation import Situation
from .departure import least_departure
from .trials import Trials

GAP = 0.05  # of the tolerance: how near the bound must come to a payoff that the market pays
LEAST_GAP = 0.005  # $, so that a bound also holds for payoffs that are quoted in cents
PROOF_NODES, START_NODES = 40, 4  # of branch and bound, for each of the effort's `nodes`


def can_prove(game: Game, situation: Situation) -> bool:
    player, period = situation.player, game.period
    if not game.is_exact or len(game.outputs) > 1 or not affords_proof(period, len(situation.others)):
        return False
    farms = list(player.producers)
    levers, ranges = list(_levers(game, player).values()), (period.low[farms], period.high[farms])
    if any(map(period.bidding.may_switch_off, levers)):  # the program keeps every unit at its `min` or above
        return False
    if period.mitigation or _may_be_capped(game, situation):
        return False
    return bool(levers) and can_state(game.market, levers, player.generators, farms, ranges)


def _may_be_capped(game: Game, situation: Situation) -> bool:
    """The levers that the program knows offer the most MW, and the dearest, at the top of their ranges."""
    if game.period.offer_cap is None:
        return False
    profile, levers = game.truthful, [k for k in situation.player.levers if k >= len(game.period.producers)]
    profile[levers] = game.roster.high[levers]
    cuts = game.market_at(profile)[0].cuts
    return cuts is not None and bool(cuts.capped[list(situation.player.generators)].any())


def exact_response(game: Game, situation: Situation, scope: Scope) -> Response:
    """With a bound, if the program finds one. Its `search_error` is what is left between the two."""
    player, period = situation.player, game.period
    trials = Trials(game, situation, scope._replace(clock=Clock()))  # the program keeps to the time by itself
    if scope.hints is not None:
        trials.payoffs(scope.hints)
    levers, farms = _levers(game, player), list(player.producers)
    markets = (game.market_at(profile) for profile in _before_levers(game, situation))
    reply = best_reply(
        [(chance, *market, game.outputs[0]) for chance, market in zip(situation.chances, markets, strict=True)],
        list(levers.values()),
        player.generators,
        farms,
        (period.low[farms], period.high[farms]),
        gap=max(GAP * game.tolerance(trials.best_payoff), LEAST_GAP),
        incumbent=trials.best_payoff,
        nodes=PROOF_NODES * scope.effort.nodes,
        seconds=_seconds(scope),
        name=player.name,
    )
    if len(reply.actions):
        trials.payoffs(_actions(trials.best, list(levers), reply.actions[:, len(farms) :]))
    action = least_departure(trials, trials.best) if trials.has_gain else situation.own
    bound = reply.bound if trials.best_payoff <= reply.bound < math.inf else None
    return trials.response(action, math.inf if bound is None else bound - trials.best_payoff, bound)


def reply_at_forecast(game: Game, situation: Situation, scope: Scope) -> Floats:
    """The best offers if there were only a day-ahead market that pays the LMPs, a row each.

    There are none for a single lever, whose whole range one line covers.
    """
    player, period = situation.player, game.period
    generators = [g for g in player.generators if period.offers[g].market != "rt"]
    profile = _before_levers(game, situation)[situation.chances.argmax()]
    submitted = period.bidding.offers(period.offers, profile[game.roster.offer_levers])
    market = replace(period, settlement=STANDARD).build_market(
        _day_ahead_only(submitted), _day_ahead_only(period.offers)
    )
    levers = {i: x for i, x in _levers(game, player).items() if can_state(market, [x], generators, ())}
    if len(levers) < 2:
        return np.zeros((0, len(player.levers)))
    commitments, nothing = profile[game.roster.commitments], np.zeros(0)
    reply = best_reply(
        [(1.0, market, commitments, commitments)],
        list(levers.values()),
        generators,
        (),
        (nothing, nothing),
        gap=game.tolerance(game.payoff(player, profile)),
        incumbent=-math.inf,
        nodes=START_NODES * scope.effort.nodes,
        seconds=_seconds(scope),
        name=player.name,
    )
    return _actions(player.own(profile), list(levers), reply.actions)


def _levers(game: Game, player: Player) -> dict[int, Lever]:
    """Those on its generators, by their place in its action."""
    first = len(game.period.producers)
    return {i: game.period.levers[k - first] for i, k in enumerate(player.levers) if k >= first}


def _before_levers(game: Game, situation: Situation) -> Floats:
    """The others' profiles, with the player's offers left as they are."""
    player, own = situation.player, situation.own.copy()
    places = list(_levers(game, player))
    own[places] = player.own(game.roster.truthful)[places]
    return player.joining(situation.others, own)


def _actions(base: Floats, places: list[int], values: Floats) -> Floats:
    actions = base[None].repeat(len(values), axis=0)
    actions[:, places] = values
    return actions


def _day_ahead_only(offers: tuple[Offer, ...]) -> list[Offer]:
    return [offer._replace(market="da") if offer.market == "both" else offer for offer in offers]


def _seconds(scope: Scope) -> float | None:
    return left if (left := scope.clock.seconds_left) < math.inf else None
