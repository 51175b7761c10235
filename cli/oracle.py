"""Commands that answer a question about one period."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Literal

from typer import BadParameter, Option

from . import options as o


class Method(StrEnum):
    exact = "exact"
    pattern = "pattern"


Act = Annotated[
    list[str] | None,
    Option("--act", metavar="LEVER=VALUE", help="Set a lever, as in G1.markup=5. Repeatable; the rest are truthful."),
]


def _actions(texts: list[str] | None) -> dict[str, float]:
    actions = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.rpartition("="))
        if name in actions:
            raise BadParameter(f"{name} is set twice", param_hint="--act")
        try:
            actions[name] = float(value if name else "")
        except ValueError:
            raise BadParameter(f"write LEVER=VALUE, such as G1.markup=5, not {text!r}", param_hint="--act") from None
    return actions


def _until_ctrl_c(max_seconds: float | None) -> float:
    """Any limit, even an infinite one, makes Ctrl-C return the best answer so far."""
    return math.inf if max_seconds is None else max_seconds


def clear(
    scenario: o.Source,
    commit: Annotated[str | None, Option(help="Commitments in MW: 77,46 or W4=77. By default the means.")] = None,
    output: Annotated[str | None, Option(help="Realised outputs, written the same way. By default the means.")] = None,
    act: Act = None,
    reference: Annotated[bool, Option("--reference", help="Clear by cvxpy, to check the working path.")] = False,
    day: o.Day = 1,
    hour: o.Hour = 0,
    overrides: o.Overrides = None,
    json: o.Json = False,
) -> None:
    """Clear both markets once: prices, dispatch, flows and payments."""
    from ..agents.game.players import Roster
    from .output import print_json, warn
    from .views import outcome_json, show_outcome

    loaded = o.load(scenario, overrides)
    period = loaded.period(day, hour)
    commitments, outputs = (
        period.by_producer({} if text is None else o.numbers(text, name), name)
        for text, name in ((commit, "--commit"), (output, "--output"))
    )
    roster = Roster(period)
    if loaded.joins_hours:
        from ..analysis.oracle.joined_hour import clear_joined_hour

        given = {} if commit is None else o.numbers(commit, "--commit")
        named = given if isinstance(given, dict) else dict(zip(period.producers, given, strict=True))
        market, outcome, profile = clear_joined_hour(loaded, day, hour, named | _actions(act), outputs)
        warn(f"Note: the whole day is cleared{', through the cvxpy model' * reference}, and this is its hour {hour}.")
    else:
        profile = roster.profile(commitments, _actions(act))
        roster.require_deliverable(profile)
        for fault in roster.outside_bounds(profile):
            warn(f"Warning: {fault}; it is cleared as given.")
        commitments = profile[roster.commitments]
        market = period.bidding.market(period.build_market(), profile[roster.offer_levers], commitments)
        if reference:
            from ..iso.reference import clear_reference

            outcome = clear_reference(market, commitments, outputs)
        else:
            outcome = market.clear(commitments, outputs)
    data = outcome_json(market, period.producers, outcome)
    profits = {name: float(earned) for name, earned in outcome.ledger.by_player(roster.owners).items()}
    data |= {"actions": roster.named(profile), "profits": profits, "consumer_cost": outcome.consumer_cost}
    data |= {"plan_held": False}
    print_json(data) if json else show_outcome(market, data, firms=roster.has_firms)


def equilibrium(
    scenario: o.Source,
    method: Annotated[Method, Option(help="The exact game, or the paper's Algorithm 1.")] = Method.exact,
    split: o.Split = None,
    samples: o.Samples = None,
    tolerance: o.Tolerance = 1e-4,
    starts: Annotated[int | None, Option(min=0, help="Quasi-random starts of the exact search.")] = None,
    max_lines: Annotated[int, Option(min=0, help="Most congested lines in an enumerated pattern.")] = 2,
    equal_patterns: Annotated[
        bool, Option("--equal-patterns", help="Only equal DA and RT patterns, as in the paper.")
    ] = False,
    min_probability: Annotated[float, Option(min=0, max=1, help="Least probability of a listed candidate.")] = 0.05,
    optimum: Annotated[bool, Option(help="Also give each cost above the social optimum.")] = True,
    mixed: Annotated[bool, Option("--mixed", help="Look for a mixed equilibrium even if a pure one holds.")] = False,
    unilateral: Annotated[bool, Option(help="In a game of firms, also give what each player gains alone.")] = True,
    day: o.Day = 1,
    hour: o.HourOrAll = "0",
    max_seconds: o.MaxSeconds = None,
    overrides: o.Overrides = None,
    json: o.Json = False,
) -> None:
    """Find the players' Nash equilibria, and certify them by regret."""
    from ..analysis import find_equilibria
    from .output import print_json, working
    from .views import show_equilibria

    loaded = o.load(scenario, overrides)
    kind: Literal["exact", "pattern"] = "exact" if method is Method.exact else "pattern"
    with working() as progress:
        result = find_equilibria(
            loaded, kind, split=split, samples=samples, tolerance=tolerance, starts=starts, max_lines=max_lines,
            equal_patterns=equal_patterns, min_probability=min_probability, optimum=optimum, day=day,
            hour=o.hour_of(hour),
            mixed=mixed, unilateral=unilateral, max_seconds=_until_ctrl_c(max_seconds), progress=progress,
        )  # fmt: skip
    print_json(result.to_dict()) if json else show_equilibria(result, errors=True)


def regret(
    scenario: o.Source,
    commit: Annotated[str | None, Option(help="Commitments in MW: 77,46 or W4=77. By default the means.")] = None,
    act: Act = None,
    split: o.Split = None,
    samples: o.Samples = None,
    tolerance: o.Tolerance = 1e-4,
    day: o.Day = 1,
    hour: o.HourOrAll = "0",
    max_seconds: o.MaxSeconds = None,
    overrides: o.Overrides = None,
    json: o.Json = False,
) -> None:
    """What each player would gain by its best deviation from some actions."""
    from ..analysis import measure_regret
    from ..analysis.text import answers
    from .output import print_json, say, working
    from .views import show_profile

    loaded, commitments = o.load(scenario, overrides), {} if commit is None else o.numbers(commit, "--commit")
    with working() as progress:
        progress("Searching best responses", 0, 1)
        profile = measure_regret(
            loaded,
            commitments,
            actions=_actions(act),
            split=split,
            samples=samples,
            tolerance=tolerance,
            day=day,
            hour=o.hour_of(hour),
            max_seconds=_until_ctrl_c(max_seconds),
            progress=progress,
        )
    if json:
        return print_json(profile.to_dict())
    show_profile("Regret", profile, errors=True)
    return say("", answers.verdict(profile), *answers.cautions(profile))


def optimum(
    scenario: o.Source,
    psi: Annotated[
        float | None, Option(help="The paper's variant: soft RT line limits at psi·overload². It uses 5000.")
    ] = None,
    samples: o.Samples = None,
    day: o.Day = 1,
    hour: o.Hour = 0,
    overrides: o.Overrides = None,
    json: o.Json = False,
) -> None:
    """The day-ahead dispatch with the least expected system cost."""
    from ..analysis import find_optimum
    from ..analysis.oracle.results import OPTIMUM_IN_PLAN
    from ..analysis.text import answers
    from .output import print_json, say, table, working

    loaded = o.load(scenario, overrides)
    with working() as progress:
        result = find_optimum(loaded, overload_cost=psi, samples=samples, day=day, hour=hour, progress=progress)
    if json:
        return print_json(result.to_dict())
    table("Optimal day-ahead dispatch", ["generator", "MW"], result.dispatch.items())
    if result.served:
        table("Demands served", ["demand", "MW"], result.served.items())
    cost, bound, error = map(answers.money, (result.expected_cost, result.lower_bound, result.cost_error))
    text = f"Least expected system cost: {cost} (at least {bound}; ± {error} from {result.samples:,} samples)."
    return say("", text, *answers.optimum_caution(result), *[OPTIMUM_IN_PLAN] * result.plan_held)


def reproduce(
    out: o.Out = None,
    figures: Annotated[o.Picture, Option(help="The pictures' format.")] = o.Picture.png,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Redraw the paper's three figures, and set its numbers beside ours."""
    from ..agents.storage.run_folder import holds_results
    from ..analysis import reproduce_paper, write_reproduction
    from ..iso import InputError
    from .output import print_json, records, say, table, working

    folder: Path = out or o.results_folder("reproduction", reuse=overwrite)
    if holds_results(folder) and not overwrite:
        raise InputError(f"{folder} is not empty; choose another folder, or pass --overwrite")
    with working() as progress:
        result = reproduce_paper(progress)
        paths = write_reproduction(result, folder, figures=figures.value)
    if json:
        return print_json({name: records(frame) for name, frame in vars(result).items()} | {"files": paths})
    table("The paper's numbers and ours", list(result.published.columns), result.published.itertuples(index=False))
    return say("", f"Figures and their CSV files are in {folder}")
