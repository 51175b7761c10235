"""The report of a sweep."""

from functools import partial
from pathlib import Path

import pandas as pd

from ...agents.storage.run_folder import stored_scenario
from ..experiments.sweeps import load_sweep
from ..figures import plot_sweep
from ..figures.measures import FOR_FIRMS, MEASURES
from ..figures.sweeps import value_text, varied_columns
from ..text.learners import verdict_words
from ..text.phrases import count, money
from ..text.remedies import without_contracts
from .oracle_sections import AT_EQUILIBRIUM, notes_section
from .page import Page, Plot, Section, table

COLUMNS = {
    "producer": "Producer",
    "final_commitment": "Commitment (MW)",
    "equilibrium_commitment": "Nearest equilibrium (MW)",
    "payoff": "Payoff ($/h)",
    "regret": "Regret ($/h)",
    "cost_above_optimum": "Cost above optimum ($/h)",
    "verdict": "Verdict",
}
FIRM_COLUMNS = {"producer": "Lever", "final_commitment": "Action", "equilibrium_commitment": "Nearest equilibrium"}


def sweep_page(folder: Path) -> Page:
    outcomes = load_sweep(folder)
    varied, planned = varied_columns(outcomes), outcomes.attrs["cells"]
    keys = [*varied, "strategy", "seed"]
    rows = outcomes.assign(**{name: [value_text(value) for value in outcomes[name]] for name in varied})
    # A cell's rows lie together, and two cells have the same labels if a value was given twice.
    done = int(rows.groupby([*keys, "producer"], dropna=False).size().groupby(keys).max().sum())
    failed, good = rows[rows["status"] == "failed"], rows[rows["status"] == "ok"]
    at_equilibrium = good.get("at_equilibrium", good["equilibrium"].notna())
    good = good.assign(at_equilibrium=at_equilibrium, verdict=list(map(verdict_words, good["verdict"], at_equilibrium)))
    warnings = [f"This sweep is unfinished: the page covers {done:,} of {count(planned, 'cell')}."] * (done < planned)
    columns, measures = (COLUMNS | FIRM_COLUMNS, FOR_FIRMS) if "player" in outcomes else (COLUMNS, MEASURES)
    tables = [
        table(
            "Outcomes",
            [*keys, *columns.values()],
            good[[*keys, *COLUMNS]].to_numpy(object),
            "sweep.csv has every row and column.",
        )
    ]
    answer = Section("The answer", _answer(good.drop_duplicates(keys), varied))
    if len(failed):
        warnings.append(f"{len(failed):,} of {count(planned, 'cell')} failed, and the figures leave them out.")
        answer.tables.append(table("Failed cells", [*keys, "Error"], failed[[*keys, "error"]].to_numpy(object)))
    has_optimum = good["cost_above_optimum"].notna().any()
    plots = [
        Plot(name.replace("_", "-"), measure.title, partial(plot_sweep, outcomes, name))
        for name, measure in measures.items()
        if good["final_commitment" if name == "commitment" else name].notna().any()
        and not (name == "expected_cost" and has_optimum)
    ]
    scenario = stored_scenario(folder)
    answer.paragraphs += without_contracts(scenario) * (not any("hedged" in name for name in varied))
    return Page(
        scenario.name,
        f"A sweep of {count(planned, 'cell')} over {', '.join([*varied, 'strategies'])} and seeds.",
        warnings,
        [answer, Section("Outcomes", plots=plots), Section("The table", tables=tables), *notes_section(scenario)],
    )


def _answer(cells: pd.DataFrame, varied: list[str]) -> list[str]:
    if cells.empty:
        return ["No cell has a result."]
    known = int(cells["distance"].notna().sum())
    lines = [
        f"The oracle certified an equilibrium in {known:,} of {count(len(cells), 'finished cell')}."
        if known
        else "No cell has a certified equilibrium: the oracle found none, or was not asked."
    ]
    for strategy, own in cells.groupby("strategy", sort=False):
        verdicts = ", ".join(f"{number:,} {verdict}" for verdict, number in own["verdict"].value_counts().items())
        text = f"{strategy}: {verdicts}"
        text += f"; {own['at_equilibrium'].sum():,} of {len(own):,} ended at an equilibrium." if known else "."
        above = own["cost_above_optimum"].notna().any()
        if len(costs := own["cost_above_optimum" if above else "expected_cost"].dropna()):
            ends = [
                money(costs[i]) + f" ({', '.join(f'{name} = {own.at[i, name]}' for name in varied)})" * bool(varied)
                for i in (costs.idxmin(), costs.idxmax())
            ]
            text += f" The expected cost{' above the optimum' * int(above)} runs from {ends[0]} to {ends[1]}."
        lines.append(text)
    return lines + [AT_EQUILIBRIUM] * bool(known)
