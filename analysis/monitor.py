"""What a market monitor reads: a profile against the competitive one, of true offers and committed forecasts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..agents.game.markets import ClearedHour
from ..agents.game.payoffs import Game
from ..agents.game.players import Player
from ..iso import Clearing, Market
from ..iso.arrays import Floats
from ..iso.kernel import PREFERRED, PRICE_TIE
from .structure import bought, structure_of


@dataclass(frozen=True, kw_only=True)
class Monitor:
    """Prices and MW are day-ahead, and money is expected $ for the period. Maps are keyed by player or named owner.

    On a joined day, money and `withheld` are the day's totals. A store withholds what it discharges less.
    """

    profit: dict[str, float]
    competitive_profit: dict[str, float]
    price: float  # the mean LMP, weighted by what load and demands buy
    competitive_price: float
    price_over_competitive: float  # $/MWh
    withheld: dict[str, float]  # MW that would pay at these prices and true costs, but were not sold
    residual_supply_index: dict[str, float | None]  # all that the others could give ÷ demand; None if unlimited
    hhi: float | None  # of the MW sold, over all owners: up to 10,000
    extra_consumer_cost: float
    consumer_surplus_lost: float  # that, and the worth of what demands no longer buy
    extra_system_cost: float
    shed_without: dict[str, float | None] = field(default_factory=dict)  # MW more; None if it then cannot clear
    lowered: dict[str, dict[str, Any]] = field(default_factory=dict)  # as in `Market.lowered`

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def competitive_profile(game: Game) -> Floats:
    """It may lie outside the ranges of the generators' levers."""
    profile, levers = game.truthful, game.roster.offer_levers
    profile[levers] = game.roster.truthful[levers]
    return profile


def monitor(game: Game, profile: Floats) -> Monitor:
    roster, fair, structure = game.roster, competitive_profile(game), structure_of(game)
    hours, ideal = game.hours(profile), game.hours(fair)
    unsold = np.sum([_unsold(hour, roster.owners, structure.demand) for hour in hours], axis=0)
    withheld = unsold + np.maximum(_discharged(ideal, roster.owners) - _discharged(hours, roster.owners), 0)
    sold = np.array([sum(hour.sales(owner)[1].clip(min=0).sum() for hour in hours) for owner in roster.owners])
    parts = np.array([owner.parts for owner in roster.owners])
    firms = {i: owner for i, owner in enumerate(roster.owners) if owner in roster.firms}

    def profits(at: Floats) -> dict[str, float]:
        return {firm.name: firm.parts * game.payoff(firm, at) for firm in firms.values()}

    shed = {firm.name: structure.shed_without(firm) for firm in firms.values() if not firm.is_lone_producer}
    extra = game.consumer_cost(profile) - game.consumer_cost(fair)
    price, fair_price = mean_price(hours), mean_price(ideal)
    return Monitor(
        profit=profits(profile),
        competitive_profit=profits(fair),
        price=price,
        competitive_price=fair_price,
        price_over_competitive=price - fair_price,
        withheld={firm.name: float(withheld[i]) for i, firm in firms.items()},
        residual_supply_index={firm.name: structure.residual_supply_index(firm) for firm in firms.values()},
        shed_without={name: megawatts if megawatts < np.inf else None for name, megawatts in shed.items()},
        lowered={name: cut for hour in hours for name, cut in hour.market.lowered.items()},
        hhi=float(((100 * sold / sold.sum()) ** 2 / parts).sum()) if sold.sum() > 0 else None,
        extra_consumer_cost=extra,
        consumer_surplus_lost=extra + _worth_bought(ideal) - _worth_bought(hours),
        extra_system_cost=float(game.sample.mean(game.system_costs(profile) - game.system_costs(fair))),
    )


def mean_price(hours: Sequence[ClearedHour]) -> float:
    weights = np.maximum([bought(hour.market, hour.day_ahead) for hour in hours], 0)
    return float(np.average([hour.day_ahead.lmp for hour in hours], weights=weights if weights.any() else None))


def _worth_bought(hours: Sequence[ClearedHour]) -> float:
    return -sum(float(hour.day_ahead.generator_cost[hour.market.demands].sum()) for hour in hours)


def _unsold(hour: ClearedHour, owners: Sequence[Player], most: float) -> Floats:
    """By owner, the MW of its producers and generators that would pay at these prices, and were not sold."""
    period, market, cleared, commitments = hour
    forecast = np.maximum(period.mean - commitments, 0) * (cleared.lmp[market.producer_bus] > 0)
    running = np.maximum(_worth_running(market, cleared, most) - cleared.dispatch, 0)
    if cleared.reserves:  # what is held in reserve has been sold too
        running = np.maximum(running[market.generators] - cleared.reserves.held, 0)
    return np.array([forecast[list(o.producers)].sum() + running[list(o.generators)].sum() for o in owners])


def _discharged(hours: Sequence[ClearedHour], owners: Sequence[Player]) -> Floats:
    given = [hold.storage_output.clip(min=0) for hour in hours if (hold := hour.market.hold)]
    return np.array([sum(output[list(owner.stores)].sum() for output in given) for owner in owners], dtype=float)


def _worth_running(market: Market, cleared: Clearing, most: float) -> Floats:
    """The least that each generator would sell as a price taker. One with no limit counts for at most `most` MW."""
    supply = market.true_supply
    slope, price, low, high = supply.day_ahead_units()[:PREFERRED]
    margin = cleared.lmp[supply.unit_bus] - price
    wanted = np.divide(margin, slope, out=np.where(margin > PRICE_TIE, np.inf, -np.inf), where=slope > 0)
    output = np.bincount(supply.owner, np.clip(wanted, low, high), len(supply.bus))
    return np.where(np.isfinite(supply.max), output, np.minimum(output, most))
