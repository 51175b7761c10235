"""Some generators' offers under many profiles at once."""

import numpy as np

from .arrays import Flags, Floats, Ints
from .kernel import HIGH, LOW, PREFERRED, PRICE, PRICE_TIE, SLOPE, cached_in_order
from .supply import (
    DA_PRICE,
    DA_SLOPE,
    MAX,
    MIN,
    RAMP_COST,
    RT_PRICE,
    RT_SLOPE,
    Supply,
    costs_of_units,
    units_of_pieces,
)

ROUNDING = 1e-9  # MW by which an offer may miss a committable unit's `min`


class SupplyBatch:
    """`Supply`'s arrays for the `generators`, in rising order, with a first axis of profiles. Levers change them."""

    def __init__(self, supply: Supply, generators: Ints, profiles: int, committable: Flags | None = None) -> None:
        self.generators = generators
        self.committable = np.zeros(len(generators), dtype=bool) if committable is None else committable
        self.place = np.full(len(supply.bus), -1)  # of each of the supply's generators among these, if it is one
        self.place[generators] = np.arange(len(generators))
        self.units = np.flatnonzero(self.place[supply.owner] >= 0)
        self.owner = self.place[supply.owner[self.units]]
        self.traits = supply.traits.take(generators, axis=1)[None].repeat(profiles, axis=0)
        self.pieces = supply.pieces.take(self.units, axis=1)[None].repeat(profiles, axis=0)
        self.bounds = supply.bounds.take(generators, axis=1)[None].repeat(profiles, axis=0)

    def raise_prices(self, places: Ints, amounts: Floats) -> None:
        added = np.zeros((len(amounts), len(self.generators)))
        added[:, places] = amounts
        for market in (DA_PRICE, RT_PRICE):
            self.pieces[:, market] += added[:, self.owner]

    def scale_prices(self, places: Ints, factors: Floats) -> None:
        scale = np.ones((len(factors), len(self.generators)))
        scale[:, places] = factors
        for row in (DA_SLOPE, DA_PRICE, RT_SLOPE, RT_PRICE):
            self.pieces[:, row] *= scale[:, self.owner]
        self.traits[:, RAMP_COST] *= scale

    def available(self, places: Ints) -> Floats:
        return self.bounds[:, MAX, places]

    def limit_output(self, places: Ints, most: Floats) -> None:
        """No further than to the generators' `min`. A committable one that would go below that is off."""
        least = self.bounds[:, MIN, places]
        is_off = self.committable[places] & (most < least - ROUNDING)
        self.bounds[:, MAX, places] = np.where(is_off, 0.0, np.maximum(np.minimum(most, self.available(places)), least))
        self.bounds[:, MIN, places] = np.where(is_off, 0.0, least)

    def day_ahead_units(self) -> Floats:
        """Profiles × the rows of `Problem.units` × units."""
        return _units(self.pieces, self.owner, self.traits, self.bounds, np.zeros(self.bounds[:, MIN].shape), False)

    def real_time_units(self, scheduled: Floats) -> Floats:
        return _units(self.pieces, self.owner, self.traits, self.bounds, np.ascontiguousarray(scheduled), True)

    def by_generator(self, of_units: Floats) -> Floats:
        """Sums along the last axis."""
        if len(self.owner) == len(self.generators):
            return of_units
        return np.add.reduceat(of_units, np.searchsorted(self.owner, np.arange(len(self.generators))), axis=-1)

    def costs(self, output: Floats, scheduled: Floats | None = None) -> tuple[Floats, Floats]:
        """The cost of profiles × samples × generators of output, and the area under the offer.

        With `scheduled`, they are those of moving there in real time.
        """
        before = np.zeros(self.bounds[:, MIN].shape) if scheduled is None else np.ascontiguousarray(scheduled)
        first_unit = np.searchsorted(self.owner, np.arange(len(self.generators)))
        arrays = self.pieces, self.owner, self.traits, first_unit, np.ascontiguousarray(output), before
        cost, area = _costs(*arrays, scheduled is not None)
        return cost, area

    def outputs_at(self, units: Floats, prices: Floats, earns: Flags) -> tuple[Floats, Flags]:
        """What each generator runs at profiles × samples × generators of prices, and where those leave it open.

        A sloped offer runs up to where it meets the price. A flat one that sets the price may run any amount, which
        matters only where it `earns` something from that: profiles × generators.
        """
        contiguous = np.ascontiguousarray
        return _outputs_at(contiguous(units), contiguous(prices), contiguous(earns), self.owner)


@cached_in_order
def _units(pieces: Floats, owner: Ints, traits: Floats, bounds: Floats, scheduled: Floats, real_time: bool) -> Floats:
    units = np.empty(pieces.shape)
    for p in range(len(pieces)):
        units_of_pieces(pieces[p], owner, traits[p], bounds[p], scheduled[p], real_time, units[p])
    return units


@cached_in_order
def _costs(
    pieces: Floats, owner: Ints, traits: Floats, first_unit: Ints, output: Floats, scheduled: Floats, real_time: bool
) -> Floats:
    profiles, samples, generators = output.shape
    result, of_units = np.empty((2, profiles, samples, generators)), np.zeros(len(owner))
    row = np.empty((3, generators))
    for p in range(profiles):
        own_pieces, own_traits, before = pieces[p], traits[p], scheduled[p]
        for i in range(samples):
            for g in range(generators):
                of_units[first_unit[g]] = output[p, i, g]
            costs_of_units(own_pieces, owner, own_traits, of_units, before, real_time, row)
            for g in range(generators):
                result[0, p, i, g], result[1, p, i, g] = row[1, g], row[2, g]
    return result


@cached_in_order
def _outputs_at(units: Floats, prices: Floats, earns: Flags, owner: Ints) -> tuple[Floats, Flags]:
    outputs, is_open = np.zeros(prices.shape), np.zeros(prices.shape[:2], dtype=np.bool_)
    for p in range(len(prices)):
        for i in range(prices.shape[1]):
            for j in range(len(owner)):
                g, low, high = owner[j], units[p, LOW, j], units[p, HIGH, j]
                margin = prices[p, i, g] - units[p, PRICE, j]
                if units[p, SLOPE, j] > 0:
                    outputs[p, i, g] += min(max(margin / units[p, SLOPE, j], low), high)
                elif abs(margin) > PRICE_TIE:
                    outputs[p, i, g] += high if margin > 0 else low
                else:
                    outputs[p, i, g] += units[p, PREFERRED, j]
                    is_open[p, i] |= low < high and earns[p, g]
    return outputs, is_open
