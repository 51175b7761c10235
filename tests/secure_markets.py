"""Seeded markets with contingencies or reserves, and their truth: every outage's own power flow, in plain cvxpy."""

import cvxpy as cp
import numpy as np
from random_markets import random_market

from gridnash.iso import Grid, Market
from gridnash.iso.reserves import Requirement, Reserves


def regridded(grid, **changes):
    given = {"shift_flow": grid.shift_flow, "in_service": grid.in_service, "links": grid.links} | changes
    reactance = 1 / np.where(grid.in_service, grid.susceptance, 1.0)
    return Grid(grid.buses, grid.lines, grid.from_bus, grid.to_bus, reactance, grid.limit, **given)


def with_outages(market, lines, share):
    grid = regridded(market.grid, contingencies=lines, emergency_share=share)
    prices = {"price_cap": market.price_cap, "price_floor": market.price_floor}
    return Market(grid, market.offers, market.load, market.producer_bus, **prices)


def secure_market(seed, style, most_buses=9):
    """Half of them list every line, and the others about two in three."""
    market, commitments, rng = random_market(seed, style, most_buses)
    lines = np.flatnonzero(rng.random(len(market.grid.lines)) < rng.choice([1.0, 0.7]))
    return with_outages(market, lines, rng.choice([0.9, 1.0, 1.25, 1.5])), commitments, rng


def with_reserves(market, rng, round_numbers=False):
    """One for the system, and up to two for areas that may overlap."""
    count = len(market.offers)
    most, cost = rng.uniform(5, 60, count) * (rng.random(count) < 0.8), rng.uniform(0, 9, count)
    areas = [np.arange(count), *(np.flatnonzero(rng.random(count) < 0.5) for _ in range(rng.integers(3)))]
    needs = [rng.uniform(0.2, 1.05) * most[area].sum() for area in areas]
    if round_numbers:
        most, cost, needs = np.round(most, -1), np.round(cost / 5) * 5, np.round(needs, -1)
    requirements = [
        Requirement(f"R{9 - r}", float(needs[r]), tuple(area.tolist()), float(rng.choice([60, 1000])))
        for r, area in enumerate(areas)
    ]
    return market.buying(Reserves(tuple(requirements), market.supply.names, tuple(most), tuple(cost)))


def power_flows(grid):
    """(The lost line or None, shift factors, idle flows, limits), intact and after each outage that splits nothing."""
    cases, incidence = [], grid.incidence.toarray()
    for lost in (None, *grid.contingencies.tolist()):
        is_in = grid.in_service & (np.arange(len(grid.lines)) != lost)
        branch = (grid.susceptance * is_in)[:, None] * incidence
        if lost is None or (
            grid.in_service[lost] and regridded(grid, in_service=is_in).island_count == grid.island_count
        ):
            factors, shift = branch @ np.linalg.pinv(incidence.T @ branch, rcond=1e-11), grid.shift_flow * is_in
            limit = grid.limit * (1.0 if lost is None else grid.emergency_share)
            cases.append((lost, factors, shift - factors @ incidence.T @ shift, np.where(is_in, limit, np.inf)))
    return cases


def worst_overload(grid, flow):
    """In MW, over all outages, and over any samples."""
    injection = flow[..., : len(grid.lines)] @ grid.incidence.toarray()
    overloads = [np.abs(injection @ factors.T + idle) - limit for _, factors, idle, limit in power_flows(grid)]
    return np.max(overloads, initial=-np.inf)


def least_cost(market, commitments, more_load=0.0, more_reserve=0.0):
    """Of the day-ahead market, as the ISO counts it, with no constants."""
    grid, supply = market.grid, market.supply
    slope, price, low, high = supply.day_ahead_units()[:4]
    piece, shed, spill = cp.Variable(len(slope)), *(cp.Variable(len(grid.buses), nonneg=True) for _ in range(2))
    injection = grid.at_buses(supply.unit_bus) @ piece + grid.at_buses(market.producer_bus) @ commitments
    injection += shed - spill - market.load - more_load
    cost = slope / 2 @ piece**2 + price @ piece + market.price_cap * cp.sum(shed) - market.price_floor * cp.sum(spill)
    limits = [piece[np.isfinite(low)] >= low[np.isfinite(low)], piece[np.isfinite(high)] <= high[np.isfinite(high)]]
    limits += [(grid.island == np.arange(grid.island_count)[:, None]) @ injection == 0]
    factors, idle, limit = (np.concatenate(parts) for parts in list(zip(*power_flows(grid), strict=True))[1:])
    if (own := np.isfinite(limit)).any():
        limits.append(cp.abs(factors[own] @ injection + idle[own]) <= limit[own])
    if reserves := market.reserves:
        held, short = cp.Variable(len(supply.max), nonneg=True), cp.Variable(len(reserves.names), nonneg=True)
        counts = np.array([np.isin(range(held.size), one.generators) for one in reserves.requirements], dtype=float)
        output, required = (
            (supply.owner == np.arange(held.size)[:, None]) @ piece,
            [x.mw for x in reserves.requirements],
        )
        limits += [held <= np.array(reserves.most), counts @ held + short >= np.add(required, more_reserve)]
        limits += [output[g] + held[g] <= supply.max[g] for g in np.flatnonzero(np.isfinite(supply.max))]
        cost += np.array(reserves.cost) @ held + np.array([x.shortage_price for x in reserves.requirements]) @ short
    exactly = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), 1e-12)
    return cp.Problem(cp.Minimize(cost), limits).solve(cp.CLARABEL, **exactly)


def iso_cost(market, cleared):
    """The same, of a clearing."""
    cost = cleared.offered_cost.sum() + market.price_cap * cleared.shed.sum() - market.price_floor * cleared.spill.sum()
    if reserved := cleared.reserves:
        cost += reserved.cost.sum() + reserved.shortage @ [x.shortage_price for x in market.reserves.requirements]
    return cost
