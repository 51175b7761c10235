"""The day-ahead markets that a mitigation test clears: one profile's, or an hour's under many profiles."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from hashlib import blake2b
from weakref import WeakKeyDictionary

import numpy as np

from ..arrays import Floats, Ints
from ..kernel import Revisions
from ..market import Market
from ..results import Clearing
from ..supply import MAX, MIN, Supply
from .base import Supplier
from .review import Review

# It clears the hours' markets as one, at hours × producers of commitments, where some suppliers' plants are absent.
Clear = Callable[[Sequence[Market], Floats, Sequence[Supplier]], Sequence[Clearing]]
STAND_IN_CAP = 1e6  # $/MWh at which a market that may not shed is asked what it lacks
MOST_REMEMBERED = 20_000
_SHED: WeakKeyDictionary[Supply, dict[Hashable, float]] = WeakKeyDictionary()  # levers on prices never change it


def clear_alone(markets: Sequence[Market], commitments: Floats, absent: Sequence[Supplier]) -> list[Clearing]:
    return [markets[0].clear_day_ahead(commitments[0])]


class OneByOne:
    """`commitments` are profiles × hours × producers. `start` tells apart the states from which a day may begin."""

    def __init__(
        self, markets: Sequence[Market], commitments: Floats, clear: Clear = clear_alone, start: Hashable = None
    ) -> None:
        self.markets, self.commitments, self._clear, self._start = markets, commitments, clear, start

    def prices(self, hours: Sequence[Review], profiles: Ints) -> Floats:
        (profile,) = profiles
        markets = [
            market.with_offers(own.offers(market.offers)) for market, own in zip(self.markets, hours, strict=True)
        ]
        cleared = self._clear(markets, self.commitments[profile], ())
        return np.array([[hour.lmp[markets[0].supply.bus] for hour in cleared]])

    def first_alike(self, hours: Sequence[Review]) -> Ints:
        given = [self.commitments, *(offers.bounds for offers in hours)]
        rows = np.hstack([part.reshape(len(part), -1) for part in given])
        rows = rows[:, (rows != rows[0]).any(axis=0)]
        if not rows.size:
            return np.zeros(len(rows), dtype=np.int64)
        _, first, group = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        return np.asarray(first[group.ravel()])

    def shed(self, hours: Sequence[Review], profile: int, without: Sequence[Supplier]) -> float:
        bounds, commitments = np.array([offers.bounds[profile] for offers in hours]), self.commitments[profile].copy()
        for supplier in without:
            bounds[:, : MAX + 1, list(supplier.generators)] = commitments[:, list(supplier.producers)] = 0.0
        first = self.markets[0]
        known, digest = _SHED.setdefault(first.true_supply, {}), blake2b(bounds.tobytes() + commitments.tobytes())
        key = first.day_ahead_problem.rules, self._start, tuple(without), digest.digest()
        if (shed := known.get(key)) is None:
            if len(known) >= MOST_REMEMBERED:
                known.clear()
            markets = [_at_references(market, own) for market, own in zip(self.markets, bounds, strict=True)]
            shed = known[key] = sum(float(hour.shed.sum()) for hour in self._clear(markets, commitments, without))
        return shed


class AllAtOnce(OneByOne):
    """One hour. Its prices come from one batch of the kernel."""

    def prices(self, hours: Sequence[Review], profiles: Ints) -> Floats:
        (offers,), (market,) = hours, self.markets
        market = market.with_supply(offers.layout)
        batch = offers.batch(np.arange(len(market.offers)))
        units = batch.day_ahead_units()
        moving = np.flatnonzero((units != units[0]).any(axis=(0, 1)))
        problem = market.problem(units[0], market.day_ahead_problem.rules)
        revisions = Revisions(moving, units.take(moving, axis=-1), np.arange(len(units)))
        problem = replace(problem, revisions=revisions, reserves=market.reserve_terms(batch.bounds[:, MAX]))
        buses, place = np.unique(market.supply.bus, return_inverse=True)
        prices = market.solve_samples(problem, self.commitments[profiles, 0], buses, "day-ahead").prices
        return np.asarray(prices[:, None, place])


def _at_references(market: Market, bounds: Floats) -> Market:
    offers = list(market.true_offers)
    for g in np.flatnonzero((bounds != market.true_supply.bounds).any(axis=0)).tolist():
        offers[g] = offers[g]._replace(min=float(bounds[MIN, g]), max=float(bounds[MAX, g]))
    return (market.with_price_cap(STAND_IN_CAP) if market.price_cap is None else market).with_offers(offers)
