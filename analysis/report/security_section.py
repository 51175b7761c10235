"""What a run's report says of reserves, and of the limits after an outage."""

import pandas as pd

from ..experiments.runs import Run
from ..text.phrases import count, money
from .page import Section, Table, table

MOST_ROWS = 30
SHORT = 1e-6  # MW


def security_sections(run: Run) -> list[Section]:
    """Nothing where the scenario has neither."""
    parts = []
    if run.days and len(run.scenario.period().grid.contingencies):
        parts.append(_outages(run))
    if run.days and run.scenario.reserves:
        parts.append(_reserves(run))
    said, tables = [text for text, _ in parts], [one for _, own in parts for one in own]
    return [Section("Security", said, tables)] if parts else []


def _outages(run: Run) -> tuple[str, list[Table]]:
    share = run.scenario.period().grid.emergency_share
    said = f"After the loss of any one listed line, every other stays within {share * 100:g}% of its limit."
    chunks = [
        chunk.assign(way=(chunk["flow"] < 0).map({False: "+", True: "-"}), hours=1)
        .groupby(["line", "way", "outage", "market"])[["hours", "shadow_price"]]
        .sum()
        for chunk in run.chunks("outages")
        if len(chunk)
    ]
    if not chunks:
        return f"{said} That never bound.", []
    sums = pd.concat(chunks).groupby(level=[0, 1, 2, 3]).sum().unstack(fill_value=0)
    hours, prices = (sums[key].reindex(columns=["da", "rt"], fill_value=0) for key in ("hours", "shadow_price"))
    rows = [
        [f"{line}{way} after {outage}", f"{ahead:,}", f"{later:,}", money(price / (ahead + later))]
        for (line, way, outage), ahead, later, price in hours.assign(price=prices.sum(axis=1))
        .sort_values("price", ascending=False, kind="stable")
        .head(MOST_ROWS)
        .itertuples()
    ]
    note = "The shadow price is the mean while it binds, in either market."
    note += f" These are the {MOST_ROWS} that cost most." * (len(hours) > MOST_ROWS)
    header = ["Limit", "Hours day-ahead", "Hours in real time", "Shadow price (/MWh)"]
    return f"{said} {count(len(hours), 'such limit')} bound.", [table("Limits after an outage", header, rows, note)]


def _reserves(run: Run) -> tuple[str, list[Table]]:
    hours, columns = run.days * run.scenario.hours_per_day, ["required", "price", "short", "shortage"]
    chunks = (chunk.assign(short=1.0 * (chunk["shortage"] > SHORT)) for chunk in run.chunks("reserves"))
    sums = pd.concat(chunk.groupby("reserve")[columns].sum() for chunk in chunks).groupby(level=0).sum()
    paid, cost = (
        pd.DataFrame(chunk.sum() for chunk in run.chunks("system", ["reserve_bill", "reserve_cost"])).sum() / hours
    )
    rows = [
        [name, f"{required / hours:,.1f}", money(price / hours), f"{short:,.0f}", f"{shortage:,.1f}"]
        for name, required, price, short, shortage in sums.nlargest(MOST_ROWS, "price").itertuples()
    ]
    note = "A shortage is not in the system cost." + f" These are the {MOST_ROWS} dearest." * (len(sums) > MOST_ROWS)
    header = ["Reserve", "Mean requirement (MW)", "Mean price (/MWh)", "Hours short", "Short (MWh)"]
    said = f"In a mean hour the operator pays {money(paid)} for reserves, which cost {money(cost)} to hold."
    return said, [table("Reserves", header, rows, note)]
