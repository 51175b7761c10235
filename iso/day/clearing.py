"""The day-ahead market of a joined day."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Flags, Floats
from ..errors import MarketError
from ..market import Market
from ..model.solvers import KeptBasis, Unsolvable
from ..model.statement import statement_of
from ..outcome import Outcome
from ..results import Clearing
from ..settlement import Trades
from .assets import Carry, Joining
from .commitment import Choice, choose
from .dispatch import Dispatch
from .hold import Hold, ramping_room
from .inputs import Inputs
from .oversight import as_allowed
from .price_setters import price_setters
from .shedding import shedding_warning

log = logging.getLogger("gridnash")


class Stored(NamedTuple):
    """Each is stores × hours. `level` is at the end of the hour."""

    charge: Floats
    discharge: Floats
    level: Floats


class Plan(NamedTuple):
    """What a day's problem settles. `after` takes the last hour to produce what was scheduled."""

    holds: list[Hold]
    stored: Stored
    after: Carry
    gap: float


class Hour(NamedTuple):
    """One hour of a cleared day. `market` has the plan held, and so clears real time within it."""

    market: Market
    day_ahead: Clearing
    stored: Floats  # 3 × stores, as in `Stored`
    set_by: list[str]  # what sets each bus's price
    gap: float

    def settled(self, commitments: Floats, outputs: Floats) -> Outcome:
        """With real time, on one value for each producer or on samples × producers."""
        real_time = self.market.clear_real_time(self.day_ahead.dispatch, outputs)
        return self.market.settle(self.day_ahead, real_time, commitments, outputs)


def plan_day(joining: Joining, markets: Sequence[Market], commitments: Floats, before: Carry, day: int) -> Plan:
    """`markets` are the hours' own, with the offers that were submitted, and `commitments` is hours × producers."""
    return _Day(joining, markets, commitments, before, day).plan


class Trial(NamedTuple):
    """A clearing that only asks what would happen. It warns of nothing, and names no price setter."""

    basis: KeptBasis | None = None
    on: Flags | None = None  # generators × hours: a choice to improve on. Within a gap, that can change the plan


def clear_day(
    joining: Joining,
    markets: Sequence[Market],
    commitments: Floats,
    before: Carry,
    day: int,
    trial: Trial | None = None,
) -> tuple[list[Hour], Carry]:
    """The same, with prices and make-whole payments. The offers pass through the cap and mitigation first."""

    def on_trial(joining: Joining, markets: Sequence[Market], commitments: Floats) -> list[Clearing]:
        return _Day(joining, markets, commitments, before, day, trial or Trial()).priced()

    markets = as_allowed(joining, markets, commitments, before, on_trial)
    solved = _Day(joining, markets, commitments, before, day, trial)
    plan, clearings = solved.plan, solved.priced()
    payments = _make_whole(joining, solved.held, clearings)
    holds = [hold._replace(make_whole=paid) for hold, paid in zip(plan.holds, payments, strict=True)]
    held = [market.holding(hold) for market, hold in zip(markets, holds, strict=True)]
    set_by: list[list[str]] = [[] for _ in markets]
    if trial is None:
        set_by = price_setters(joining, markets, holds, clearings, np.array(plan.stored))
        if warning := shedding_warning(held, clearings):
            log.warning(f"day {day}: {warning}")
    stored = np.array(plan.stored).transpose(2, 0, 1)
    return [Hour(*parts, plan.gap) for parts in zip(held, clearings, stored, set_by, strict=True)], plan.after


class _Day:
    """The day's problem finds the plan and the prices. The kernel then clears each hour within that plan.

    That can change no cost. It balances each hour to the kernel's precision, and shares ties as in any other market.
    """

    def __init__(
        self,
        joining: Joining,
        markets: Sequence[Market],
        commitments: Floats,
        before: Carry,
        day: int,
        trial: Trial | None = None,
    ) -> None:
        self.joining, self.before, self._start = joining, before, trial.on if trial else None
        given = Inputs(joining, markets, commitments, before, trial.basis if trial else None)
        choice = self._choose(given, markets, commitments, day)
        if choice.stopped and trial is None:
            log.warning(
                f"day {day}: the search for on and off stopped at a limit, with a gap of {choice.gap:.3%} "
                f"where market.mip_gap asks for {joining.mip_gap:.3%}; market.mip_nodes may be raised"
            )
        self._clear_hours(choice.dispatch, markets, commitments, day)
        schedule = np.transpose([quantities.dispatch[: len(joining.units)] for quantities in self.quantities])
        self.plan = Plan(self._holds(schedule), self.stored, self._after(schedule), choice.gap)

    def _choose(self, given: Inputs, markets: Sequence[Market], commitments: Floats, day: int) -> Choice:
        statement, budget = statement_of(given.shape), (self.joining.mip_gap, self.joining.mip_nodes)
        start = None if self._start is None else self._start[given.order[given.switched]]
        try:
            try:
                return choose(statement, given, *budget, start=start)
            except Unsolvable as error:
                failure = error
            # The kernel names the buses and the shortfall, or the offers that have no limit.
            try:
                dispatch = choose(statement, given, *budget, diagnose=True).dispatch
            except Unsolvable:
                markets[0].schedule(commitments[0])
                raise failure from None
        except MarketError as error:
            raise MarketError(f"day {day}: {error}") from None
        self._clear_hours(dispatch, markets, commitments, day)
        raise MarketError(f"day {day}: {failure}")

    def _clear_hours(self, dispatch: Dispatch, markets: Sequence[Market], commitments: Floats, day: int) -> None:
        given, count = dispatch.given, len(self.joining.units)
        on = np.ones(given.min.shape, dtype=bool)
        on[given.switched] = dispatch.on
        back = np.argsort(given.order)[:count]
        self.dispatch, self.stored = dispatch, _stored(dispatch)
        self.on: Flags = on[back] & np.array([unit.in_service for unit in self.joining.units], dtype=bool)[:, None]
        self.held = [m.holding(hold) for m, hold in zip(markets, self._holds(dispatch.output[back]), strict=True)]
        self.quantities = []
        for hour, market in enumerate(self.held):
            try:
                self.quantities.append(market.schedule(commitments[hour]))
            except MarketError as error:
                raise MarketError(f"day {day}, hour {hour}: {error}") from None

    def _holds(self, schedule: Floats) -> list[Hold]:
        units, before = self.joining.units, self.before
        ramp = np.array([unit.ramps for unit in units], dtype=float).reshape(-1, 2).T
        low, high = ramping_room(schedule, self.on, ramp, before.scheduled, before.produced)
        switches, paid = np.diff(1 * self.on, prepend=1 * before.on[:, None]), np.zeros(schedule.shape)
        for g, unit in ((g, unit) for g, unit in enumerate(units) if unit.committable):
            starts, stops = switches[g] > 0, switches[g] < 0
            paid[g] = starts * unit.startup_cost + stops * unit.shutdown_cost
            for hours, (least, most) in ((starts, unit.start_range), (np.append(stops[1:], False), unit.stop_range)):
                low[g, hours] = np.maximum(low[g], np.minimum(least, schedule[g]))[hours]
                high[g, hours] = np.minimum(high[g], np.maximum(most, schedule[g]))[hours]
        buses = np.array([store.bus for store in self.joining.storage], dtype=np.int64)
        given = self.stored.discharge - self.stored.charge
        wear = self.stored.discharge * np.array([store.discharge_cost for store in self.joining.storage])[:, None]
        return [
            Hold(self.on[:, h], low[:, h], high[:, h], paid[:, h], np.zeros(len(units)), buses, given[:, h], wear[:, h])
            for h in range(schedule.shape[1])
        ]

    def _after(self, schedule: Floats) -> Carry:
        on, before = self.on[:, -1], self.before
        unchanged = np.cumprod(self.on[:, ::-1] == on[:, None], axis=1).sum(axis=1)
        hours = unchanged + before.hours * ((unchanged == self.on.shape[1]) & (before.on == on))
        last = np.where(on, schedule[:, -1], np.nan)
        return Carry(self.stored.level[:, -1], on, hours, last, last)

    def priced(self) -> list[Clearing]:
        grid, (lmp, shadows) = self.dispatch.given.grid, self.dispatch.hourly_prices()
        on_lines, after_outage = np.split(shadows.T, [len(grid.lines)], axis=1)
        on_links = -(grid.link_incidence @ lmp) - grid.link_cost[:, None]
        shadow = grid.branches.of(on_lines, np.where(np.abs(on_links) > 1e-5, on_links, 0.0).T)
        reserve_prices, clearings = self.dispatch.reserve_prices(), []
        for h, (market, quantities) in enumerate(zip(self.held, self.quantities, strict=True)):
            if market.reserves and quantities.reserves:
                quantities = quantities._replace(reserves=market.reserves.at(quantities.reserves, reserve_prices[:, h]))
            quantities = quantities._replace(shadow=shadow[h], after_outage=after_outage[h])
            clearings.append(Clearing(grid, market.load, lmp[:, h].copy(), quantities))
        return clearings


def _stored(dispatch: Dispatch) -> Stored:
    day, given = dispatch.model, dispatch.given
    charge, discharge, level = map(dispatch.value, (day.charge, day.discharge, day.level))
    both = np.minimum(charge, discharge) * (given.efficiency == 1).all(axis=0)[:, None]  # without losses, it is idle
    stored = np.array([charge - both, discharge - both, level])[:, np.argsort(given.store_order)]
    return Stored(*np.where(stored > 1e-9, stored, 0.0))


def _make_whole(joining: Joining, markets: Sequence[Market], clearings: Sequence[Clearing]) -> Floats:
    """Hours × generators. A day's payment is shared among the hours that lost money, in proportion to their losses."""
    own, losses = slice(len(joining.units)), []
    for market, cleared in zip(markets, clearings, strict=True):
        price, sold = cleared.lmp[market.supply.bus[own]], cleared.dispatch[own]
        trades = Trades(
            price, price, sold, 0 * sold, cleared.offered_cost[own], 0 * sold, names=market.supply.names[own]
        )
        paid = market.settlement.generators(trades)
        on_reserves = cleared.reserves.profit if cleared.reserves else 0.0
        losses.append(market.supply.cost_of(cleared.dispatch[None])[0, own] - paid.day_ahead - on_reserves)
    owed = np.sum(losses, axis=0) * [unit.committable for unit in joining.units]
    lost = np.maximum(losses, 0.0)
    return np.asarray(np.where(owed > 1e-6, owed * lost / np.maximum(lost.sum(axis=0), 1e-6), 0.0))
