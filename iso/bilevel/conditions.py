"""The optimality conditions of a dispatch: every column is on its curve at the rows' prices, and the rows hold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .curves import Curve
from .dispatch import Dispatch, Plant
from .point import Point
from .program import Program, Sum, weighted

ROUNDING = 1e-6  # of all payments: room for a limit that may hold exactly, so that rounding cannot break it


class Reach(NamedTuple):
    """Where the dispatch may be: a part of each of the others' curves, and each plant's least and most MW."""

    curves: list[Curve]
    outputs: Floats


class Offering:
    """A plant on its true curve. Its LMP is its price there, plus its mark-up, plus a rent if it offers no more."""

    def __init__(
        self, program: Program, plant: Plant, levers: Sequence[Sum], lmp: Sum, prices: Floats, outputs: Floats
    ) -> None:
        """Every big-M follows from the ranges of the levers, of its LMP (`prices`) and of its MW (`outputs`)."""
        markup = sum((levers[k] for k in plant.markups), Sum())
        least, most = np.reshape([program.bounds[levers[k].number] for k in plant.markups], (-1, 2)).sum(axis=0)
        curve, self.plant, self.spread = plant.seller.curve, plant, prices[1] - prices[0]
        withheld_to = [
            np.interp(program.bounds[levers[k].number][0], curve.quantity, curve.price) for k in plant.offered
        ]
        curve = curve.cut(curve.price, min([prices[0] - most, *withheld_to]), prices[1] - least)
        self.point = point = Point(program, curve.cut(curve.quantity, *outputs))

        most_rent = max(prices[1] - least - point.curve.price[0], 0.0) if plant.offered else 0.0
        self.rent, self.binding = Sum(), Sum()
        for k in plant.offered:
            self._offer_at_most(program, levers[k], most_rent)
        program.equal(lmp, point.price + markup + self.rent)
        self.least_revenue = point.revenue + self._margins(program, markup + self.rent, prices, least, most + most_rent)

    def _offer_at_most(self, program: Program, offered: Sum, most_rent: float) -> None:
        rent, binds, spare = program.variable(0, most_rent), program.binary(), offered - self.point.quantity
        most_spare = program.bounds[offered.number][1] - self.point.curve.quantity[0]
        program.at_most(self.point.quantity, offered)
        program.at_most(spare + most_spare * binds, most_spare)
        program.at_most(rent, most_rent * binds)
        self.rent, self.binding = self.rent + rent, self.binding + binds

    def _margins(self, program: Program, margin: Sum, prices: Floats, least: float, most: float) -> Sum:
        """At most margin·quantity, where the margin is the LMP less the price on the curve, from `least` to `most`.

        It only makes the relaxation tighter, since each segment gets a margin of its own.
        """
        point, margins, earned = self.point, Sum(), Sum()
        for k, (start, end, here) in enumerate(zip(point.start, point.end, point.here, strict=True)):
            ends, (first, last) = point.curve.price[k : k + 2], point.curve.quantity[k : k + 2]
            own, low, high = program.variable(), max(least, prices[0] - ends[1]), min(most, prices[1] - ends[0])
            program.between(low * here, own, high * here)
            program.between(prices[0] * here, weighted(ends, [start, end]) + own, prices[1] * here)
            margins, earned = margins + own, earned + first * own
            if last > first:
                times_end = program.variable()
                program.at_most(low * end, times_end)
                program.at_most(own - high * start, times_end)
                earned += (last - first) * times_end
        program.equal(margins, margin)
        return earned

    def room(self) -> tuple[Sum, Sum]:
        """How far its LMP could fall, and rise, with its output as it is."""
        down, up = self.point.room()
        return down + self.rent, up + self.spread * self.binding


class Conditions:
    def __init__(self, program: Program, dispatch: Dispatch, reach: Reach, levers: Sequence[Sum]) -> None:
        self.dispatch, self.duals = dispatch, [program.variable() for _ in dispatch.target]
        self.others = [Point(program, curve) for curve in reach.curves]
        prices = [weighted(seller.enters, self.duals) for seller in dispatch.others]
        for point, price in zip(self.others, prices, strict=True):
            program.equal(point.price, price)
        self.offerings = [
            Offering(program, plant, levers, prices[plant.location], reach.curves[plant.location].price[[0, -1]], own)
            for plant, own in zip(dispatch.plants, reach.outputs, strict=True)
        ]
        self.points = [*self.others, *(offering.point for offering in self.offerings)]
        self.sellers = [*dispatch.others, *(plant.seller for plant in dispatch.plants)]
        quantities = [program.named(point.quantity) for point in self.points]
        for enters, target in zip(np.transpose([one.enters for one in self.sellers]), dispatch.target, strict=True):
            program.equal(weighted(enters, quantities), target)

        # Payments balance, so the firm gets what the others do not. That has no product of two variables in it.
        paid = weighted(np.ones(len(self.others)), [point.revenue for point in self.others])
        self.revenue = program.named(weighted(dispatch.target, self.duals) - paid)
        # That is no less than its plants' offers ask, which keeps the relaxation's prices near its quantities.
        turnover = sum(np.abs(point.curve.price * point.curve.quantity).max() for point in self.points)
        asked = sum((offering.least_revenue for offering in self.offerings), Sum())
        program.at_most(asked, self.revenue + ROUNDING * turnover)
