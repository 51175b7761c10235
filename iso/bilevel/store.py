"""The bilevel program of a store that chooses its schedule, on a day whose hours nothing else ties.

Each hour's market is then a lower level of its own. Its solution, as the store's output moves, is a traced curve of
prices. So the owner's profit in that hour is a parabola on each stretch, and the program picks one stretch an hour.
"""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..day import Storage
from ..errors import MarketError
from ..ledger import Owner
from ..market import Market
from ..price_path import Stretch, border_margin, trace_price
from .program import Program, Sum, weighted

TANGENTS = (0.25, 0.5, 0.75, 1.0)  # shares of a stretch, to begin with
ROUNDS = 20  # of adding tangents
SAFETY = 1e-6  # of the profit: what a bound is raised by, for the solver's tolerances


class Holding(NamedTuple):
    store: Storage
    level: float  # before the day; NaN if it is free
    most: Floats  # the MW that it may offer in each hour
    owner: Owner


class Schedule(NamedTuple):
    output: Floats  # what it gives in each hour, less what it takes
    power: Floats  # what it must offer for that
    bound: float  # no schedule earns its owner more, a day ahead


class _Parabola(NamedTuple):
    """`square` stands for curvature·share², which tangents hold it above."""

    square: Sum
    curvature: float
    share: Sum
    pick: Sum

    def touch(self, program: Program, at: float) -> None:
        program.at_most(self.curvature * (2 * at * self.share - at * at * self.pick), self.square)

    def error(self, x: Floats) -> float:
        return float(self.curvature * x[self.share.number] ** 2 - x[self.square.number])


def best_schedule(
    holding: Holding, markets: Sequence[Market], commitments: Sequence[Floats], gap: float, nodes: int
) -> Schedule | None:
    """`markets` are the hours', without this store. None if the program finds no schedule."""
    program, store, parabolas = Program(), holding.store, list[_Parabola]()
    charge, discharge = ([program.variable(0, most) for most in holding.most] for _ in range(2))
    _keep_level(program, holding, charge, discharge)
    earned = weighted([-store.discharge_cost] * len(markets), discharge)
    try:
        for market, sold, taken, given, most in zip(markets, commitments, charge, discharge, holding.most, strict=True):
            earned += _profit(program, parabolas, _Hour(market, sold, holding), given - taken, float(most))
        x, bound = _maximise(program, parabolas, earned, gap / 2, nodes)
    except MarketError:
        return None
    taken_mw, given_mw = (x[[flow.number for flow in flows]] for flows in (charge, discharge))
    if store.charge_efficiency * store.discharge_efficiency == 1:  # without losses, doing both is doing neither
        taken_mw, given_mw = np.array([taken_mw, given_mw]) - np.minimum(taken_mw, given_mw)
    return Schedule(given_mw - taken_mw, np.maximum(taken_mw, given_mw), bound + max(gap / 2, SAFETY * abs(bound)))


def _maximise(
    program: Program, parabolas: list[_Parabola], objective: Sum, gap: float, nodes: int
) -> tuple[Floats, float]:
    """Tangents only overstate the profit, so each round's bound holds."""
    from .solvers import maximise_linear  # it loads the solvers

    for _ in range(ROUNDS):
        x, bound = maximise_linear(program, objective, nodes)
        if sum(parabola.error(x) for parabola in parabolas) <= gap:
            break
        for parabola in (parabola for parabola in parabolas if parabola.error(x) > 0):
            parabola.touch(program, float(x[parabola.share.number]))
    return x, bound


def _keep_level(program: Program, holding: Holding, charge: list[Sum], discharge: list[Sum]) -> None:
    store = holding.store
    first = level = program.variable(0, store.energy) if np.isnan(holding.level) else Sum(constant=holding.level)
    for taken, given in zip(charge, discharge, strict=True):
        gained = store.charge_efficiency * taken - given * (1 / store.discharge_efficiency)
        level = program.named((1 - store.standing_loss) * level + gained, 0, store.energy)
    if store.cyclic:
        program.equal(level, first)
    else:
        program.at_most(Sum(constant=store.reserve), level)


class _Hour:
    """An hour's market, in which the store is one more producer."""

    def __init__(self, market: Market, commitments: Floats, holding: Holding) -> None:
        self.market, self.commitments, self.owner = copy.copy(market), commitments, holding.owner
        self.market.producer_bus = np.append(market.producer_bus, holding.store.bus)
        self.market.producer_names = (*(market.producer_names or ()), holding.store.name)
        self.market = self.market.with_offers(market.offers)

    def stretches(self, most: float) -> list[Stretch]:
        return trace_price(self.market, np.append(self.commitments, 0.0), len(self.commitments), -most, most)

    def other_profit(self, output: float) -> float:
        """What the owner's other plants earn."""
        owner, sold = self.owner, np.append(self.commitments, output)
        if not (owner.producers or owner.generators or len(owner.stores) > 1):
            return 0.0
        return float(self.market.clear(sold, sold).ledger.profit(owner.producers, owner.generators, owner.stores))


def _profit(program: Program, parabolas: list[_Parabola], hour: _Hour, output: Sum, most: float) -> Sum:
    """At least the owner's profit at that output, and equal to it where the parabolas bend down."""
    margin, stretches = 2 * border_margin(hour.market), hour.stretches(most) if most else []
    if not stretches:
        program.equal(output, 0.0)
        return Sum(constant=hour.other_profit(0.0))
    picks, reached, earned = [program.binary() for _ in stretches], Sum(), Sum()
    for stretch, pick in zip(stretches, picks, strict=True):
        start, width = stretch.start - margin, stretch.end - stretch.start + 2 * margin  # they end short of the borders
        at = np.linspace(stretch.start, stretch.end, 3)
        paid = at * np.linspace(stretch.start_price, stretch.end_price, 3) + [hour.other_profit(mw) for mw in at]
        is_point = stretch.end - stretch.start < margin
        bend, slope, first = (0.0, 0.0, paid.max()) if is_point else np.polyfit((at - start) / width, paid, 2)
        share = program.variable(0, 1)
        program.at_most(share, pick)
        reached += start * pick + width * share
        earned += weighted([first, slope + max(bend, 0.0)], [pick, share])
        if bend < -1e-9 * (1 + abs(first)):
            parabolas.append(_Parabola(program.variable(0, -bend), float(-bend), share, pick))
            for point in TANGENTS:
                parabolas[-1].touch(program, point)
            earned -= parabolas[-1].square
    program.equal(weighted([1.0] * len(picks), picks), 1.0)
    program.equal(output, reached)
    return earned
