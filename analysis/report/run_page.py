"""The report of a run."""

from functools import partial
from pathlib import Path

from ...scenarios.schema.spec import HOURS
from .. import figures
from ..experiments.runs import Run, load_run
from ..experiments.study import Play, Study, load_study
from ..figures.oracle_marks import findings, when
from ..oracle.day_budget import beyond_day_budget
from ..progress import Progress
from ..scoring.yardstick import Regime
from ..text import answers
from ..text.market_power import power_answer
from ..text.phrases import count
from ..text.remedies import without_contracts
from .day_section import joined_sections
from .operator_section import operator_account
from .oracle_sections import describe, mixed_tables, notes_section, oracle_answer, oracle_table, small_print
from .page import Page, Plot, Section, table
from .power_section import hourly_power_table
from .remedy_section import remedy_sections
from .security_section import security_sections

MOST_DRAWN = 3  # regimes, and equilibria of the last one
MONITOR_NOTE = (
    "Competitive means true offers and committed forecasts. Withheld MW would pay at the day-ahead prices and true "
    "costs, but were not sold. Below an index of 1, all that the others could give is less than the competitive demand."
)


def run_page(folder: Path, progress: Progress) -> Page:
    if (run := load_run(folder)).days and run.scenario.joins_hours and (why := _without_oracle(run, folder)):
        lead = f"A run of {count(run.days, 'day')}, {why}"
        sections = [*joined_sections(run), _market_section(run), *security_sections(run)]
        sections += [*remedy_sections(run), *notes_section(run.scenario)]
        return Page(run.scenario.name, lead, _warnings(run), sections)
    study = load_study(folder, progress)
    scenario, regimes, run = study.scenario, study.regimes, study.plays[0].run
    last, units = regimes[-1], answers.units_of(scenario)
    answer = oracle_answer(scenario, regimes)
    for play in study.plays:
        answer.append(answers.learner_answer(play.strategy, play.summary, units) + _cost_at_the_end(play))
    if last.pattern is not None:
        first, *rest = answers.pattern_answer(last.pattern) + answers.why_games_differ(last.exact, last.pattern)
        answer += [f"{when(scenario, last).capitalize()}. " * (len(regimes) > 1) + first, *rest]
    answer += without_contracts(scenario)
    learning = [
        Plot(
            "commitments",
            f"{'Actions' if units else 'Commitments'} against the oracle",
            partial(figures.plot_commitments, study),
            True,
        ),
        Plot("regret", "Regret over time", partial(figures.plot_regret, study)),
    ]
    games = [_game_section(study, regime) for regime in regimes[-MOST_DRAWN:]]
    if len(regimes) > MOST_DRAWN:
        games[0].paragraphs.append(f"Only the last {MOST_DRAWN} of the {len(regimes):,} regimes are drawn.")
    return Page(
        scenario.name,
        f"A run of {count(run.days, 'day')} with seed {run.seed}: {describe(scenario)}.",
        [warning for play in study.plays for warning in _warnings(play.run)],
        [
            Section("The answer", answer, [oracle_table(scenario, regimes), *mixed_tables(scenario, regimes)]),
            Section("Learning", plots=learning),
            *games,
            _market_section(run, f"As played by {study.plays[0].strategy}. "),
            *security_sections(run),
            *remedy_sections(run),
            *joined_sections(run),
            *small_print(scenario, regimes),
        ],
    )


def _has_players(run: Run) -> bool:
    return bool(run.scenario.producers or run.scenario.period().levers)


def _without_oracle(run: Run, folder: Path) -> str | None:
    if not _has_players(run):
        return "with no strategic player."
    if (folder / "oracle.json").is_file():
        return None
    short = beyond_day_budget(run.scenario, run.days, HOURS - 1)
    if not short and any(generator.committable for generator in run.scenario.generators):
        short = "With unit commitment its search is long, so a report does not start it. Ask `equilibrium` or `run`."
    return short and f"with no answer from the oracle. {short}"


def _cost_at_the_end(play: Play) -> str:
    above = next((row["cost_above_optimum"] for row in play.summary["producers"]), None)
    return "" if above is None else f" Its expected cost is {answers.money(above)} above the optimum."


def _warnings(run: Run) -> list[str]:
    done = f"{run.days:,} of {count(run.info['planned_days'], 'day')}"
    if run.status == "failed":
        return [f"This run failed after {done}, and the page covers only those. The error: {run.info['error']}"]
    return [f"This run is unfinished: the page covers {done}."] * (run.status != "complete")


def _game_section(study: Study, regime: Regime) -> Section:
    scenario, day = study.scenario, regime.last_day
    dated, several = len(study.regimes) > 1 or bool(scenario.days), len(regime.exact) > 1
    suffix, plots = f"-day-{regime.first_day}" * (len(study.regimes) > 1), []
    centre = next(findings(regime))[1]
    if len(centre.commitments) == 2 and regime.pattern is not None and not answers.units_of(scenario):
        draw = partial(figures.plot_best_responses, study, day=day)
        plots.append(Plot(f"best-responses{suffix}", "Best responses and day-ahead patterns", draw))
    outcomes = [first for first, *_ in answers.by_outcome(regime.exact)]
    drawn = outcomes[: MOST_DRAWN if regime is study.regimes[-1] else 1] or [centre]
    texts, tables = [], []
    if power := regime.exact.unilateral:
        texts, tables = power_answer(power), [hourly_power_table(power)]
    for profile in drawn:
        number = regime.exact.index(profile) + 1 if outcomes else 1
        place = f"equilibrium {number}" if several else "the equilibrium" if regime.exact else "the closest profile"
        name = suffix + f"-equilibrium-{number}" * several
        draw = partial(figures.plot_grid, scenario, actions=profile.actions, day=day, hour=regime.hour)
        plots.append(Plot(f"grid{name}", f"The grid at {place}", draw))
        if profile.actions:
            draw = partial(figures.plot_payoffs, study, day=day, equilibrium=number)
            plots.append(Plot(f"payoffs{name}", f"Payoffs around {place}", draw))
        if profile.monitor is not None:
            header, rows = answers.monitor_table(profile.monitor)
            texts.append(f"At {place}: {answers.monitor_sentence(profile.monitor)}")
            tables.append(
                table(
                    f"Against the competitive outcome, at {place}",
                    [text[0].upper() + text[1:] for text in header],
                    rows,
                    MONITOR_NOTE,
                )
            )
            draw = partial(figures.plot_supply_curve, scenario, profile.actions, day=day, hour=regime.hour)
            plots.append(Plot(f"supply{name}", f"Offered and true supply at {place}", draw))
    more = [f"Only {len(drawn)} of the {len(outcomes)} different equilibria are drawn."] * (len(outcomes) > len(drawn))
    return Section("The game" + f" of {when(scenario, regime)}" * dated, texts + more, tables, plots)


def _market_section(run: Run, lead: str = "") -> Section:
    used, plots = run.last_resort(), [Plot("payments", "Payments by account", partial(figures.plot_payments, run))]
    if _has_players(run):
        plots.insert(0, Plot("prices", "Day-ahead and real-time prices", partial(figures.plot_prices, run)))
    text = "Nothing was shed or spilled."
    if max(used.values()) > 1e-6:
        plots.append(Plot("last-resort", "Shedding and spilling", partial(figures.plot_last_resort, run)))
        text = (
            "In real time, {rt_shed:,.3f} MWh were shed and {rt_spill:,.3f} MWh spilled. "
            "Day-ahead, {da_shed:,.3f} MWh were shed and {da_spill:,.3f} MWh spilled."
        ).format(**used)
    said, tables = operator_account(run)
    return Section("The markets", [lead + text, *said], tables, plots)
