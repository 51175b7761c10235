"""A day's markets as arrays, each with a row for each thing and a column for each hour.

Things are in order of their names, so that the order of a scenario's rows cannot change what a solver returns.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, by_name
from ..errors import InputError
from ..kernel import HIGH, LOW, PRICE, SLOPE, UNBOUNDED
from ..market import Market
from ..model.reserves import ReserveTerms
from ..model.shape import Shape
from ..model.solvers import KeptBasis
from .assets import ANY, Carry, Joining, Storage, Unit


def _column(rows: Sequence[Any], field: str, kind: type = float) -> Any:
    return np.array([getattr(row, field) for row in rows], dtype=kind)


class Inputs:
    """`order` and `store_order` are the places in a market's offers, and in the storage, that the rows stand for."""

    def __init__(
        self,
        joining: Joining,
        markets: Sequence[Market],
        commitments: Floats,
        before: Carry,
        basis: KeptBasis | None = None,
    ) -> None:
        first = markets[0]
        self.grid, self.hours = first.day_ahead_problem.rules.grid, len(markets)
        self.price_cap, self.price_floor = first.price_cap, first.price_floor
        # With no last resort one more MW may have no cost, and then the solver's start would choose the price.
        self.basis = None if None in (self.price_cap, self.price_floor) else basis
        self.load = np.transpose([m.load for m in markets]) - self.grid.at_buses(first.producer_bus) @ commitments.T
        self.order = by_name(first.supply.names)
        self.store_order = by_name([store.name for store in joining.storage])
        buyers = len(self.order) - len(joining.units)  # demands follow the generators, and nothing ties their hours
        units = [(*joining.units, *[Unit()] * buyers)[g] for g in self.order]
        self.was_on, held_for, scheduled, produced = (
            np.append(values, np.full(buyers, spare))[self.order]
            for values, spare in zip(before[1:], (True, 0.0, np.nan, np.nan), strict=True)
        )
        self.switched = np.flatnonzero(_column(units, "committable", bool))
        self._read_offers(markets)
        self._read_switching([units[g] for g in self.switched], held_for[self.switched])
        self._read_edges([units[g] for g in self.switched], scheduled[self.switched])
        self._read_fixed_states([units[g] for g in self.switched])
        self._read_withdrawals(markets)
        self._read_ramps(_column(units, "ramps").reshape(-1, 2).T, np.sort([scheduled, produced], axis=0))
        self._read_storage([joining.storage[s] for s in self.store_order], before.level[self.store_order])
        constraints = first.day_ahead_problem.rules.constraints
        if any(market.day_ahead_problem.rules.constraints != constraints for market in markets):
            raise InputError("the hours of a joined day need the same constraints")
        terms = [market.day_ahead_problem.reserves or () for market in markets]
        self.reserves = ReserveTerms(*map(np.hstack, zip(*terms, strict=True))) if first.reserves else None
        self.shape = Shape(
            self.grid,
            tuple(first.supply.names[g] for g in self.order),
            first.supply.bus[self.order],
            self.owner,
            constraints,
            hours=self.hours,
            switched=self.switched,
            min_up=self.min_up,
            min_down=self.min_down,
            least=self.min[self.switched],
            width=self.high[self.switched_pieces],
            ramped=self.ramped,
            ramp=self.ramp,
            span=self.span,
            storage_bus=self.storage_bus,
            efficiency=self.efficiency,
            standing_loss=self.standing_loss,
            cyclic=self.cyclic,
            edged=self.edged,
            edges=self.edges,
        )

    def _read_offers(self, markets: Sequence[Market]) -> None:
        counts = np.max([np.diff(market.supply.first_unit) for market in markets], axis=0)[self.order]
        self.owner = np.repeat(np.arange(len(counts)), counts)
        first_piece = (np.cumsum(counts) - counts)[np.argsort(self.order)]
        pieces = np.zeros((4, len(self.owner), self.hours))
        for hour, market in enumerate(markets):
            supply = market.supply
            place = np.arange(len(supply.owner)) + (first_piece - supply.first_unit[:-1])[supply.owner]
            pieces[:, place, hour] = supply.day_ahead_units()[[SLOPE, PRICE, LOW, HIGH]]
        self.slope, self.price, low, high = pieces
        self.low, self.high = np.where(low <= -UNBOUNDED, -np.inf, low), np.where(high >= UNBOUNDED, np.inf, high)
        self.min, self.max = np.zeros((2, len(counts), self.hours))
        np.add.at(self.min, self.owner, self.low)
        np.add.at(self.max, self.owner, self.high)
        # A committable generator pays for its min by being on, and its pieces hold only what it makes above that.
        own = self.switched_pieces = np.flatnonzero(np.isin(self.owner, self.switched))
        self.price[own] += self.slope[own] * self.low[own]
        self.low[own], self.high[own] = 0.0, self.high[own] - self.low[own]
        at_min = np.zeros((self.hours, len(counts)))
        at_min[:, self.order[self.switched]] = self.min[self.switched].T
        costs = [market.supply.cost_of(at_min[hour : hour + 1])[0] for hour, market in enumerate(markets)]
        self.cost_at_min: Floats = np.transpose(costs)[self.order[self.switched]]

    def _read_switching(self, units: Sequence[Unit], held_for: Floats) -> None:
        up, down = _column(units, "min_up", int), _column(units, "min_down", int)
        self.min_up, self.min_down = np.clip(up, 1, self.hours), np.clip(down, 1, self.hours)
        self.startup_cost, self.shutdown_cost = _column(units, "startup_cost"), _column(units, "shutdown_cost")
        was_on, in_service = self.was_on[self.switched, None], _column(units, "in_service", bool)[:, None]
        stays = np.arange(self.hours) < np.where(was_on, up[:, None], down[:, None]) - held_for[:, None]
        self.must_run, self.may_run = stays & was_on & in_service, ~(stays & ~was_on) & in_service

    def _read_edges(self, units: Sequence[Unit], last_hour: Floats) -> None:
        start, stop = (_column(units, key).reshape(-1, 2).T for key in ("start_range", "stop_range"))
        self.must_run[:, 0] |= ((last_hour < stop[0] - 1e-5) | (last_hour > stop[1] + 1e-5)) & self.may_run[:, 0]
        bottom, top = self.min[self.switched].min(axis=1), self.max[self.switched].max(axis=1)
        edges = np.array([(np.maximum(low, bottom), np.minimum(high, top)) for low, high in (ANY, start, stop)])
        self.edged = np.flatnonzero((edges != edges[0]).any(axis=(0, 1)))
        self.edges = edges[..., self.edged]

    def _read_fixed_states(self, units: Sequence[Unit]) -> None:
        """They go before what the day before has left."""
        for row, unit in enumerate(units):
            for hours, is_on in ((list(unit.must_run), unit.in_service), (list(unit.outage), False)):
                self.must_run[row, hours] = self.may_run[row, hours] = is_on

    def _read_withdrawals(self, markets: Sequence[Market]) -> None:
        """A committable unit that offers nothing, where it has a `min`, is off."""
        offers_nothing = np.transpose([(m.supply.max == 0) & (m.true_supply.min > 0) for m in markets])
        is_withdrawn = offers_nothing[self.order[self.switched]]
        self.must_run[is_withdrawn] = self.may_run[is_withdrawn] = False

    def _read_ramps(self, ramp: Floats, last_hour: Floats) -> None:
        """`last_hour` is the lower and the higher of what was scheduled and what was produced before midnight."""
        bottom = np.fmin(self.min.min(axis=1), last_hour[0])
        top = np.fmax(self.max.max(axis=1), last_hour[1])
        switched = np.isin(np.arange(len(top)), self.switched)
        rows = self.ramped = np.flatnonzero(np.where(switched, ramp < top - bottom, np.isfinite(ramp)).any(axis=0))
        self.ramp, self.span = ramp[:, rows], np.where(switched, [bottom, top], 0.0)[:, rows]
        self.last_hour = np.nan_to_num(last_hour[:, rows])
        runs = np.ones(self.min.shape, dtype=bool)
        runs[self.switched] = self.must_run
        self.waiver = self._waivers(last_hour[:, rows], runs[rows])

    def _waivers(self, last_hour: Floats, must_run: Any) -> Floats:
        """The MW by which each ramp gives way, where an outage or a series leaves a unit no output within its reach."""
        waiver, (high, low), (up, down) = np.zeros(must_run.shape), last_hour, self.ramp
        for hour, (least, most) in enumerate(zip(self.min[self.ramped].T, self.max[self.ramped].T, strict=True)):
            short = np.fmax(np.fmax(low - down - most, least - high - up), 0.0)
            waiver[:, hour] = np.where(np.isnan(low), np.inf, np.where(must_run[:, hour], short, 0.0))
            rise, fall = self.ramp + waiver[:, hour]
            low, high = np.fmin(np.fmax(low - fall, least), most), np.fmax(np.fmin(high + rise, most), least)
            # A unit that may be off can reach any output, by starting.
            low, high = np.where(must_run[:, hour], low, -np.inf), np.where(must_run[:, hour], high, np.inf)
        return waiver

    def _read_storage(self, stores: Sequence[Storage], level: Floats) -> None:
        self.storage_bus: Ints = _column(stores, "bus", int)
        self.energy, self.standing_loss = _column(stores, "energy"), _column(stores, "standing_loss")
        self.power = np.reshape([store.power_in(self.hours) for store in stores], (-1, self.hours))
        self.discharge_price = np.reshape([store.price_in(self.hours) for store in stores], (-1, self.hours))
        # A store that cannot end where it should ends as near as it can.
        is_cyclic, reserve = _column(stores, "cyclic", bool), _column(stores, "reserve")
        reach = np.array([store.within_reach(own, self.hours) for store, own in zip(stores, level, strict=True)])
        falls_short = reach < np.where(is_cyclic, level, reserve)
        self.reserve, self.cyclic = np.where(falls_short, reach, reserve), np.flatnonzero(is_cyclic & ~falls_short)
        self.efficiency = np.array([_column(stores, f"{way}_efficiency") for way in ("charge", "discharge")])
        self.level = level
