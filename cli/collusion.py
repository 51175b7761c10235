"""The command that audits Q-learners for collusion."""

from pathlib import Path
from typing import Annotated

from typer import BadParameter, Option

from . import options as o


def collusion(
    scenario: o.Source,
    trials: Annotated[int | None, Option(min=1, help="Of the learners, and of each control. By default 100.")] = None,
    seed: Annotated[int | None, Option(min=0, help="Fixes all exploration. By default 0.")] = None,
    rate: Annotated[float | None, Option(help="The weight of a new estimate. By default 0.15.")] = None,
    discount: Annotated[float | None, Option(help="The worth of tomorrow's dollar. By default 0.95.")] = None,
    decay: Annotated[
        float | None, Option(help="They explore with probability exp(−decay·day). By default 4e-6.")
    ] = None,
    stable_days: Annotated[
        int | None, Option(min=1, help="Days without a change of strategy that end a trial. By default 100,000.")
    ] = None,
    max_days: Annotated[int | None, Option(min=1, help="The most days in a trial. By default 100 million.")] = None,
    controls: Annotated[
        bool | None, Option("--controls/--no-controls", help="Also play without memory, and without patience.")
    ] = None,
    day: Annotated[int | None, Option(help="The day whose market is repeated. By default 1.")] = None,
    hour: Annotated[int | None, Option(help="Its hour, with hourly series. By default 0.")] = None,
    out: o.Out = None,
    resume: Annotated[bool, Option("--resume", help="Play only the trials that --out still lacks.")] = False,
    overwrite: o.Overwrite = False,
    workers: o.Workers = None,
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to play the trials on.")] = None,
    overrides: o.Overrides = None,
    json: o.Json = False,
) -> None:
    """Do Q-learners learn to collude? Many trials of a finite game, a forced deviation, and controls."""
    from .. import analysis
    from ..analysis.text import collusion as words
    from .output import print_json, say, table, warn, working

    if resume and out is None:
        raise BadParameter("name the folder to resume with --out", param_hint="--resume")
    loaded = o.load(scenario, overrides)
    folder: Path = out or o.results_folder(loaded.name, "-collusion", reuse=overwrite)
    if out is None:
        warn(f"Writing to {folder}")
    with working() as progress:
        result = analysis.collusion(
            loaded, folder, trials=trials, seed=seed, rate=rate, discount=discount, decay=decay, controls=controls,
            stable_days=stable_days, max_days=max_days, day=day, hour=hour, resume=resume, overwrite=overwrite,
            workers=workers, cluster=cluster, progress=progress,
        )  # fmt: skip
        page = analysis.write_report(folder, progress=progress)
    for caution in words.cautions(result):
        warn(caution)
    if json:
        return print_json(result.to_dict() | {"notes": words.cautions(result), "out": folder, "report": page})
    say(*words.finding(result))
    table("The learners and the controls", words.HEADER, words.rows(result), 3)
    plot = [f"Plot: {path}" for path in [folder / "punishment.png"] if path.is_file()]
    return say("", f"Table: {folder / 'trials.csv'}", *plot, f"Report: {page}")
