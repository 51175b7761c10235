"""The report of a comparison of designs."""

from functools import partial
from pathlib import Path

from ...agents.storage.run_folder import stored_scenario
from ..experiments.designs import load_designs
from ..figures.designs import plot_designs
from ..text.designs import answer, by_name, listings, solved
from ..text.phrases import count
from ..text.remedies import without_contracts
from .oracle_sections import notes_section
from .page import Page, Plot, Section, table


def designs_page(folder: Path) -> Page:
    rows, scenario = load_designs(folder), stored_scenario(folder)
    planned, options, done = rows.attrs["cells"], rows.attrs["options"], rows["design"].nunique()
    warnings = [f"This comparison is unfinished: the page covers {done:,} of {count(planned, 'design')}."]
    warnings *= done < planned
    warnings += [f"{row.design} failed: {row.error}" for row in rows[rows["status"] == "failed"].itertuples()]
    plots = [Plot("designs", "Designs side by side", partial(plot_designs, rows), beside_page=True)]
    tables = [
        table(
            "Rules", ["Design", "What differs from the defaults"], rows[["design", "rules"]].drop_duplicates().values
        ),
        *(table(*listing) for listing in (*listings(rows), *by_name(rows)) if listing[2]),
    ]
    varies = scenario.days or len(scenario.regime_starts) > 1
    when = f", on day {options['day']}" * bool(varies) + f" at hour {options['hour']}" * bool(scenario.days)
    return Page(
        scenario.name,
        f"{count(planned, 'market design')}, under truthful play and at equilibrium{when}.",
        warnings,
        [
            Section("The answer", answer(rows) + without_contracts(scenario), plots=plots * bool(len(solved(rows)))),
            Section("The table", ["designs.csv has every figure, a row for each design and play."], tables),
            *notes_section(scenario),
        ],
    )
