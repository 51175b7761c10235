"""Generators' offers as arrays, and as the units that each market dispatches."""

import copy
import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Ints
from .errors import InputError
from .kernel import HIGH, LOW, PREFERRED, PRICE, SHARE, SLOPE, UNBOUNDED, cached_in_order, inner_in_order
from .offers import BentCurve, Offer, no_load_cost

COST_FIELDS = Offer._fields.index("min")
START, END, DA_SLOPE, DA_PRICE, RT_SLOPE, RT_PRICE = range(6)  # rows of `pieces`
IN_DA, IN_RT, RAMP_COST, DA_FIXED, RT_FIXED = range(5)  # rows of `traits`
MIN, MAX, RAMP = range(3)  # rows of `bounds`
OPEN_SHARE = 1000.0  # MW: the width that an offer without limits counts as, when a tie is shared


class _Costs(NamedTuple):
    bus: Ints
    traits: Floats
    owner: Ints
    pieces: Floats


def _pieces(offer: Offer) -> tuple[list[list[float]], float]:
    """The straight pieces of the marginal cost, and the cost at zero output."""
    if offer.curve is None:
        both = offer.market == "both"
        rt_alpha = offer.rt_alpha if both and offer.rt_alpha is not None else offer.alpha
        rt_beta = offer.rt_beta if both and offer.rt_beta is not None else offer.beta
        return [[-np.inf, np.inf, offer.alpha, offer.beta, rt_alpha, rt_beta]], offer.constant
    if isinstance(offer.curve, BentCurve):
        return [list(piece) for piece in offer.curve], offer.constant
    if len(offer.curve) < 2 or any(b[0] <= a[0] for a, b in pairwise(offer.curve)):
        raise InputError(f"generator {offer.name}: a curve needs two or more points, with rising MW")
    prices = [(b[1] - a[1]) / (b[0] - a[0]) for a, b in pairwise(offer.curve)]
    if any(b < a - 1e-6 * (1 + abs(a)) for a, b in pairwise(prices)):
        raise InputError(f"generator {offer.name}: its cost curve is not convex")
    edges = [-np.inf, *(point[0] for point in offer.curve[1:-1]), np.inf]
    pieces = [[start, end, 0.0, price, 0.0, price] for (start, end), price in zip(pairwise(edges), prices, strict=True)]
    return pieces, no_load_cost(offer.curve) + offer.constant


def _read_cost(offer: Offer) -> tuple[list[list[float]], list[float]]:
    """One generator's pieces and traits."""
    own, constant = _pieces(offer)
    sound = all(map(math.isfinite, [*(x for piece in own for x in piece[DA_SLOPE:]), constant, offer.ramp_cost]))
    if not sound or min(own[0][DA_SLOPE], own[0][RT_SLOPE], offer.ramp_cost) < 0:
        raise InputError(f"generator {offer.name}: costs must be finite, with no negative alpha or ramp_cost")
    if offer.market not in ("da", "rt", "both"):
        raise InputError(f"generator {offer.name}: market must be da, rt or both, not {offer.market!r}")
    fixed = (0.0, constant) if offer.market == "rt" else (constant, 0.0)  # counted once, in its first market
    return own, [offer.market != "rt", offer.market != "da", offer.ramp_cost, *fixed]


@lru_cache(maxsize=16)
def _read_costs(columns: tuple[tuple[Any, ...], ...]) -> _Costs:
    """Cached, since from hour to hour usually only the limits change."""
    offers = [Offer(*fields) for fields in zip(*columns, strict=True)]
    owner, pieces, traits = [], [], []
    for index, (own, trait) in enumerate(map(_read_cost, offers)):
        owner += [index] * len(own)
        pieces += own
        traits.append(trait)
    return _Costs(
        np.array([offer.bus for offer in offers], dtype=np.int64),
        np.array(traits, dtype=float).reshape(-1, 5).T.copy(),
        np.array(owner, dtype=np.int64),
        np.array(pieces, dtype=float).reshape(-1, 6).T.copy(),
    )


class Supply:
    """All generators' offers. A unit is one piece of one generator's marginal cost; `owner` says whose."""

    def __init__(self, offers: Sequence[Offer]) -> None:
        columns = tuple(zip(*offers, strict=True)) or ((),) * len(Offer._fields)
        self.names: tuple[str, ...] = columns[0]
        self.bus, self.traits, self.owner, self.pieces = _read_costs(columns[:COST_FIELDS])
        self.offers, self.unit_bus, self._idle = offers, self.bus[self.owner], np.zeros(len(self.names))
        self.first_unit = np.searchsorted(self.owner, np.arange(len(self.names) + 1))  # and then the end
        self._bound(np.array(columns[COST_FIELDS:], dtype=float))

    def _bound(self, bounds: Floats) -> None:
        self.bounds = bounds
        self.min, self.max, self.ramp = bounds
        sound = (self.min <= self.max) & (self.ramp >= 0)
        if not sound.all():
            raise InputError(f"generator {self.names[sound.argmin()]}: needs min ≤ max and a ramp of at least 0")

    def revised(self, offers: Sequence[Offer]) -> "Supply":
        """`Supply(offers)`, quickly where most of them are this supply's own."""
        changed = [g for g, (new, old) in enumerate(zip(offers, self.offers, strict=False)) if new is not old]
        if len(offers) != len(self.offers) or len(changed) > 32:
            return Supply(offers)
        supply, bounds = copy.copy(self), self.bounds.copy()
        supply.offers, supply.pieces, supply.traits = offers, self.pieces.copy(), self.traits.copy()
        for g in changed:
            bounds[:, g] = offers[g][COST_FIELDS:]
            if offers[g][:COST_FIELDS] != self.offers[g][:COST_FIELDS]:
                (own, traits), (start, end) = _read_cost(offers[g]), self.first_unit[g : g + 2].tolist()
                if len(own) != end - start or offers[g][:2] != self.offers[g][:2]:
                    return Supply(offers)
                supply.pieces.T[start:end], supply.traits[:, g] = own, traits
        supply._bound(bounds)
        return supply

    def with_pieces(self, owner: Ints, pieces: Floats) -> "Supply":
        """The same costs, cut into other pieces."""
        supply = copy.copy(self)
        supply.owner, supply.pieces, supply.unit_bus = owner, pieces, self.bus[owner]
        supply.first_unit = np.searchsorted(owner, np.arange(len(self.names) + 1))
        return supply

    def day_ahead_units(self) -> Floats:
        return _units(self.pieces, self.owner, self.traits, self.bounds, self._idle, False)

    def real_time_units(self, scheduled: Floats) -> Floats:
        """The units' outputs add up to a generator's total, q + r."""
        return _units(self.pieces, self.owner, self.traits, self.bounds, scheduled, True)

    def day_ahead_cost(self, scheduled: Floats) -> float:
        return float(self.cost_of(scheduled[None]).sum())

    def cost_of(self, dispatch: Floats, scheduled: Floats | None = None) -> Floats:
        """The cost of samples × generators of dispatch; of real-time adjustments, if `scheduled` is given."""
        output = np.zeros((len(dispatch), len(self.owner)))  # each generator's whole output, on its first unit
        output[:, self.first_unit[:-1]] = dispatch + (0 if scheduled is None else scheduled)
        return np.asarray(self.dispatch_and_cost(output, scheduled)[1])

    def area(self, cost: Floats, *, real_time: bool) -> Floats:
        """The areas under the marginal costs: each generator's cost in a market, less its cost at no output."""
        fixed: Floats = self.traits[RT_FIXED if real_time else DA_FIXED]
        return cost - fixed

    def dispatch_and_cost(self, output: Floats, scheduled: Floats | None = None) -> Floats:
        """From samples × units to (dispatch, cost, area) × samples × generators; real time, if `scheduled` is given."""
        before = self._idle if scheduled is None else scheduled
        return _dispatch_and_cost(self.pieces, self.owner, self.traits, output, before, scheduled is not None)


@cached_in_order
def _units(pieces: Floats, owner: Ints, traits: Floats, bounds: Floats, scheduled: Floats, real_time: bool) -> Floats:
    units = np.empty((6, len(owner)))
    units_of_pieces(pieces, owner, traits, bounds, scheduled, real_time, units)
    return units


@inner_in_order
def units_of_pieces(
    pieces: Floats, owner: Ints, traits: Floats, bounds: Floats, scheduled: Floats, real_time: bool, units: Floats
) -> None:
    for j in range(len(owner)):
        g, start, end = owner[j], pieces[START, j], pieces[END, j]
        low, high, q = bounds[MIN, g], bounds[MAX, g], scheduled[g]
        share = min(end, high) - max(start, low)
        slope, price = pieces[DA_SLOPE, j], pieces[DA_PRICE, j]
        if not traits[IN_RT if real_time else IN_DA, g]:
            low = high = q
        elif real_time:
            slope, price = pieces[RT_SLOPE, j] + traits[RAMP_COST, g], pieces[RT_PRICE, j] - traits[RAMP_COST, g] * q
            if traits[IN_DA, g]:
                low, high = min(max(low, q - bounds[RAMP, g]), q), max(min(high, q + bounds[RAMP, g]), q)
        low, high = min(max(start, low), high), min(max(end, low), high)
        origin = 0.0 if start == -np.inf else low  # later pieces count from where they begin
        if slope == 0:
            low, high = max(low, -UNBOUNDED), min(high, UNBOUNDED)
        units[SLOPE, j], units[PRICE, j] = slope, price + slope * origin
        units[LOW, j], units[HIGH, j] = low - origin, high - origin
        units[PREFERRED, j] = min(max(q, low), high) - origin
        units[SHARE, j] = share if share < np.inf else OPEN_SHARE


@cached_in_order
def _dispatch_and_cost(
    pieces: Floats, owner: Ints, traits: Floats, output: Floats, scheduled: Floats, real_time: bool
) -> Floats:
    result, row = np.empty((3, len(output), len(scheduled))), np.empty((3, len(scheduled)))
    for i in range(len(output)):
        costs_of_units(pieces, owner, traits, output[i], scheduled, real_time, row)
        for g in range(len(scheduled)):
            result[0, i, g], result[1, i, g], result[2, i, g] = row[0, g], row[1, g], row[2, g]
    return result


@inner_in_order
def costs_of_units(
    pieces: Floats, owner: Ints, traits: Floats, output: Floats, scheduled: Floats, real_time: bool, row: Floats
) -> None:
    """From the units' output in one sample to (dispatch, cost, area) × generators."""
    dispatch, cost, area = row[0], row[1], row[2]
    for g in range(len(scheduled)):
        dispatch[g] = cost[g] = 0.0
    for j in range(len(owner)):
        dispatch[owner[j]] += output[j]
    for j in range(len(owner)):
        g, start, end = owner[j], pieces[START, j], pieces[END, j]
        before, after = min(max(scheduled[g], start), end), min(max(dispatch[g], start), end)
        slope, price = (RT_SLOPE, RT_PRICE) if real_time else (DA_SLOPE, DA_PRICE)
        cost[g] += (after - before) * (pieces[price, j] + 0.5 * pieces[slope, j] * (after + before))
    for g in range(len(scheduled)):
        dispatch[g] -= scheduled[g]
        if real_time:
            cost[g] += 0.5 * traits[RAMP_COST, g] * dispatch[g] ** 2
        fixed = traits[RT_FIXED if real_time else DA_FIXED, g]
        cost[g] += fixed
        area[g] = cost[g] - fixed
