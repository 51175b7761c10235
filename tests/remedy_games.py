"""Seeded games of firms on a triangle, with contracts of every kind, and the remedies and rules to try on them."""

import numpy as np

CONDUCT_IMPACT = {"test": "conduct-impact", "conduct": 10, "conduct_share": 0.75, "impact": 4}
REMEDIES = (
    {"offer_cap": 35},
    {"mitigation": CONDUCT_IMPACT},
    {"mitigation": {"test": "pivotal-supplier", "suppliers": 2, "adder": 0.25}},
    {"offer_cap": 45, "mitigation": CONDUCT_IMPACT},
    {"offer_cap": 30, "mitigation": {"test": "pivotal-supplier"}, "value_of_lost_load": 900},
)
RULES = (
    {},
    {"pricing": "pay-as-bid", "imbalance": "dual"},
    {"day_ahead": "zonal"},
    {"day_ahead": "zonal", "real_time": "zonal", "deviation_fee": 2},
)
CONTRACTS = (
    {"name": "baseload", "seller": "A", "bus": 1, "mw": 30, "strike": 28},
    {"name": "swap", "seller": "B", "buyer": "A", "bus": 2, "mw": -15, "strike": 33},
    {"name": "ppa", "plant": "wind", "buyer": "B", "strike": 22},
    {"name": "toll", "seller": "trader", "plant": "G0", "buyer": "B", "strike": 25},
    {"name": "cfd", "plant": "G3", "strike": 40},
)


def remedy_content(seed, *, contracts=CONTRACTS, certain=False):
    """Odd seeds have round numbers, so that offers tie with each other, with the cap and with thresholds."""
    rng = np.random.default_rng(seed)

    def number(low, high):
        return 5.0 * int(rng.integers(low // 5, high // 5 + 1)) if seed % 2 else float(rng.uniform(low, high))

    generators = []
    for g in range(6):
        price, most = number(10, 35), number(40, 90)
        costs = [
            {"beta": price},
            {"alpha": number(10, 40) / 100, "beta": price},
            {"curve": [[0, 0], [20, 20 * price], [most, 20 * price + (most - 20) * (price + 10)]]},
            {"alpha": 0.3, "beta": price, "rt_alpha": 0.2, "rt_beta": price + 5, "ramp_cost": 0.1},
        ]
        row = {"name": f"G{g}", "bus": g % 3, "min": 5 * (g == 1), "max": most, "market": "da" if certain else "both"}
        generators.append(row | costs[rng.integers(3 if certain else 4)] | ({} if certain else {"ramp": 30}))
    generators[2] |= {"offered": [0, generators[2]["max"]], "markup": [0, 40]}
    lines = [
        {"name": f"L{a}", "from": a, "to": (a + 1) % 3, "reactance": 0.1, "limit": number(25, 70)} for a in range(3)
    ]
    return {
        "grid": {"buses": [{"id": b, "load": number(50, 95), "zone": "NS"[b > 0]} for b in range(3)], "lines": lines},
        "generators": generators,
        "producers": [{"name": "wind", "bus": 0, "mean": 30, "std": 0 if certain else 12, "capacity": 50}],
        "demands": [{"name": "mill", "bus": 1, "value": 70, "slope": 1, "max": 30}],
        "firms": [
            {"name": "A", "plants": ["G0", "G1"], "multiplier": [1, 3], "hedged": 0.5 * bool(contracts)},
            {"name": "B", "plants": ["G2", "G3"]},
            {"name": "trader"},
        ],
        "contracts": list(contracts),
        "uncertainty": {"samples": 8},
        "market": {"commitment_range": [0, 2], "price_cap": 300, "price_floor": -20},
    }


def random_profiles(game, seed, count):
    rng, roster = np.random.default_rng(seed), game.roster
    shares = rng.integers(0, 9, (count, len(roster.names))) / 8 if seed % 2 else rng.random((count, len(roster.names)))
    return game.clip(roster.low + shares * (roster.high - roster.low))
