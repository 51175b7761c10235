"""Whether the market can do without an owner's plants. No player's action has a say in that."""

from dataclasses import replace
from math import inf

import numpy as np

from ..agents.game.payoffs import Game
from ..agents.game.players import Player
from ..iso import Clearing, Market, MarketError, Offer
from ..iso.arrays import Floats
from ..iso.market import SHORTFALL
from ..scenarios import Period


def structure_of(game: Game) -> "Structure":
    return game.remembered("structure", lambda: Structure(game))


def bought(market: Market, cleared: Clearing) -> Floats:
    """At each bus, by load and demands."""
    served = np.bincount(market.supply.bus[market.demands], -cleared.dispatch[market.demands], len(market.load))
    return np.asarray(market.load + served)


def is_shortage(error: MarketError) -> bool:
    """Whether a market that may not shed would have to."""
    return " MW short, at " in str(error)


class Structure:
    """Each figure is that of the tightest among the hours in play."""

    def __init__(self, game: Game) -> None:
        self.hours = [_Hour(period) for period in game.periods]

    @property
    def demand(self) -> float:
        return max(hour.demand for hour in self.hours)

    def shed_without(self, owner: Player) -> float:
        return max(hour.shed_without(owner) for hour in self.hours)

    def residual_supply_index(self, owner: Player) -> float | None:
        indices = (hour.residual_supply_index(owner) for hour in self.hours)
        return min((index for index in indices if index is not None), default=None)


class _Hour:
    """The day-ahead market of one hour, with the forecasts and all that could run in it: on or off, and stores too."""

    def __init__(self, period: Period) -> None:
        period = self._period = replace(period, plan=None)
        self._offers = list(period.offers)
        if joining := period.joining:
            for g, (offer, unit) in enumerate(zip(period.offers, joining.units, strict=True)):
                if unit.committable:
                    is_out = period.hour in unit.outage
                    self._offers[g] = _absent(offer) if is_out else offer._replace(min=min(offer.min, 0.0))
            self._offers += [
                Offer(x.name, x.bus, "da", min=0.0, max=min(x.power, x.energy * x.discharge_efficiency))
                for x in joining.storage
            ]
        market = period.build_market(self._offers, self._offers)
        cleared = market.clear_day_ahead(period.mean)
        self._shed, self.demand = float(cleared.shed.sum()), float(bought(market, cleared).sum())
        self._shed_without: dict[str, float] = {}

    def shed_without(self, owner: Player) -> float:
        """The MW more that are shed without its plants, lines included. Infinite if the market then cannot clear."""
        if owner.name not in self._shed_without:
            offers = [_absent(offer) if g in self._offers_of(owner) else offer for g, offer in enumerate(self._offers)]
            try:
                cleared = self._period.build_market(offers, offers).clear_day_ahead(self._others_forecasts(owner))
                more = float(cleared.shed.sum()) - self._shed
            except MarketError as error:
                more = inf if is_shortage(error) else 0.0
            self._shed_without[owner.name] = more if more > SHORTFALL else 0.0
        return self._shed_without[owner.name]

    def residual_supply_index(self, owner: Player) -> float | None:
        """What all the others could give, over the competitive demand. None if that has no limit."""
        own = self._offers_of(owner)
        others = (offer for g, offer in enumerate(self._offers) if g not in own and offer.market != "rt")
        supply = sum(max(offer.max, 0.0) for offer in others) + self._others_forecasts(owner).sum()
        return float(supply / self.demand) if supply < inf and self.demand > 0 else None

    def _offers_of(self, owner: Player) -> tuple[int, ...]:
        return *owner.generators, *(len(self._period.offers) + store for store in owner.stores)

    def _others_forecasts(self, owner: Player) -> Floats:
        """Under a split, the owner is one part."""
        forecasts = self._period.mean.copy()
        forecasts[list(owner.producers)] *= 1 - 1 / owner.parts
        return forecasts


def _absent(offer: Offer) -> Offer:
    return Offer(offer.name, offer.bus, offer.market, min=0.0, max=0.0)
