"""The hourly offers that hold a player's stores to the schedule that pays it best."""

import math

import numpy as np

from ....iso.arrays import Floats
from ....iso.bilevel.store import Holding, best_schedule
from ....iso.levers.storage import StoreOffered
from ..day.payoffs import DayGame
from ..players import Player
from .proof import GAP, LEAST_GAP, START_NODES
from .trials import Trials

HAIR = 1e-4  # MW that are left unoffered, so that a price is on the better side of a step


def best_schedules(trials: Trials) -> tuple[Floats, float | None]:
    """Actions to try, a row each, and a bound on the payoff where the program states the whole game.

    Each store in turn is scheduled against the hours' residual supply, with on and off and the other stores fixed.
    """
    game, (player, others, chances, own) = trials.game, trials.situation
    assert isinstance(game, DayGame)
    levers, action = _hourly_offers(game, player), trials.best.copy()
    if not levers or not game.market.day_ahead_problem.rules.supported:
        return np.zeros((0, len(own))), None
    profile, day = player.joining(others[chances.argmax()], action), game.markets.day
    hours, values = game.hours(profile), game.roster.spread(profile)
    markets, holds = day.submitted(game.markets.markets, values), [hour.market.hold for hour in hours]
    outputs = np.array([hold.storage_output for hold in holds if hold])
    outputs[:, list(levers)], bound = 0.0, math.inf
    nodes = START_NODES * trials.scope.effort.nodes + 1
    for s in [*levers] * min(len(levers), 2):
        outputs[:, s] = 0.0
        held = [
            market.holding(hold.without_ramps()._replace(storage_output=given, storage_cost=0 * given))
            for market, hold, given in zip(markets, holds, outputs, strict=True)
            if hold
        ]
        holding = Holding(day.joining.storage[s], day.before.level[s], trials.high[levers[s]], player)
        gap = max(GAP * game.tolerance(trials.best_payoff), LEAST_GAP)
        trials.scope.clock.check()
        if (found := best_schedule(holding, held, [hour.commitments for hour in hours], gap, nodes)) is None:
            return np.zeros((0, len(own))), None
        outputs[:, s], action[levers[s]], bound = found.output, found.power, found.bound
    shy = action.copy()
    shy[np.concatenate(list(levers.values()))] -= HAIR
    is_whole = len(others) == 1 and _is_whole_game(game, player)
    return np.array([action, shy]), bound if is_whole and bound < math.inf else None


def _hourly_offers(game: DayGame, player: Player) -> dict[int, list[int]]:
    """For each of its stores whose power it offers hour by hour, those levers' places in its action."""
    names, found = [store.name for store in game.markets.day.joining.storage], {}
    for k, lever in enumerate(game.period.levers, len(game.period.producers)):
        places = game.roster.places[:, k].tolist()
        if isinstance(lever, StoreOffered) and len(set(places)) == len(places) and places[0] in player.levers:
            found[names.index(lever.generator)] = [player.levers.index(place) for place in places]
    return dict(sorted(found.items(), key=lambda pair: names[pair[0]]))


def _is_whole_game(game: DayGame, player: Player) -> bool:
    """Whether a lone store is all that ties the hours, and the program has every schedule that the ISO may give it."""
    day = game.markets.day
    is_alone = len(day.joining.storage) == 1 and not (player.producers or player.generators)
    is_untied = not day.joining.commits and all(unit.hourly_ramp == math.inf for unit in day.joining.units)
    store, level = day.joining.storage[0], day.before.level[0]
    may_rest = store._replace(power=0.0).within_reach(level, len(day.periods)) >= (
        level if store.cyclic else store.reserve
    )
    has_remedies = game.market.contracts or day.joining.oversight
    return is_alone and is_untied and (math.isnan(level) or bool(may_rest)) and not has_remedies
