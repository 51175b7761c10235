"""What a run's report says of the operator's account and of redispatch."""

from dataclasses import replace

import numpy as np

from ..experiments.runs import Run
from ..text.phrases import money
from .page import Table, table

MOST_UNITS = 30


def operator_account(run: Run) -> tuple[list[str], list[Table]]:
    """Nothing under the default rules."""
    scenario, hours = run.scenario, run.days * run.scenario.hours_per_day
    redispatches = scenario.period().redispatches
    if not (
        any(row.committable for row in scenario.generators)
        or scenario.reserves
        or any(scenario.period(day).parties for day in scenario.regime_starts)
        or replace(scenario.period(), plan=None).build_market().has_operator
    ):
        return [], []
    columns = ["operator_payment", "consumer_cost", *["redispatch_cost"] * redispatches]
    mean = np.sum([chunk[columns].sum() for chunk in run.chunks("system", columns)], axis=0) / hours
    said = f"In a mean hour the operator's account {'gains' if mean[0] >= 0 else 'loses'} {money(abs(mean[0]))}, "
    said += f"which leaves consumers to pay {money(mean[1])}."
    if not redispatches:
        return [said], []
    sums = [
        chunk.assign(up=chunk["redispatch"].clip(lower=0), down=(-chunk["redispatch"]).clip(lower=0))
        .groupby("generator")[["up", "down", "redispatch_cost"]]
        .sum()
        for chunk in run.chunks("generators", ["generator", "redispatch", "redispatch_cost"])
    ]
    moved = [(name, *row) for name, row in (sum(sums[1:], sums[0]) / hours).iterrows()] if sums else []
    moved = sorted((row for row in moved if row[1] + row[2] > 1e-6), key=lambda row: -row[1] - row[2])
    rows = [[name, f"{up:,.2f}", f"{down:,.2f}", money(paid)] for name, up, down, paid in moved[:MOST_UNITS]]
    note = "Each unit is paid its true cost of the move, so one that is turned down pays."
    note += f" These are the {MOST_UNITS} that move most, of {len(moved):,}." * (len(moved) > MOST_UNITS)
    tables = [table("Redispatch in a mean hour", ["Generator", "Up (MW)", "Down (MW)", "Paid"], rows, note)]
    return [f"{said} Redispatch costs it {money(mean[2])}."], tables if rows else []
