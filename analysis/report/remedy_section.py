"""What a report says of contracts, the offer cap and mitigation."""

from collections.abc import Iterable

import pandas as pd

from ..experiments.runs import Run
from ..text.phrases import count, hours_text, money
from ..text.remedies import CUT_NOTE
from .page import Cell, Section, Table, amount, table

PRICES = ["offered_price", "allowed_price"]


def remedy_sections(run: Run) -> list[Section]:
    """Nothing for a run that has none of them."""
    period, sections = run.scenario.period(), []
    if period.bidding.oversight and run.days:
        cuts = pd.concat(map(_lowered, run.chunks("generators", ["day", "hour", "generator", "mitigated", *PRICES])))
        hours = len(cuts.drop_duplicates(["day", "hour"]))
        said = f"Offers were lowered in {hours:,} of {hours_text(run.days * run.scenario.hours_per_day)}."
        sections.append(Section("Offers that the ISO lowered", [said], [lowered_table(cuts)] if hours else []))
    if sums := [_by_contract(chunk) for chunk in run.chunks("contracts") if len(chunk)]:
        totals = pd.concat(sums).groupby(level=[0, 1, 2], sort=False).sum()
        net = totals["payment"][totals.index.get_level_values("buyer") == "consumers"].sum()
        said = f"Over the run, consumers {'paid' if net >= 0 else 'received'} {money(abs(net))} on contracts, net."
        rows = ([*parties, *map(amount, figures)] for parties, figures in zip(totals.index, totals.values, strict=True))
        header = ["Contract", "Seller", "Buyer", "Volume (MWh)", "Paid to the seller ($)"]
        sections.append(Section("Contracts", [said], [table(count(len(totals), "contract"), header, rows)]))
    return sections


def _lowered(generators: pd.DataFrame) -> pd.DataFrame:
    rows = generators.dropna(subset=PRICES)
    return rows.assign(rule=rows["mitigated"].map({True: "mitigation", False: "offer cap"}), probability=1.0)


def _by_contract(contracts: pd.DataFrame) -> pd.DataFrame:
    """A firm's hedges count as one."""
    rows = contracts.assign(buyer=contracts["buyer"].fillna("consumers"))
    rows["contract"] = rows["contract"].str.replace(r"\.hedged: .*", ".hedged", regex=True)
    return rows.groupby(["contract", "seller", "buyer"], sort=False)[["mw", "payment"]].sum()


def lowered_table(cuts: pd.DataFrame) -> Table:
    """`cuts` has a row for each hour, generator and rule, with its `probability` and prices."""
    weighted = cuts.assign(**{key: cuts[key] * cuts["probability"] for key in PRICES})
    sums = weighted.groupby(["generator", "rule"])[["probability", *PRICES]].sum()
    rows: Iterable[list[object]] = (
        [*which, Cell(f"{hours:,.1f}".removesuffix(".0"), True), amount(offered / hours), amount(allowed / hours)]
        for which, hours, offered, allowed in sums.sort_values(
            "probability", ascending=False, kind="stable"
        ).itertuples()
    )
    header = ["Generator", "Lowered by", "Hours", "From ($/MWh)", "To ($/MWh)"]
    return table("Whose offers were lowered", header, rows, f"Means over those hours. {CUT_NOTE}")
