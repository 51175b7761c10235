"""The report of a comparison."""

from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ..experiments.comparison import load_comparison
from ..figures import plot_comparison, plot_endings
from ..figures.measures import FOR_FIRMS, MEASURES
from ..text.comparisons import cost_rows
from ..text.learners import verdict_words
from ..text.phrases import count, distance_unit, money, units_of
from ..text.remedies import without_contracts
from .oracle_sections import describe, mixed_tables, oracle_answer, oracle_table, small_print
from .page import MOST_ROWS, Cell, Page, Plot, Section, Table, table

COLUMNS = {
    "strategy": "Strategy",
    "start": "Start",
    "verdict": "Commonest verdict",
    "seeds_agreeing": "Seeds with it",
    "seeds_at_equilibrium": "Seeds at an equilibrium",
    "days_to_converge": "Days to converge",
    "distance": "Distance (MW)",
    "regret": "Largest regret ($/h)",
    "external_regret": "Largest external regret ($/h)",
    "payoff": "Total payoff ($/h)",
    "cost_above_optimum": "Cost above optimum ($/h)",
}
MEANS_NOTE = (
    "Means over the later half of the last regime, as medians over the seeds. Regret is what a best response to each "
    "day's policies gains. External regret is what one fixed action would have gained against what was really played. "
    "Where play takes many different profiles, both are estimated from a sample of its days."
)


def comparison_page(folder: Path) -> Page:
    comparison = load_comparison(folder)
    scenario, regimes, summary = comparison.scenario, comparison.regimes, comparison.summary
    several, rows = list(comparison.starts) != ["forecasts"], summary.head(MOST_ROWS).to_dict("records")
    unit, measures = distance_unit(units_of(scenario)), FOR_FIRMS if "player" in comparison.traces else MEASURES
    answer = oracle_answer(scenario, regimes) + [_sentence(row, several, bool(regimes[-1].exact), unit) for row in rows]
    answer += without_contracts(scenario)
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
    columns = {key: title for key, title in (COLUMNS | {"distance": f"Distance ({unit})"}).items() if key in summary}
    verdicts = [_verdict(row) for row in summary.to_dict("records")]
    shown = summary[list(columns)].assign(days_to_converge=summary["days_to_converge"].map(_whole), verdict=verdicts)
    note = MEANS_NOTE if "external_regret" in summary else "On the last day, as medians over the seeds."
    tables = [
        table("The strategies", list(columns.values()), shown.to_numpy(object), note),
        *_cost_tables(summary, regimes[-1].exact.coarse_correlated),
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


def _verdict(row: dict[str, Any]) -> str:
    return verdict_words(row["verdict"], 2 * row["seeds_at_equilibrium"] > row["seeds"])


def _cost_tables(summary: pd.DataFrame, ranges: dict[str, list[float]] | None) -> list[Table]:
    if not ranges or "system_cost" not in summary or summary["system_cost"].isna().all():
        return []
    header, rows = cost_rows(summary.to_dict("records"), ranges)
    note = "Play without external regret ends within the coarse correlated range. Exploration counts here."
    return [table("What the play cost", [title.capitalize() for title in header], rows, note)]


def _whole(days: float) -> Cell | None:
    return None if pd.isna(days) else Cell(f"{days:,.10g}", True)


def _sentence(row: dict[str, Any], with_start: bool, has_equilibrium: bool, unit: str) -> str:
    text = row["strategy"] + f", from {row['start']}" * with_start
    text += f": {_verdict(row)} in {row['seeds_agreeing']} of {count(row['seeds'], 'seed')}"
    if has_equilibrium:
        text += f"; {row['seeds_at_equilibrium'] or 'none'} ended at an equilibrium"
    medians = [
        f"{row['distance']:,.2f} {unit} from the nearest" if pd.notna(row["distance"]) else "",
        f"largest regret {money(row['regret'])}" if pd.notna(row["regret"]) else "",
        f"external regret {money(row['external_regret'])}" if pd.notna(row.get("external_regret")) else "",
        f"cost {money(row['cost_above_optimum'])} above the optimum" if pd.notna(row["cost_above_optimum"]) else "",
    ]
    when = "over the later half" if "external_regret" in row else "on the last day"
    return f"{text}. Medians {when}: {', '.join(filter(None, medians)) or 'none'}."
