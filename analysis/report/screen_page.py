"""The report of a screen."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ...agents.storage.run_folder import read_manifest, stored_scenario
from ...iso.results import AFTER, Congestion
from ..experiments.screen_tables import Screen
from ..experiments.screening import load_screen
from ..figures import plot_cost_calendar, plot_gain_calendar
from ..text.phrases import hours_text, some
from ..text.remedies import without_contracts
from ..text.screened_power import days_or_hour, when
from ..text.screens import finding, worst_hours
from .page import Cell, Page, Plot, Section, Table, amount, table
from .power_section import POWER_METHOD, screened_power_section
from .remedy_section import lowered_table

METHOD = (
    "A gain or an extra cost in equilibrium is the expected difference from truthful play, on the same samples. Where "
    "an hour has several equilibria, this is the one nearest to truthful play among those found.",
    "An hour is certified when, on fresh samples, no player can gain more than {share:g}% of its payoff, or $0.01, by "
    "deviating. Any other solved hour shows its least-regret profile, which is not known to be an equilibrium.",
    "A gain in equilibrium is no measure of market power, since a truthful bystander often gains most. It can be "
    "negative, since the others depart from truthful play too.",
    "The consumer cost is what load and demands pay. A demand that answers to the price also buys less at a higher "
    "one; the worth that it loses is in the system cost.",
)


def screen_page(folder: Path) -> Page:
    result, plan = load_screen(folder), read_manifest(folder, "screen")
    done, (first, last) = len(result.hours), result.days
    unfinished = f"This screen is unfinished: the page covers {done:,} of {hours_text(result.planned)}."
    sections = [Section("The finding", finding(result) + without_contracts(stored_scenario(folder)))]
    if len(result.unilateral):
        sections.append(screened_power_section(result))
    if len(result.players):
        plots = [
            Plot("gains", "Each player's gain in equilibrium", partial(plot_gain_calendar, result)),
            Plot("extra-costs", "The extra costs", partial(plot_cost_calendar, result)),
        ]
        sections += [
            Section("The equilibria, hour by hour", plots=plots),
            Section("The worst hours", tables=_worst(result)),
            Section("Totals", tables=[_totals(result), _congestion(result)]),
        ]
    if len(result.lowered):
        hours = hours_text(len(result.lowered.drop_duplicates(["day", "hour"])))
        said = f"In equilibrium, offers are lowered in {hours}. A mixed hour counts in the table by its chance of that."
        sections.append(Section("Offers that the ISO lowered", [said], [lowered_table(result.lowered)]))
    if result.hours["status"].isin(["uncertified", "failed"]).any():
        sections.append(Section("Hours without a certificate", tables=_without_certificate(result)))
    texts = (*POWER_METHOD, *(() if result.unilateral_only else METHOD))
    method = [text.format(share=100 * plan["tolerance"]) for text in texts]
    if plan["split"] > 1:
        method.append("Gains are totals over a producer's parts; regret and tolerance are one part's.")
    sections.append(Section("How to read this", method))
    if plan["notes"]:
        sections.append(Section("Notes on the scenario", plan["notes"]))
    days = f"day {first:,}" if first == last else f"days {first:,} to {last:,}"
    subtitle = f"A {'unilateral ' * result.unilateral_only}screen of {days}: {hours_text(result.planned)}."
    return Page(result.scenario, subtitle, [unfinished] * (done < result.planned), sections)


def _of_hour(rows: pd.DataFrame, hour: Any) -> pd.DataFrame:
    return rows[(rows["day"] == hour.day) & (rows["hour"] == hour.hour)]


def _label(line: Any) -> str:
    name, *after = line.line.partition(AFTER)
    return Congestion(name, "+" if line.direction == "forward" else "-", "".join(after)).label


def _chance(probability: float) -> str:
    return "<1%" if 0 < probability < 0.01 else ">99%" if 0.99 < probability < 1 - 1e-9 else f"{probability:.0%}"


def _unless_sure(probability: float) -> str:
    return f" ({_chance(probability)})" * (probability < 1 - 1e-9)


def _worst(result: Screen) -> list[Table]:
    hours, lines, readings = [], [], []
    for hour in worst_hours(result).itertuples():
        name = days_or_hour(hour)
        players, congested = _of_hour(result.players, hour), list(_of_hour(result.lines, hour).itertuples())
        top = next(players.nlargest(1, "gain").itertuples(), None)
        hours.append(
            [
                *(name, hour.kind if hour.status == "certified" else "NOT CERTIFIED"),
                *(amount(hour.extra_consumer_cost), amount(hour.extra_system_cost)),
                *(top and top.player, top and amount(top.gain)),
                some(list(players["player"][players["pivotal"]])) or "none",
                some([_label(x) + _unless_sure(x.probability) for x in congested if x.probability]) or "none",
                some([_label(x) for x in congested if x.truthful_shadow_price]) or "none",
            ]
        )
        tightest = players["residual_supply_index"].min()
        measures = hour.price, hour.price_over_competitive, players["withheld"].sum(min_count=1), tightest
        readings.append([name, *map(amount, measures), None if pd.isna(hour.hhi) else round(hour.hhi)])
        lines += [
            [
                name,
                _label(x),
                Cell(_chance(x.probability), True),
                *map(amount, (x.shadow_price, x.truthful_shadow_price)),
            ]
            for x in congested
        ]
    header = ["When", "Equilibrium", "Extra consumer cost ($)", "Extra system cost ($)", "Gains most", "Its gain ($)"]
    return [
        table(
            "The hours that cost consumers most", [*header, "Pivotal", "Congested lines", "If all were truthful"], hours
        ),
        table(
            "Their lines",
            ["When", "Line", "Chance of congestion", "Shadow price ($/MWh)", "If all were truthful ($/MWh)"],
            lines,
            "In the day-ahead market. + is from the line's first bus to its second. A mixed equilibrium gives a mean.",
        ),
        table(
            "What a market monitor reads in them",
            [
                "When",
                "Price ($/MWh)",
                "Over competitive ($/MWh)",
                "Withheld (MW)",
                "Least residual supply index",
                "HHI",
            ],
            readings,
            "In the day-ahead market. The MW withheld and the index are the players'; the HHI is over all owners.",
        ),
    ]


def _totals(result: Screen) -> Table:
    both = [result.totals(), result.totals("uncertified")]

    def row(title: str, key: str, player: str | None = None) -> list[object]:
        def value(totals: dict[str, Any], name: str) -> Any:
            return totals.get(name) if player is None else totals[name][player]

        amounts = [amount(value(totals, name)) for totals in both for name in (key, f"{key}_error")]
        return [title, *amounts, *(value(totals, "pivotal_hours") if player else None for totals in both)]

    rows = [row("Extra consumer cost", "extra_consumer_cost"), row("Extra system cost", "extra_system_cost")]
    ranked = dict.fromkeys([*result.market_power().index, *both[0]["gain"]])
    rows += [row(f"Gain of {name}", "gain", name) for name in ranked if name in both[0]["gain"]]
    header = [
        *("", f"{both[0]['hours']:,} certified ($)", "± ($)", f"{both[1]['hours']:,} not certified ($)", "± ($)"),
        *("Pivotal, certified hours", "Pivotal, other hours"),
    ]
    return table(
        "Over the hours", header, rows, "± is the sum of the hours' standard errors, which bounds the total's."
    )


def _congestion(result: Screen) -> Table:
    apart = result.congested_hours("uncertified")["equilibrium"].rename("apart")
    counts = result.congested_hours().join(apart, how="outer").fillna(0.0)
    rows = counts.sort_values(["equilibrium", "truthful"], ascending=False).itertuples()
    return table(
        "Hours of day-ahead congestion",
        ["Line", "In certified hours", "In those, if all were truthful", "In uncertified hours"],
        ([name, *(Cell(f"{number:,.1f}", True) for number in numbers)] for name, *numbers in rows),
        "A mixed hour counts by its chance of congestion.",
    )


def _without_certificate(result: Screen) -> list[Table]:
    players = result.players[result.players["status"] == "uncertified"]
    worst = players.loc[(players["regret"] / players["tolerance"]).groupby([players["day"], players["hour"]]).idxmax()]
    worst = worst.merge(result.hours[["day", "hour", "kind", "conclusive"]])
    rows = (
        [
            *(when(row), row.kind, "the regret is too large" if row.conclusive else "the budget left doubt"),
            *(row.player, row.regret, row.regret_error, row.tolerance, 100 * row.regret_share),
        ]
        for row in worst.itertuples()
    )
    header = ["When", "Profile", "Why", "Player", "Regret ($)", "± ($)", "Tolerance ($)", "Regret (% of payoff)"]
    failed = result.hours[result.hours["status"] == "failed"]
    return [
        table("Not certified", header, rows, "The player whose regret is largest against its tolerance."),
        table("Failed", ["When", "Error"], ([when(row), row.error] for row in failed.itertuples())),
    ]
