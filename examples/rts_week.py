"""On a week of real wind, how do truthful, learning and equilibrium commitments compare?

    gridnash import rts-gmlc RTS-GMLC --out rts
    python examples/rts_week.py rts/scenario.yaml

Any scenario with hourly series will do. All three play the same actual outputs. The learner has the days before the
week to learn from, and the oracle has them to fit the forecast errors on.
"""

import argparse

import pandas as pd

from gridnash.agents import MarketModel
from gridnash.scenarios import load_scenario

parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
parser.add_argument("scenario")
parser.add_argument("--first-day", type=int, default=92)
parser.add_argument("--days", type=int, default=7)
arguments = parser.parse_args()
scenario, first = load_scenario(arguments.scenario), arguments.first_day

rows = {}
for name, before, during in (
    ("truthful", "truthful", None),
    ("learning", "adaptive:scouting=0", None),
    ("equilibrium", "truthful", {"name": "oracle", "samples": 256}),
):
    events = [{"day": first, "producer": "*", "strategy": during}] if during else []
    model = MarketModel(scenario.with_overrides({"events": [*scenario.events, *events]}), before, rng=0)
    for _ in range(first + arguments.days - 1):
        model.step()
        print(f"{name}: day {model.day}", end="\r", flush=True)
    week = model.history.system.query(f"day >= {first}")
    rows[name] = week[["commitment", "output", "producers_payment", "system_cost", "rt_shed", "rt_spill"]].sum()
    if during:
        oracle = next(iter(model.producers.values())).strategy
        print(
            f"In {oracle.uncertified} of {oracle.periods} hours no equilibrium was found, and the closest was played."
        )
print("Totals over the week, in MWh and $:")
print(pd.DataFrame(rows).T.round().to_string())
