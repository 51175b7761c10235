"""Market power: what each player gains alone while all the others are truthful, how, and at whose cost."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ...agents.game.day.payoffs import DayGame
from ...agents.game.markets import ClearedHour
from ...agents.game.payoffs import Game
from ...agents.game.players import Player
from ...iso import Clearing, Grid, MarketError
from ...iso.arrays import Floats
from ...iso.results import Congestion, OutageLimit
from ..monitor import mean_price
from ..structure import structure_of
from .budget import Budget
from .mip_gap import moved_by_gap
from .mixes import pure
from .pivotal import can_curtail, is_pivotal
from .results import Unilateral
from .verify.verifier import Certificate, Verifier

HELD_BACK = 0.01  # MW; a plant that sells less by under this was not held back
SHELTER = 0.1  # of the rise in a plant's price: a line that adds less does not shelter it


def unilateral_power(game: Game, budget: Budget) -> dict[str, Unilateral]:
    """By player, the largest gain first."""
    return _of_all(game, Verifier(game, budget).verify(pure(game, game.truthful)))


def unilateral_power_by_hour(game: Game, budget: Budget) -> list[dict[str, Unilateral]]:
    """On a joined day, each hour has its part of the day's gain, and an even share of the errors and the tolerance."""
    found = Verifier(game, budget).verify(pure(game, game.truthful))
    whole, players = _of_all(game, found), {player.name: player for player in game.players}
    if not isinstance(game, DayGame):
        return [whole]
    return [
        {name: _in_hour(hour, sampled, found, players[name], one) for name, one in whole.items()}
        for hour, sampled in zip(game.by_hour(), found.game.by_hour(), strict=True)
    ]


def _of_all(game: Game, found: Certificate) -> dict[str, Unilateral]:
    each = {player.name: _alone(game, found, player) for player in game.roster.listed}
    return dict(sorted(each.items(), key=lambda pair: (-round(pair[1].gain, 2), pair[0])))


def _in_hour(game: DayGame, sampled: Game, found: Certificate, player: Player, day: Unilateral) -> Unilateral:
    roster, truthful, hours = game.roster, game.truthful, len(game.roster.places)
    action = np.array(list(day.actions.values()))
    profile = player.joining(player.without(truthful), action)
    shared = ("gain", "gain_error", "search_error", "tolerance", "forecast_gain", "gap_error")
    figures: dict[str, Any] = {key: value / hours for key in shared if (value := getattr(day, key)) is not None}
    if day.gain > day.tolerance:
        figures["gain"] = sampled.payoff(player, profile, action) - sampled.payoff(player, truthful)
        figures |= _effects(game, player, profile)
        # A bystander's losses in some hours count against its gains in others.
        others = (firm for firm in roster.firms if firm.name in day.bystanders)
        gains = {x.name: x.parts * (game.payoff(x, profile) - game.payoff(x, truthful)) for x in others}
        figures["bystanders"] = gains
    levers = roster.levers_in(game.counted[0], player)
    return replace(
        day,
        actions={name: day.actions[roster.names[k]] for name, k in levers.items()},
        truthful_actions={name: day.truthful_actions[roster.names[k]] for name, k in levers.items()},
        units={name: roster.units[k] for name, k in levers.items()},
        pivotal=is_pivotal(game, found.mixes, player),
        can_curtail=can_curtail(game, found.mixes, player),
        residual_supply_index=structure_of(game).residual_supply_index(player),
        **figures,
    )


def _alone(game: Game, found: Certificate, player: Player) -> Unilateral:
    roster, truthful, deviation = game.roster, game.truthful, found.deviations[player]
    # A gain within the tolerance may be noise, and its action, which could move prices far, an accident.
    action = deviation.tried[deviation.best] if deviation.ratio > 1 else player.own(truthful)
    profile = player.joining(player.without(truthful), action) if deviation.ratio > 1 else truthful
    names, structure = [roster.names[k] for k in player.levers], structure_of(game)
    effects = _effects(game, player, profile) if deviation.ratio > 1 else {}
    if deviation.ratio > 1 and not found.is_stopped:
        effects["gap_error"] = moved_by_gap(found.game, player, truthful, profile)
    return Unilateral(
        gain=deviation.regret,
        gain_error=float(deviation.errors[deviation.best]),
        search_error=deviation.search_error,
        tolerance=deviation.tolerance,
        basis="proof" if deviation.is_proved else "search",
        conclusive=found.is_complete and (deviation.passes or deviation.refutes),
        forecast_gain=min(_forecast_gain(found.game, player), deviation.regret),
        actions=dict(zip(names, action.tolist(), strict=True)),
        truthful_actions=dict(zip(names, player.own(truthful).tolist(), strict=True)),
        units={roster.names[k]: roster.units[k] for k in player.levers},
        pivotal=is_pivotal(game, found.mixes, player),
        can_curtail=can_curtail(game, found.mixes, player),
        residual_supply_index=structure.residual_supply_index(player),
        **effects,
    )


def _forecast_gain(game: Game, player: Player) -> float:
    """What it gains by committing the true mean of its output, where that is not the forecast."""
    truthful, mean = game.truthful, game.truthful
    farms = [k for k in player.levers if k < game.roster.commitments.stop]
    mean[farms] = game.roster.expected_outputs[farms]
    action = player.own(game.clip(mean))
    with suppress(MarketError):  # with no last resort, that commitment may have no price
        if farms:
            corrected = game.payoff(player, player.joining(player.without(truthful), action), action)
            return max(corrected - game.payoff(player, truthful), 0.0)
    return 0.0


def _truthful_payoff(game: Game, owner: Player) -> float:
    return game.remembered(("truthful payoff", owner.name), lambda: game.payoff(owner, game.truthful))


def _effects(game: Game, player: Player, profile: Floats) -> dict[str, Any]:
    truthful = game.truthful
    others = (firm for firm in game.roster.firms if firm.name != player.name)
    paid = {x.name: x.parts * np.array([_truthful_payoff(game, x), game.payoff(x, profile)]) for x in others}
    gains = {name: float(now - was) for name, (was, now) in paid.items() if now - was > game.tolerance(was)}
    part = game
    if game.is_day:
        part = max(game.by_hour(), key=lambda hour: hour.payoff(player, profile) - hour.payoff(player, truthful))
    (before,), (after,) = part.hours(truthful), part.hours(profile)
    plant, bus, sold = _plant(player, before, after)
    rise, room = float(after.day_ahead.lmp[bus] - before.day_ahead.lmp[bus]), _rivals_room(player, before, after)
    ends = (player.joining(player.without(truthful), player.own(end)) for end in (game.roster.low, game.roster.high))
    is_at_end = np.any([np.isclose(profile, end) for end in ends], axis=0)
    return {
        "at_range_end": bool((is_at_end & ~np.isclose(profile, truthful)).any()),
        "price_change": mean_price(game.hours(profile)) - mean_price(game.hours(truthful)),
        "consumer_cost": game.consumer_cost(profile) - game.consumer_cost(truthful),
        "bystanders": dict(sorted(gains.items(), key=lambda pair: -pair[1])),
        "plant": plant,
        "hour": after.period.hour if game.is_day else None,
        "bus": game.market.grid.buses[bus],
        "plant_sales_change": sold,
        "plant_price_change": rise,
        "line": _sheltering_line(after.day_ahead, bus, room, SHELTER * rise) if rise > 0 else None,
    }


def _plant(player: Player, before: ClearedHour, after: ClearedHour) -> tuple[str, int, float]:
    """The plant that is held back most, its bus, and the MW more that it sells. With none, the one that earns most."""
    period, (buses, was), (_, now) = after.period, before.sales(player), after.sales(player)
    names = [*(period.producers[k] for k in player.producers), *(period.offers[g].name for g in player.generators)]
    names += [period.joining.storage[s].name for s in player.stores if period.joining]
    earns = now * after.day_ahead.lmp[buses] - was * before.day_ahead.lmp[buses]
    order = np.lexsort(
        (np.array(names), np.round(now - was, 6) if (was - now).max() > HELD_BACK else -np.round(earns, 6))
    )
    return names[order[0]], int(buses[order[0]]), float((now - was)[order[0]])


def _rivals_room(player: Player, before: ClearedHour, after: ClearedHour) -> Floats:
    """At each bus, the MW that the others could still give a day ahead."""
    market, cleared = before.market, after.day_ahead
    room = np.clip(
        market.supply.max - cleared.dispatch, 0.0, np.abs(market.load).sum() + cleared.dispatch.clip(0).sum()
    )
    room[[*player.generators, *(g for g, offer in enumerate(market.offers) if offer.market == "rt")]] = 0.0
    return np.bincount(market.supply.bus, room, len(market.load)).astype(float)


def _sheltering_line(cleared: Clearing, bus: int, room: Floats, least: float) -> str | None:
    """The congested line that adds most to a bus's price, against the price where its rivals have `room`."""
    grid = cleared.grid
    is_near = grid.island == grid.island[bus]
    sent = (np.arange(len(room)) == bus) * (room @ is_near > 0) - room * is_near / (room @ is_near or 1.0)
    # A MW from the plant, in place of one from its rivals, changes the flows by this much.
    flow = grid.branches.of(grid.flow_change(sent), 1.0 * is_near[grid.link_ends[0]] - is_near[grid.link_ends[1]])
    flows = {Congestion(name, way): mw for name, mw in zip(grid.branches.names, flow, strict=True) for way in "+-"}
    flows |= {limit.named(grid): _after_outage(grid, flow, limit) for limit in cleared.outage_limits()[0]}
    premiums = {
        limit.label: price * flows[limit] * (-1 if limit.direction == "+" else 1)
        for limit, price in cleared.congestion()[0].items()
    }
    return max((label for label in premiums if premiums[label] > least), key=premiums.__getitem__, default=None)


def _after_outage(grid: Grid, flow: Floats, limit: OutageLimit) -> float:
    """What the line carries of these flows once the other one is lost."""
    moved = grid.flow_change(grid.incidence[[limit.outage]].toarray()[0])
    return float(flow[limit.line] + moved[limit.line] / (1 - moved[limit.outage]) * flow[limit.outage])
