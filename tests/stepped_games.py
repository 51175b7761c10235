"""Seeded day-ahead games with flat offers, round numbers and congestion, and a firm's best payoff by brute force."""

from itertools import product

import numpy as np

from gridnash.scenarios import load_scenario

HAIR = 1e-5


def stepped_content(seed, firms=1):
    """The firms are A, B, and so on. Round numbers make offers tie, and put dispatches exactly on kinks."""
    rng = np.random.default_rng(seed)
    count = int(rng.integers(1, 5))
    buses = [{"id": f"b{b}", "load": 10 * int(rng.integers(0, 16))} for b in range(count)]
    buses[-1]["load"] += 40
    ends = [(int(rng.integers(b)), b) for b in range(1, count)]
    ends += [(a, b) for a in range(count) for b in range(a + 1, count) if (a, b) not in ends and rng.random() < 0.6]
    lines = [
        {"name": f"L{i}", "from": f"b{a}", "to": f"b{b}", "reactance": 0.1}
        | ({"limit": 10 * int(rng.integers(2, 9))} if rng.random() < 0.7 else {})
        for i, (a, b) in enumerate(ends)
    ]

    def plant(name, dearest):
        place = {"name": name, "bus": f"b{rng.integers(count)}", "market": "da"}
        return place | {
            "beta": 5 * int(rng.integers(2, dearest // 5 + 1)),
            "min": 0,
            "max": 10 * int(rng.integers(2, 11)),
        }

    generators = [plant(f"R{g}", 60) for g in range(rng.integers(2, 4 + 2 * count))]
    if rng.random() < 0.7:  # otherwise a firm may be pivotal
        backstop = {"market": "da", "beta": 90, "min": 0, "max": 300}
        generators += [{"name": f"P{b}", "bus": f"b{b}"} | backstop for b in range(count)]
    for firm in "ABCDE"[:firms]:
        own = [plant(f"{firm}{g}", 40) | {"owner": firm} for g in range(rng.integers(1, 4))]
        for g, row in enumerate(own):
            kind = rng.choice(["markup", "offered", "both" if len(own) < 3 else "markup", "none" if g else "offered"])
            if kind in ("markup", "both"):
                row["markup"] = [0, int(rng.choice([10, 30, 100, 1000]))]
            if kind in ("offered", "both"):
                row["offered"] = [0, row["max"]]
        generators += own
    market = {"price_cap": int(rng.choice([200, 1000, 10_000])), "price_floor": int(rng.choice([0, -1000]))}
    return {"grid": {"buses": buses, "lines": lines}, "generators": generators, "market": market}


def stepped_game(seed, firms=1):
    return load_scenario(stepped_content(seed, firms))


def holdings(period, firm):
    """The firm's levers, and the places of its generators."""
    names = {offer.name for offer in period.offers if period.generator_owners.get(offer.name, offer.name) == firm}
    own = [g for g, offer in enumerate(period.offers) if offer.name in names]
    return [lever for lever in period.levers if lever.generator in names], own


def paid(market, levers, generators, values):
    """What the market pays the firm at these values of its levers. It has no producers."""
    offers = {offer.name: offer for offer in market.offers}
    for lever, value in zip(levers, values, strict=True):
        offers[lever.generator] = lever.apply(offers[lever.generator], float(value))
    return float(market.with_offers(list(offers.values())).clear([], []).profit([], generators))


def steps_of(market, lever):
    """Round MW; or mark-ups that put the unit on, and just under, each other offer and the cap."""
    if lever.unit == "MW":
        values = np.arange(lever.low, lever.high, 5.0)
    else:
        cost = next(offer.beta for offer in market.offers if offer.name == lever.generator)
        levels = np.array([*(offer.beta for offer in market.offers), market.price_cap]) - cost
        values = np.r_[levels, levels - HAIR, levels - 2 * HAIR, lever.high - HAIR]
    return np.unique(np.clip([lever.low, *values, lever.high], lever.low, lever.high))


def brute_force(market, levers, generators, most=3000):
    """The best payoff over the steps, or over `most` of their combinations, and its action.

    The market really pays it, so no bound may be below it. In a meshed grid the best action may lie between the steps.
    """
    actions = list(product(*(steps_of(market, lever) for lever in levers)))
    if len(actions) > most:
        actions = [actions[i] for i in np.random.default_rng(0).choice(len(actions), most, replace=False)]
    return max((paid(market, levers, generators, action), action) for action in actions)
