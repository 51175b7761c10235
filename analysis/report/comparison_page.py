"""The report of a comparison."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..experiments.comparison import load_comparison
from ..figures import plot_comparison, plot_endings
from ..figures.measures import FOR_FIRMS, MEASURES
from ..text.phrases import count, distance_unit, money, units_of
from .oracle_sections import describe, mixed_tables, oracle_answer, oracle_table, small_print
from .page import MOST_ROWS, Cell, Page, Plot, Section, table

COLUMNS = {
    "strategy": "Strategy",
    "start": "Start",
    "verdict": "Commonest verdict",
    "seeds_agreeing": "Seeds with it",
    "seeds_at_equilibrium": "Seeds at an equilibrium",
    "days_to_converge": "Days to converge",
    "distance": "Distance (MW)",
    "regret": "Largest regret ($/h)",
    "payoff": "Total payoff ($/h)",
    "cost_above_optimum": "Cost above optimum ($/h)",
}


def comparison_page(folder: Path) -> Page:
    comparison = load_comparison(folder)
    scenario, regimes, summary = comparison.scenario, comparison.regimes, comparison.summary
    several, rows = list(comparison.starts) != ["forecasts"], summary.head(MOST_ROWS).to_dict("records")
    unit, measures = distance_unit(units_of(scenario)), FOR_FIRMS if "player" in comparison.traces else MEASURES
    answer = oracle_answer(scenario, regimes) + [_sentence(row, several, bool(regimes[-1].exact), unit) for row in rows]
    plots = [
        Plot(name.replace("_", "-"), measures[name].title, partial(plot_comparison, comparison, name))
        for name in ("commitment", "distance", "regret", "payoff", "cost_above_optimum")
        if name in comparison.traces and comparison.traces[name].notna().any()
    ]
    if plots and (comparison.outcomes["verdict"] == "cycling").any():
        draw = partial(plot_comparison, comparison, "commitment", ending=True)
        plots.insert(1, Plot("last-days", f"{measures['commitment'].title}s on each of the last days", draw))
    if several or len(regimes[-1].exact) > 1:
        plots.insert(0, Plot("endings", "Which start reaches which equilibrium", partial(plot_endings, comparison)))
    shown = summary[list(COLUMNS)].assign(days_to_converge=summary["days_to_converge"].map(_whole))
    note = "On the last day, as medians over the seeds. Converged means settled, which need not be at an equilibrium."
    tables = [
        table(
            "The strategies",
            list((COLUMNS | {"distance": f"Distance ({unit})"}).values()),
            shown.to_numpy(object),
            note,
        ),
        oracle_table(scenario, regimes),
        *mixed_tables(scenario, regimes),
    ]
    seeds = count(comparison.outcomes["seed"].nunique(), "seed")
    return Page(
        scenario.name,
        f"Strategies compared over {count(comparison.days, 'day')} and {seeds}: {describe(scenario)}.",
        [],
        [Section("The answer", answer, tables), Section("Learning", plots=plots), *small_print(scenario, regimes)],
    )


def _whole(days: float) -> Cell | None:
    return None if pd.isna(days) else Cell(f"{days:,.10g}", True)


def _sentence(row: dict[str, Any], with_start: bool, has_equilibrium: bool, unit: str) -> str:
    text = row["strategy"] + f", from {row['start']}" * with_start
    text += f": {row['verdict']} in {row['seeds_agreeing']} of {count(row['seeds'], 'seed')}"
    if has_equilibrium:
        text += f"; {row['seeds_at_equilibrium'] or 'none'} ended at an equilibrium"
    medians = [
        f"{row['distance']:,.2f} {unit} from the nearest" if pd.notna(row["distance"]) else "",
        f"largest regret {money(row['regret'])}" if pd.notna(row["regret"]) else "",
        f"cost {money(row['cost_above_optimum'])} above the optimum" if pd.notna(row["cost_above_optimum"]) else "",
    ]
    return f"{text}. Medians on the last day: {', '.join(filter(None, medians)) or 'none'}."
