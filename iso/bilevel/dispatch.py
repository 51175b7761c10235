"""The model's day-ahead dispatch as curves: those of the firm's plants, and those of everything else."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..kernel import HIGH, LOW, PRICE, SLOPE, UNBOUNDED
from ..market import Market
from ..model.program import QuadraticProblem, Rows, stacked
from ..model.shape import Pieces, Shape
from ..model.shift_factors import ShiftFactors
from ..model.solvers import solve_quadratic
from ..model.statement import Statement, statement_of
from ..model.terms import market_columns
from .curves import Curve, curve_of
from .firm import Case, Firm

DIGITS = 11  # columns that agree to as many have one price
NEARLY_FULL = 1e-3  # MW from a limit: more than the market adds to a load when it asks for the next MW


class DenseRows:
    """low ≤ matrix·x ≤ high, over the statement's `columns` that any row reads. The rest are angles and flows."""

    def __init__(self, model: Statement) -> None:
        network, grid = ShiftFactors(model), model.shape.grid
        lines = np.setdiff1d(np.flatnonzero(np.isfinite(grid.enforced_limit)), network.tied)
        after_outages = len(grid.lines) + np.arange(grid.security.outage_limits)
        rows = stacked([network.rows, network.limiting(np.r_[lines, after_outages], 0)])
        self.model, self.columns = model, np.union1d(rows.matrix.indices, network.injection.indices)
        self.matrix: Floats = rows.matrix[:, self.columns].toarray()
        self.low, self.high = rows.low, rows.high
        self.load = self._places(model.load)[np.argsort(model.buses)]  # of each bus
        self.piece = self._places(model.piece)

    def _places(self, variable: object) -> Ints:
        return np.searchsorted(
            self.columns, self.model.program.read(variable, np.arange(self.columns[-1] + 1), 1)[:, 0]
        )

    def price_at_their_buses(self, generators: Sequence[int]) -> bool:
        """Whether the constraints reach these generators through the LMPs alone, and buy nothing else."""
        shape = self.model.shape
        own = np.flatnonzero(np.isin(shape.owner, generators))
        load = self.load[shape.offer_bus[shape.owner[own]]]
        return not self.model.priced and np.allclose(self.matrix[:, self.piece[own]], -self.matrix[:, load], atol=1e-12)

    def pieces(self, market: Market, commitments: Floats) -> Pieces:
        """The bounds and costs of the columns in that market."""
        rules, units = market.day_ahead_problem.rules, market.supply.day_ahead_units()[[SLOPE, PRICE, LOW, HIGH]]
        units[2:] = np.where(np.abs(units[2:]) < UNBOUNDED, units[2:], np.copysign(np.inf, units[2:]))
        load = market.net_load - np.bincount(market.producer_bus, commitments, len(market.load))
        pieces, reserves = Pieces(*units[..., None]), market.day_ahead_problem.reserves
        terms = market_columns(self.model, load[:, None], pieces, rules.cap, rules.floor, reserves=reserves)
        return Pieces(*(values[self.columns] for values in (terms.slope, terms.price, terms.low, terms.high)))


@lru_cache(maxsize=2)
def _rows(shape: Shape) -> DenseRows:
    return DenseRows(statement_of(shape))


def rows_of(market: Market) -> DenseRows:
    rules, supply = market.day_ahead_problem.rules, market.supply
    return _rows(Shape(rules.grid, supply.names, supply.bus, supply.owner, rules.constraints))


class Seller(NamedTuple):
    """Columns that have one price. Each MW that they sell adds `enters` to the watched rows."""

    curve: Curve
    enters: Floats
    unwatched: Floats  # the other rows × its columns


class Plant(NamedTuple):
    """One of the firm's generators, or a position of fixed MW."""

    seller: Seller
    pieces: Pieces
    location: int  # the place, among the others' curves, of the one with its price
    markups: list[int]  # places among the levers
    offered: list[int]

    def cost(self, outputs: Floats) -> Floats:
        """Of vertices × pieces, without a constant."""
        return np.asarray(((self.pieces.price + self.pieces.slope * outputs / 2) * outputs).sum(axis=-1))


class Dispatch:
    """Minimise the offered cost, with the `watched` rows alone: Σ enters·quantity = `target`.

    A watched row is an equality. One that was a limit gets a column for its value, which has that limit as its bounds.
    """

    def __init__(self, case: Case, firm: Firm, watched: Ints) -> None:
        self.case, self.firm, self.rows = case, firm, rows_of(case.market)
        rows = self.rows
        equal = np.flatnonzero(rows.low == rows.high)
        self.watched, self.unwatched = watched, np.setdiff1d(np.flatnonzero(rows.low < rows.high), watched)
        self.nearly_full = rows.low[self.unwatched] + NEARLY_FULL, rows.high[self.unwatched] - NEARLY_FULL
        values = -np.eye(len(equal) + len(watched))[:, len(equal) :]
        self.matrix = np.hstack([rows.matrix[np.r_[equal, watched]], values])
        self.target = np.r_[rows.low[equal], np.zeros(len(watched))]
        # A column that takes from its first row is turned round, so that load and spilling join their bus's curve.
        leading = self.matrix[np.argmax(self.matrix != 0, axis=0), np.arange(self.matrix.shape[1])]
        self._sign = np.where(leading < 0, -1.0, 1.0)
        self._split()

    def _pieces(self, market: Market, commitments: Floats) -> Pieces:
        nothing = np.zeros(len(self.watched))
        more = nothing, nothing, self.rows.low[self.watched], self.rows.high[self.watched]
        return Pieces(*map(np.append, self.rows.pieces(market, commitments), more))

    def _split(self) -> None:
        (_, market, commitments, _), firm, rows, sign = self.case, self.firm, self.rows, self._sign
        rivals = commitments.copy()
        rivals[list(firm.producers)] = 0.0
        slope, price, low, high = self._pieces(market, rivals)
        turned = np.array([slope, sign * price, *np.sort([sign * low, sign * high], axis=0)])
        enters = self.matrix * sign
        self._own = rows.piece[np.isin(market.supply.owner, firm.generators)]
        _, self._location = np.unique(enters.round(DIGITS).T + 0.0, axis=0, return_inverse=True)
        self._location = self._location.ravel()

        def seller(columns: Ints, pieces: Pieces) -> Seller:
            # A watched limit's own column comes after the model's, and is in no other row.
            beyond = rows.matrix.take(columns, axis=1, mode="clip")[self.unwatched] * (columns < len(rows.columns))
            return Seller(curve_of(pieces), enters[:, columns[0]], beyond * sign[columns])

        others = np.setdiff1d(np.arange(len(sign)), self._own)
        groups = [others[self._location[others] == place] for place in range(self._location.max() + 1)]
        self.others = [seller(columns, Pieces(*turned[:, columns])) for columns in groups]
        self.plants = []
        for g in firm.generators:
            columns = rows.piece[market.supply.owner == g]
            pieces = Pieces(*turned[:, columns])
            own = [k for k, lever in enumerate(firm.levers) if lever.generator == market.offers[g].name]
            markups, offered = ([k for k in own if firm.sets_quantity[k] == kind] for kind in (False, True))
            self.plants.append(Plant(seller(columns, pieces), pieces, self._location[columns[0]], markups, offered))
        for k in firm.producers:
            columns, pieces = rows.load[market.producer_bus[[k]]], Pieces(*np.outer([0, 0, 1, 1], commitments[k]))
            self.plants.append(Plant(seller(columns, pieces), pieces, self._location[columns[0]], [], []))

    @property
    def exposures(self) -> list[tuple[int, float, float]]:
        """For each of its contracts: a location, the MW on which it receives the price there, and the strike."""
        if not (contracts := self.firm.contracts(self.case.market)):
            return []
        bought = -contracts.sides(self.firm.name) * contracts.volumes(self.case.outputs)
        places = self._location[self.rows.load[contracts.bus]]
        return list(zip(places.tolist(), bought.tolist(), contracts.strike.tolist(), strict=True))

    @property
    def constant(self) -> float:
        """What the firm earns apart from its sales and its `Plant.cost`."""
        market, own = self.case.market, list(self.firm.generators)
        at = [np.clip(0.0, plant.pieces.low, plant.pieces.high) for plant in self.plants[: len(own)]]
        schedule = np.zeros((1, len(market.offers)))
        schedule[0, own] = [outputs.sum() for outputs in at]
        counted = sum(plant.cost(outputs) for plant, outputs in zip(self.plants, at, strict=False))
        made_whole = market.hold.make_whole[own].sum() if market.hold else 0.0
        return float(made_whole + counted - market.true_supply.cost_of(schedule)[0, own].sum())

    def solved(self, actions: Floats) -> tuple[Floats, Floats, Floats]:
        """For each action: the price and quantity on each of `others`, and the values of the unwatched rows."""
        (_, market, commitments, _), count = self.case, len(actions)
        slope, price, low, high = np.hstack([self._pieces(self.firm.acting(market, a), commitments) for a in actions])
        target = np.tile(self.target, count)  # one program for all of them is quicker than one each
        rows = Rows(sparse.kron(sparse.eye_array(count), self.matrix, format="csc"), target, target)
        solved = solve_quadratic(QuadraticProblem(rows, low, high, price, slope))
        x, duals = solved.x.reshape(count, -1), solved.duals.reshape(count, -1)
        sold = self._sign * x
        sold[:, self._own] = 0.0
        quantities = np.array([np.bincount(self._location, one) for one in sold], dtype=float)
        for plant in self.plants[len(self.firm.generators) :]:
            quantities[:, plant.location] -= plant.pieces.low.item()
        values = x[:, : len(self.rows.columns)] @ self.rows.matrix.T
        return duals @ np.transpose([seller.enters for seller in self.others]), quantities, values[:, self.unwatched]
