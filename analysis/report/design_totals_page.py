"""The report of a comparison of designs over many hours."""

from functools import partial
from pathlib import Path

from ...agents.game.players import Roster
from ...agents.storage.run_folder import read_manifest, stored_scenario
from ..experiments.design_screens import load_totals
from ..figures.design_totals import plot_design_totals
from ..text.design_totals import totals_answer, totals_listing
from ..text.phrases import count, hours_text
from ..text.remedies import without_contracts
from .oracle_sections import notes_section
from .page import Page, Plot, Section, table

ON_STEPS = (
    "The levers have steps, so no smaller move is open. That can hide a small gain, and a bid just under a threshold."
)
METHOD = (
    "Each design is screened hour by hour, or day by day where the hours are joined. A firm alone plays its best "
    "response while all the others are truthful. Of several equilibria in an hour, the totals take the one nearest to "
    "truthful play; a mixed one counts by its mean.",
    "The consumer cost is what load and demands pay, with their side of any contract. It leaves out what a remedy "
    "itself costs, such as building a line. A firm that is hedged has sold at the prices of truthful play, so its "
    "contracts carry no premium.",
    "designs.csv has every figure, with a row for each firm alone. Each design's screen has its hours, and "
    "`gridnash report` on that folder says who gains, when and why.",
)


def design_totals_page(folder: Path) -> Page:
    rows, manifest, scenario = load_totals(folder), read_manifest(folder), stored_scenario(folder)
    (first, last), designs = manifest["days"], manifest["designs"]
    done, listing = rows["design"].nunique(), totals_listing(rows)
    unfinished = f"This comparison is unfinished: the page covers {done:,} of {count(len(designs), 'design')}."
    plots = [Plot("designs", "Designs side by side", partial(plot_design_totals, rows), beside_page=True)]
    header = [title[0].upper() + title[1:] for title in listing[1]]
    rules = ([own["design"], own["rules"], own["screen"]] for own in designs)
    days = f"day {first:,}" if first == last else f"days {first:,} to {last:,}"
    return Page(
        scenario.name,
        f"{count(len(designs), 'market design')} over {days}: {hours_text(manifest['hours'])}.",
        [unfinished] * (done < len(designs)),
        [
            Section(
                "The answer",
                totals_answer(rows)
                + [ON_STEPS] * bool(Roster(scenario.period()).steps.any())
                + without_contracts(scenario),
                [table(listing[0], header, listing[2])],
                plots * bool(listing[2]),
            ),
            Section(
                "The designs", tables=[table("Rules", ["Design", "What differs from the defaults", "Screen"], rules)]
            ),
            Section("How to read this", list(METHOD)),
            *notes_section(scenario),
        ],
    )
