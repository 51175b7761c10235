"""The report of an audit for collusion."""

from functools import partial
from pathlib import Path

from ...agents.storage.run_folder import stored_scenario
from ..audit.auditing import load_collusion
from ..audit.results import LEARNERS
from ..figures.collusion import plot_collusion, plot_punishment
from ..text import collusion as words
from ..text.phrases import count
from .oracle_sections import notes_section
from .page import Page, Plot, Section, table


def collusion_page(folder: Path) -> Page:
    result = load_collusion(folder)
    stage, settings, outcomes = result.stage, result.settings, result.outcomes
    header = [title[0].upper() + title[1:] for title in words.HEADER]
    answer = Section(
        "The answer", words.finding(result), [table("The learners and the controls", header, words.rows(result))]
    )
    if outcomes["index"].notna().any():
        answer.plots.append(Plot("index", "Every trial's index", partial(plot_collusion, result)))
    deviations = [
        Plot(
            "punishment" + f"-{name.replace(' ', '-')}" * (name != LEARNERS),
            "The response to a forced deviation" + f", with {name}" * (name != LEARNERS),
            partial(plot_punishment, result, name),
            beside_page=name == LEARNERS,
        )
        for name in outcomes.loc[outcomes["forced"].notna(), "treatment"].unique()
    ]
    method = (
        f"Each player is a Q-learner whose state is everyone's last action, with a rate of {settings['rate']:g} and a "
        f"discount of {settings['discount']:g}. It explores with probability exp(−{settings['decay']:g}·day). A trial "
        f"ends when no greedy action has changed for {settings['stable_days']:,} days. One control has no state, and "
        "the other a discount of 0. In all three, a forced deviation is weighed at the learners' own discount of "
        f"{settings['discount']:g}, so the controls show how often one loses by chance. trials.csv has every trial."
    )
    notes = notes_section(stored_scenario(folder)) if (folder / "scenario").is_dir() else []
    size = " × ".join(map(str, stage.payoffs.shape[1:]))
    return Page(
        result.name,
        f"An audit for collusion among {count(len(stage.players), 'player')}, with {size} actions.",
        words.cautions(result),
        [
            answer,
            *[Section("Is cheating punished?", plots=deviations)] * bool(deviations),
            Section("Method", [method]),
            *notes,
        ],
    )
