"""The command that runs the oracle over many hours."""

import re
from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from . import options as o


def day_range(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(?:(\d{1,9})\s*[-–]\s*)?(\d{1,9})\s*", text)):
        raise BadParameter(f"write the first and the last day as 8-14, or a count, not {text!r}", param_hint="--days")
    return int(found[1] or 1), int(found[2])


def screen(
    scenario: o.Source,
    days: Annotated[
        str | None, Option(metavar="A-B", help="The first and the last day; N alone is 1-N. By default all.")
    ] = None,
    out: o.Out = None,
    resume: Annotated[bool, Option("--resume", help="Solve only the hours that --out still lacks.")] = False,
    overwrite: o.Overwrite = False,
    unilateral: Annotated[
        bool, Option("--unilateral", help="Only what each player gains alone, which is much quicker.")
    ] = False,
    tolerance: Annotated[
        float | None, Option(help="The regret allowed, as a share of the payoff. By default 0.0001.")
    ] = None,
    workers: o.Workers = None,
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to solve the hours on.")] = None,
    max_seconds: o.MaxSeconds = None,
    overrides: o.Overrides = None,
    json: o.Json = False,
) -> None:
    """Who has market power in each hour, and what does the hour's equilibrium cost?"""
    from .. import analysis
    from ..analysis.text.screens import finding
    from .output import print_json, say, table, warn, working

    span = None if days is None else day_range(days)
    if resume and out is None:
        raise BadParameter("name the folder to resume with --out", param_hint="--resume")
    loaded = o.load(scenario, overrides)
    folder: Path = out or o.results_folder(loaded.name, "-screen", reuse=overwrite)
    if out is None:
        warn(f"Writing to {folder}")
    with working() as progress:
        result = analysis.screen(
            loaded, folder, days=span, tolerance=tolerance, resume=resume, overwrite=overwrite, workers=workers,
            cluster=cluster, max_seconds=max_seconds, unilateral=unilateral, progress=progress,
        )  # fmt: skip
        page = analysis.write_report(folder, progress=progress)
    totals = result.to_dict()
    for error in result.hours["error"].dropna().unique()[:5]:
        warn(f"An hour failed: {error}")
    if json:
        return print_json(totals | {"out": folder, "report": page})
    say(*finding(result))
    power = result.market_power()
    columns = ["gain", "gain_error", "consumer_cost", "hours_with_gain", "hours_pivotal"]
    header = ["player", "gain alone ($)", "± ($)", "cost to consumers ($)", "hours with a gain", "hours pivotal"]
    table("Market power: what each player gains alone", header, power[columns].itertuples())
    if not unilateral:
        gains = totals["gain"], totals["gain_error"], totals["uncertified"]["gain"]
        rows = ([name, *(column[name] for column in gains)] for name in power.index if name in totals["gain"])
        table("In equilibrium", ["player", "gain, certified hours ($)", "± ($)", "gain, other hours ($)"], rows)
    return say("", f"Report: {page}")
