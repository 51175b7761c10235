"""Market power: what each player gains alone while all the others are truthful, how, and at whose cost."""

from contextlib import suppress

import numpy as np

from ...agents.game.payoffs import Game
from ...agents.game.players import Player
from ...iso import Clearing, MarketError
from ...iso.arrays import Floats
from ..monitor import mean_price
from ..structure import structure_of
from .budget import Budget
from .mixes import pure
from .pivotal import can_curtail, is_pivotal
from .results import Unilateral
from .verify.verifier import Certificate, Verifier

HELD_BACK = 0.01  # MW; a plant that sells less by under this was not held back
SHELTER = 0.1  # of the rise in a plant's price: a line that adds less does not shelter it


def unilateral_power(game: Game, budget: Budget) -> dict[str, Unilateral]:
    """By player, the largest gain first."""
    found = Verifier(game, budget).verify(pure(game, game.truthful))
    each = {player.name: _alone(game, found, player) for player in game.roster.listed}
    return dict(sorted(each.items(), key=lambda pair: (-round(pair[1].gain, 2), pair[0])))


def _alone(game: Game, found: Certificate, player: Player) -> Unilateral:
    roster, truthful, deviation = game.roster, game.truthful, found.deviations[player]
    # A gain within the tolerance may be noise, and its action, which could move prices far, an accident.
    action = deviation.tried[deviation.best] if deviation.ratio > 1 else player.own(truthful)
    profile = player.joining(player.without(truthful), action) if deviation.ratio > 1 else truthful
    before, after = (game.markets.day_ahead(at)[1] for at in (truthful, profile))
    names, structure = [roster.names[k] for k in player.levers], structure_of(game)
    effects = _effects(game, player, profile, before, after) if deviation.ratio > 1 else {}
    return Unilateral(
        gain=deviation.regret,
        gain_error=float(deviation.errors[deviation.best]),
        search_error=deviation.search_error,
        tolerance=deviation.tolerance,
        basis="proof" if deviation.is_proved else "search",
        conclusive=found.is_complete and bool(deviation.passes or deviation.doubts.max() <= 1 < deviation.ratio),
        forecast_gain=min(_forecast_gain(found.game, player), deviation.regret),
        actions=dict(zip(names, action.tolist(), strict=True)),
        truthful_actions=dict(zip(names, player.own(truthful).tolist(), strict=True)),
        units={roster.names[k]: roster.units[k] for k in player.levers},
        pivotal=is_pivotal(game, found.mixes, player),
        can_curtail=can_curtail(game, found.mixes, player),
        residual_supply_index=structure.residual_supply_index(player),
        **effects,  # type: ignore[arg-type]
    )


def _forecast_gain(game: Game, player: Player) -> float:
    """What it gains by committing the true mean of its output, where that is not the forecast."""
    truthful, mean = game.truthful, game.truthful
    farms = [k for k in player.levers if k < game.roster.commitments.stop]
    mean[farms] = game.period.expected_output[farms]
    action = player.own(game.clip(mean))
    with suppress(MarketError):  # with no last resort, that commitment may have no price
        if farms:
            corrected = game.payoff(player, player.joining(player.without(truthful), action), action)
            return max(corrected - game.payoff(player, truthful), 0.0)
    return 0.0


def _effects(game: Game, player: Player, profile: Floats, before: Clearing, after: Clearing) -> dict[str, object]:
    truthful, market = game.truthful, game.market
    others = (firm for firm in game.roster.firms if firm.name != player.name)
    paid = {firm.name: firm.parts * np.array([game.payoff(firm, at) for at in (truthful, profile)]) for firm in others}
    gains = {name: float(now - was) for name, (was, now) in paid.items() if now - was > game.tolerance(was)}
    plant, bus, sold = _plant(game, player, profile, before, after)
    rise = float(after.lmp[bus] - before.lmp[bus])
    return {
        "price_change": mean_price(market, after) - mean_price(market, before),
        "consumer_cost": game.consumer_cost(profile) - game.consumer_cost(truthful),
        "bystanders": dict(sorted(gains.items(), key=lambda pair: -pair[1])),
        "plant": plant,
        "bus": market.grid.buses[bus],
        "plant_sales_change": sold,
        "plant_price_change": rise,
        "line": _sheltering_line(after, bus, _rivals_room(game, player, after), SHELTER * rise) if rise > 0 else None,
    }


def _plant(game: Game, player: Player, profile: Floats, before: Clearing, after: Clearing) -> tuple[str, int, float]:
    """The plant that is held back most, its bus, and the MW more that it sells. With none, the one that earns most."""
    market, farms, units = game.market, list(player.producers), list(player.generators)
    names = [*(game.period.producers[k] for k in farms), *(market.offers[g].name for g in units)]
    buses = np.r_[market.producer_bus[farms], market.supply.bus[units]]
    was, now = np.r_[game.truthful[farms], before.dispatch[units]], np.r_[profile[farms], after.dispatch[units]]
    earns = now * after.lmp[buses] - was * before.lmp[buses]
    order = np.lexsort((names, np.round(now - was, 6) if (was - now).max() > HELD_BACK else -np.round(earns, 6)))
    return names[order[0]], int(buses[order[0]]), float((now - was)[order[0]])


def _rivals_room(game: Game, player: Player, cleared: Clearing) -> Floats:
    """At each bus, the MW that the others could still give a day ahead."""
    market = game.market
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
    premiums = {}
    for label in cleared.congested:
        line = grid.branches.names.index(label[:-1])
        premiums[label] = cleared.shadow_price[line] * flow[line] * (-1 if label.endswith("+") else 1)
    return max((label for label in premiums if premiums[label] > least), key=premiums.__getitem__, default=None)
