"""The oracle's answers in words and tables, for runs and comparisons alike."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from ...agents.game.players import Roster
from ...scenarios import Scenario
from ..figures.oracle_marks import findings, when
from ..oracle.results import Profile
from ..scoring.yardstick import REACHED, Regime
from ..text import answers
from ..text.phrases import count
from .page import Section, Table, table

MOST_TOLD = 8  # regimes
AT_EQUILIBRIUM = (
    f"A learner counts as at an equilibrium when each producer is within {REACHED:.0%} of its scale from it: the std "
    "of its output, or a tenth of its forecast if that is more. "
    "For a generator's lever it is a tenth of the range. That is looser than being certified."
)


def describe(scenario: Scenario) -> str:
    parts = [count(len(scenario.buses), "bus", "buses"), count(len(scenario.producers), "producer")]
    if (roster := Roster(scenario.period())).has_firms:
        parts[1] = f"{count(len(roster.players), 'player')} with {count(len(roster.levers), 'lever')}"
    return ", ".join(parts) + f", each split in {scenario.split:,}" * (scenario.split > 1)


def oracle_answer(scenario: Scenario, regimes: Sequence[Regime]) -> list[str]:
    lines = []
    for regime in regimes[-MOST_TOLD:]:
        first, *rest = answers.exact_answer(regime.exact)
        dated = len(regimes) > 1 or scenario.days
        lines += [f"{when(scenario, regime).capitalize()}. {first}" if dated else first, *rest]
    if len(regimes) > MOST_TOLD:
        lines.append(f"Those are the last {MOST_TOLD} of {len(regimes):,} regimes.")
    if scenario.days:
        lines.append(
            "Every hour, or every joined day, is a game of its own, and the oracle solved only those named above."
        )
    return lines


def _numbered(regime: Regime) -> Iterator[tuple[str, Profile]]:
    for kind, group in groupby(findings(regime), lambda found: found[0]):
        profiles = [profile for _, profile in group]
        for n, profile in enumerate(profiles, 1):
            if n == 1 or not profile.outcome or profile.outcome != profiles[n - 2].outcome:  # one for each outcome
                yield kind + f" {n}" * (len(profiles) > 1), profile


def oracle_table(scenario: Scenario, regimes: Sequence[Regime]) -> Table:
    profiles = [(when(scenario, regime), *found) for regime in regimes[-MOST_TOLD:] for found in _numbered(regime)]
    is_of_firms = any(profile.has_firms for *_, profile in profiles)
    listed = [
        {"When": time, "Profile": label} | _action(profile, player, is_of_firms) | _figures(profile, player)
        for time, label, profile in profiles
        for player in profile.levers
    ]
    header = [key for key in (listed[0] if listed else ()) if any(row[key] is not None for row in listed)]
    note = f"Expected values for {'the day' if scenario.joins_hours else 'an hour'}."
    note += " A profile is certified when every regret is within its tolerance."
    note += " Its basis is a proof where an upper bound on every player's gain has closed, and otherwise a search."
    split = " Commitments and payoffs are totals over a producer's parts; regret and tolerance are one part's."
    rows = ([row[key] for key in header] for row in listed)
    return table("What the oracle found", header, rows, note + split * (scenario.split > 1))


def _action(profile: Profile, player: str, is_of_firms: bool) -> dict[str, object]:
    if not is_of_firms:
        return {"Producer": player, "Commitment (MW)": profile.actions[player]}
    return {"Player": player, "Action": _in_units(profile.actions, profile.levers[player])}


def _in_units(actions: Mapping[str, float], units: Mapping[str, str]) -> str:
    return "; ".join(f"{lever} {actions[lever]:,.2f} {unit}".strip() for lever, unit in units.items())


def _figures(profile: Profile, player: str) -> dict[str, object]:
    return {
        "Payoff ($)": profile.payoff[player],
        "Regret ($)": profile.regret[player],
        "Tolerance ($)": profile.tolerance[player],
        "DA − RT price ($/MWh)": profile.da_minus_rt_price.get(player),
        "System cost above optimum ($)": profile.cost_above_optimum,
        "Basis": profile.basis,
        "Regret is at most ($)": profile.regret_bound.get(player),
    }


def mixed_tables(scenario: Scenario, regimes: Sequence[Regime]) -> list[Table]:
    rows = [
        [
            *(when(scenario, regime), "yes" if mixed.certified else "no", player),
            *(_in_units(draw["actions"], mixed.levers[player]), 100 * draw["probability"]),
            *(mixed.payoff[player], mixed.regret[player], mixed.regret_error[player], mixed.tolerance[player]),
            *(mixed.basis, mixed.regret_bound.get(player)),
        ]
        for regime in regimes[-MOST_TOLD:]
        if (mixed := regime.exact.mixed)
        for player, draws in mixed.strategies.items()
        for draw in draws
    ]
    header = (
        *("When", "Certified", "Player", "Action", "Share of the time (%)"),
        *("Payoff ($)", "Regret ($)", "Its standard error ($)", "Tolerance ($)"),
        *("Basis", "Regret is at most ($)"),
    )
    note = "Each player draws on its own, before the outputs are known. Payoffs and regrets are means over the draws."
    return [table("Mixed play", header, rows, note)] if rows else []


def small_print(scenario: Scenario, regimes: Sequence[Regime]) -> list[Section]:
    last = regimes[-1]
    searched = [answers.searched_text(result) for result in (last.exact, last.pattern) if result is not None]
    title = "What was searched" + f" for {when(scenario, last)}" * (len(regimes) > 1)
    return [*notes_section(scenario), Section(title, [*searched, AT_EQUILIBRIUM])]


def notes_section(scenario: Scenario) -> list[Section]:
    return [Section("Notes on the scenario", list(scenario.notes))] if scenario.notes else []
