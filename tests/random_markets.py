"""Seeded random markets: meshed or in islands, with every kind of generator."""

import numpy as np

from gridnash.iso import Grid, Market, Offer


def random_offer(rng, name, bus, style):
    market = str(rng.choice(["da", "rt", "both"]))
    alpha, beta = rng.uniform(0.02, 0.4), rng.uniform(5, 40)
    if style == "open":
        return Offer(name, bus, market, alpha, beta)
    low, high = (
        (-rng.uniform(5, 60), rng.uniform(5, 60)) if market == "rt" else (rng.uniform(0, 10), rng.uniform(40, 200))
    )
    offer = Offer(name, bus, market, alpha, beta, constant=rng.uniform(0, 50), min=low, max=high)
    if market == "both":
        offer = offer._replace(ramp=rng.uniform(5, 50), ramp_cost=float(rng.choice([0, 0.1])))
    if style == "ties":  # round numbers, so that prices and limits coincide
        prices = [10.0, 20.0, 30.0]
        return offer._replace(
            alpha=0.0, beta=float(rng.choice(prices)), min=round(low, -1), max=round(high, -1), ramp=20
        )
    if style == "flat" and rng.random() < 0.4:
        return offer._replace(alpha=0.0)
    if style == "flat" and rng.random() < 0.6:
        points = np.linspace(low, high, 4)
        costs = np.r_[0, np.cumsum(np.sort(rng.uniform(5, 50, 3)) * np.diff(points))] + 30
        return offer._replace(alpha=0.0, beta=0.0, curve=tuple(zip(points.tolist(), costs.tolist(), strict=True)))
    if market == "both":
        offer = offer._replace(rt_alpha=alpha * rng.uniform(0.5, 2), rt_beta=beta + rng.uniform(-3, 3))
    return offer


def random_market(seed, style, most_buses=9):
    """`style` is "open" (no generator limits), "limits", "flat" (linear and piecewise costs) or "ties"."""
    rng = np.random.default_rng(seed)
    buses = int(rng.integers(1, most_buses + 1))
    ends = [(int(rng.integers(b)), b) for b in range(1, buses) if rng.random() > 0.05]
    ends += [tuple(rng.choice(buses, 2, replace=False)) for _ in range(rng.integers(buses))]
    reactance, limit = rng.uniform(0.05, 0.3, len(ends)), rng.uniform(15, 90, len(ends))
    load = rng.uniform(0, 70, buses) * (rng.random(buses) < 0.8)
    if style == "ties":
        reactance, limit, load = np.full(len(ends), 0.1), np.round(limit, -1), np.round(load, -1)
    grid = Grid(
        [f"b{b}" for b in range(buses)],
        [f"L{i}" for i in range(len(ends))],
        [a for a, _ in ends],
        [b for _, b in ends],
        reactance,
        np.where(rng.random(len(ends)) < 0.2, np.inf, limit),
        shift_flow=rng.uniform(-8, 8, len(ends)) * (rng.random(len(ends)) < 0.1) * (style != "ties"),
    )
    offers = [random_offer(rng, f"G{g}", int(rng.integers(buses)), style) for g in range(rng.integers(3, 4 + buses))]
    producers = int(rng.integers(1, 4))
    market = Market(grid, offers, load, rng.integers(buses, size=producers), price_cap=1000.0, price_floor=-100.0)
    commitments = rng.uniform(10, 60, producers)
    if style == "ties":
        commitments = np.round(commitments, -1)
    return market, commitments, rng


def shuffled(market, rng):
    """The same market with rows in another order and lines turned round; also the bus, line and offer orders."""
    grid = market.grid
    buses, lines, offers = (rng.permutation(len(rows)) for rows in (grid.buses, grid.lines, market.offers))
    place = np.argsort(buses)
    other = Grid(
        [grid.buses[b] for b in buses],
        [grid.lines[i] for i in lines],
        place[grid.to_bus[lines]],
        place[grid.from_bus[lines]],
        1 / grid.susceptance[lines],
        grid.limit[lines],
        shift_flow=-grid.shift_flow[lines],
    )
    moved = [market.offers[g]._replace(bus=int(place[market.offers[g].bus])) for g in offers]
    prices = {"price_cap": market.price_cap, "price_floor": market.price_floor}
    return Market(other, moved, market.load[buses], place[market.producer_bus], **prices), buses, lines, offers
