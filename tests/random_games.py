"""Seeded random two-bus to four-bus games, as scenario dicts."""

import numpy as np

from gridnash.scenarios import load_scenario


def _round_game(seed, samples):
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    generators = [
        {"name": f"G{i}", "bus": i % 3, "market": "both", "alpha": 0, "beta": pick(10, 20, 20, 40), "min": 0}
        | {"max": pick(20, 40, 60)}
        for i in range(6)
    ]
    lines = [{"name": f"L{a}", "from": a, "to": (a + 1) % 3, "reactance": 0.1, "limit": pick(20, 40)} for a in range(3)]
    producers = [{"name": n, "bus": pick(0, 1, 2), "mean": pick(20, 30), "std": 15, "capacity": 40} for n in "AB"]
    return load_scenario(
        {
            "format": 1,
            "grid": {"buses": [{"id": b, "load": pick(40, 60, 80)} for b in range(3)], "lines": lines},
            "generators": generators,
            "producers": producers,
            "uncertainty": {"correlation": pick(0, 0.5, 1), "samples": samples},
            "market": {"commitment_range": [0, 2], "price_cap": 300, "price_floor": -50},
        }
    )


def random_game(seed, style, samples=1024):
    """`style` is "open" (no generator limits), "limits", "flat" (limits, and some linear costs), or "round".

    That one has round numbers, tied flat offers, and capacities that clip the outputs onto the offers' steps.
    """
    if style == "round":
        return _round_game(seed, samples)
    rng = np.random.default_rng(seed)
    buses = int(rng.integers(2, 5))
    ends = [(b - 1, b) for b in range(1, buses)] + [(0, buses - 1)] * (buses > 2)
    generators = []
    for bus in range(buses):
        ahead = {"name": f"D{bus}", "market": "da", "alpha": rng.uniform(0.05, 0.4), "beta": rng.uniform(8, 22)}
        later = {"name": f"R{bus}", "market": "rt", "alpha": rng.uniform(0.1, 0.5), "beta": rng.uniform(18, 32)}
        if style != "open":
            ahead |= {"min": 0, "max": rng.uniform(70, 220)}
            later |= {"min": -rng.uniform(25, 70), "max": rng.uniform(25, 70)}
            if rng.random() < 0.3:
                ahead |= {"market": "both", "ramp": rng.uniform(5, 20), "ramp_cost": 0.2}
        for generator in (ahead, later):
            flat = style == "flat" and rng.random() < 0.4
            generators.append(generator | {"bus": bus} | ({"alpha": 0} if flat else {}))
    means = rng.uniform(40, 90, 2)
    return load_scenario(
        {
            "format": 1,
            "grid": {
                "buses": [{"id": b, "load": rng.uniform(80, 170)} for b in range(buses)],
                "lines": [
                    {
                        "name": f"L{i}",
                        "from": a,
                        "to": b,
                        "reactance": rng.uniform(0.05, 0.2),
                        "limit": rng.uniform(15, 60),
                    }
                    for i, (a, b) in enumerate(ends)
                ],
            },
            "generators": generators,
            "producers": [
                {"name": name, "bus": int(rng.integers(buses)), "mean": mean, "std": mean * rng.uniform(0.05, 0.2)}
                for name, mean in zip("AB", means, strict=True)
            ],
            "uncertainty": {"correlation": rng.uniform(0, 0.6), "samples": samples},
            "market": {"commitment_range": [0, 2], "price_cap": 300, "price_floor": -50},
        }
    )


FIRMS = {  # the first firm's levers: on generators, and its number of wind farms
    "two mark-ups": (("markup", "markup"), 0),
    "two capacities": (("offered", "offered"), 0),
    "one of each": (("markup", "offered"), 0),
    "wind and a mark-up": (("markup",), 1),
    "two wind farms": ((), 2),
    "three mark-ups": (("markup",) * 3, 0),
}


def random_firms(seed, kind, samples=32):
    """A triangle with limits, a demand and some flat offers, on which `Firm` faces a rival with one mark-up."""
    rng = np.random.default_rng(seed)
    levers, farms = FIRMS[kind]
    windy = farms or seed % 3 == 0
    generators = []
    for i in range(5):
        row = {"name": f"G{i}", "bus": int(rng.integers(3)), "min": 0, "max": rng.uniform(50, 140)}
        row |= {"alpha": rng.uniform(0.02, 0.2) * (rng.random() < 0.7), "beta": rng.uniform(10, 35)}
        row |= {"market": "both", "ramp": rng.uniform(10, 60)} if windy and rng.random() < 0.6 else {"market": "da"}
        if i <= len(levers):
            lever = (*levers, "markup")[i]
            row |= {"owner": "Firm" if i < len(levers) else "Rival"}
            row |= {lever: [0, row["max"] if lever == "offered" else rng.choice([20.0, 60.0])]}
        generators.append(row)
    balancing = [{"name": f"R{b}", "bus": b, "market": "rt", "alpha": 0.5, "beta": 30} for b in range(3 * bool(windy))]
    producers = [
        {"name": f"W{k}", "bus": int(rng.integers(3)), "mean": rng.uniform(20, 60), "std": rng.uniform(3, 10)}
        | ({"owner": "Firm"} if k < farms else {})
        for k in range(2 * bool(windy))
    ]
    lines = [
        {"name": f"L{a}", "from": a, "to": (a + 1) % 3, "reactance": rng.uniform(0.05, 0.2)}
        | {"limit": rng.uniform(25, 90)}
        for a in range(3)
    ]
    return load_scenario(
        {
            "grid": {"buses": [{"id": b, "load": rng.uniform(20, 80)} for b in range(3)], "lines": lines},
            "generators": generators + balancing,
            "producers": producers,
            "demands": [{"name": "D", "bus": int(rng.integers(3)), "value": 90, "slope": rng.uniform(0.3, 1)}],
            "uncertainty": {"samples": samples},
            "market": {"commitment_range": [0, 2], "price_cap": 150, "price_floor": -20},
        }
    )
