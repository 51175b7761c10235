"""What each market rule costs in CPU time, against the default rules: a table of docs/performance.md."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before NumPy loads

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
from grids import write_grid

from gridnash.scenarios import load_scenario

ZONAL = {"market.day_ahead": "zonal"}
REDISPATCH = ZONAL | {"market.real_time": "zonal"}
PAYMENTS = {"market.imbalance": "dual", "market.deviation_fee": 2, "market.pricing": "pay-as-bid"}


def designs(scenario):
    """Three zones of neighbouring bus numbers, and two links that span the grid."""
    ids = [bus.id for bus in scenario.buses]
    zones = {
        "grid.buses": [bus.model_dump() | {"zone": f"z{3 * i // len(ids)}"} for i, bus in enumerate(scenario.buses)]
    }
    most = 0.02 * scenario.period().load.sum()
    ends = [(ids[0], ids[-1]), (ids[len(ids) // 4], ids[len(ids) // 2])]
    links = {f"links.K{i}": {"from": start, "to": end, "max": most} for i, (start, end) in enumerate(ends)}
    return {
        "default": {},
        "dual imbalance, fee and pay-as-bid": PAYMENTS,
        "zonal DA": zones | ZONAL,
        "redispatch": zones | REDISPATCH,
        "two links": links,
        "all of them": zones | REDISPATCH | PAYMENTS | links,
    }


def seconds(market, commitments, outputs, read):
    began = time.process_time()
    read(market.clear(commitments, outputs))
    return time.process_time() - began


def measure(scenario, samples, repeats):
    """The least time of each design, taking turns: for the producers' payments, and for every account."""
    period = scenario.period()
    outputs = period.sample(samples)
    markets = {name: scenario.with_overrides(changes).build_market() for name, changes in designs(scenario).items()}
    reads = (lambda outcome: outcome.producer_payments.total, lambda outcome: outcome.accounts)
    times = [
        [[seconds(market, period.mean, outputs, read) for read in reads] for market in markets.values()]
        for _ in range(repeats + 1)
    ]
    least = np.min(times[1:], axis=0)  # the first turn loads the compiled code
    cells = {name: "{:.1f}× / {:.1f}×".format(*own / least[0]) for name, own in zip(markets, least, strict=True)}
    return cells | {"default": "{:.2f} / {:.2f} µs".format(*least[0] / samples * 1e6)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=Path, help="A folder of PGLib-OPF cases. Without it, only `paper`.")
    parser.add_argument("--samples", type=int, default=16_384)
    parser.add_argument("--repeats", type=int, default=5)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        sources = {"paper": "paper"}
        for name in ("grid118", "grid500") if options.cases else ():
            sources[name] = write_grid(name, options.cases, Path(scratch))
        found = {name: measure(load_scenario(at), options.samples, options.repeats) for name, at in sources.items()}
    print("| rules | " + " | ".join(f"`{name}`" for name in found) + " |\n" + "|---" * (len(found) + 1) + "|")
    for design in found["paper"]:
        print(f"| {design} | " + " | ".join(cells[design] for cells in found.values()) + " |")


if __name__ == "__main__":
    main()
