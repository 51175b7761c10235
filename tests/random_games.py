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
