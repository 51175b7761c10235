"""What a market monitor reads: a profile against the competitive one, of true offers and committed forecasts."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from ..agents.game.payoffs import Game
from ..iso import Clearing, Market
from ..iso.arrays import Floats
from ..iso.kernel import PREFERRED, PRICE_TIE
from .structure import bought, structure_of


@dataclass(frozen=True, kw_only=True)
class Monitor:
    """Prices and MW are day-ahead, and money is expected $ for the period. Maps are keyed by player or named owner."""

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
    roster, fair, true = game.roster, competitive_profile(game), game.market
    cleared, ideal = (market.clear_day_ahead(sold) for market, sold in map(game.market_at, (profile, fair)))
    structure = structure_of(game)
    commitments, forecasts = profile[roster.commitments], game.period.mean

    def by_owner(of_producers: Floats, of_generators: Floats) -> Floats:
        return np.array(
            [of_producers[list(o.producers)].sum() + of_generators[list(o.generators)].sum() for o in roster.owners]
        )

    unsold = np.maximum(forecasts - commitments, 0) * (cleared.lmp[true.producer_bus] > 0)
    withheld = by_owner(unsold, np.maximum(_worth_running(true, cleared, structure.demand) - cleared.dispatch, 0))
    sold = by_owner(np.maximum(commitments, 0), np.maximum(cleared.dispatch, 0))
    parts = np.array([owner.parts for owner in roster.owners])
    firms = {i: owner for i, owner in enumerate(roster.owners) if owner in roster.firms}

    def profits(at: Floats) -> dict[str, float]:
        return {firm.name: firm.parts * game.payoff(firm, at) for firm in firms.values()}

    shed = {firm.name: structure.shed_without(firm) for firm in firms.values() if not firm.is_lone_producer}
    extra = game.consumer_cost(profile) - game.consumer_cost(fair)
    price, fair_price = (mean_price(true, clearing) for clearing in (cleared, ideal))
    return Monitor(
        profit=profits(profile),
        competitive_profit=profits(fair),
        price=price,
        competitive_price=fair_price,
        price_over_competitive=price - fair_price,
        withheld={firm.name: float(withheld[i]) for i, firm in firms.items()},
        residual_supply_index={firm.name: structure.residual_supply_index(firm) for firm in firms.values()},
        shed_without={name: megawatts if megawatts < np.inf else None for name, megawatts in shed.items()},
        lowered=game.market_at(profile)[0].lowered,
        hhi=float(((100 * sold / sold.sum()) ** 2 / parts).sum()) if sold.sum() > 0 else None,
        extra_consumer_cost=extra,
        consumer_surplus_lost=extra + float((cleared.generator_cost - ideal.generator_cost)[true.demands].sum()),
        extra_system_cost=float(game.sample.mean(game.system_costs(profile) - game.system_costs(fair))),
    )


def mean_price(market: Market, cleared: Clearing) -> float:
    weights = np.maximum(bought(market, cleared), 0)
    return float(np.average(cleared.lmp, weights=weights if weights.any() else None))


def _worth_running(market: Market, cleared: Clearing, most: float) -> Floats:
    """The least that each generator would sell as a price taker. One with no limit counts for at most `most` MW."""
    supply = market.true_supply
    slope, price, low, high = supply.day_ahead_units()[:PREFERRED]
    margin = cleared.lmp[supply.unit_bus] - price
    wanted = np.divide(margin, slope, out=np.where(margin > PRICE_TIE, np.inf, -np.inf), where=slope > 0)
    output = np.bincount(supply.owner, np.clip(wanted, low, high), len(supply.bus))
    return np.where(np.isfinite(supply.max), output, np.minimum(output, most))
