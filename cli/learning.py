"""Commands in which agents play many days."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from . import options as o


def run(
    scenario: Annotated[str, Argument(metavar="[SCENARIO]", help="A preset's name or a scenario file.")] = "paper",
    days: o.Days = None,
    strategy: o.Strategy = None,
    seed: Annotated[int, Option(min=0, help="Fixes the weather and all exploration.")] = 0,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    split: o.Split = None,
    overrides: o.Overrides = None,
    allow_code: o.AllowCode = False,
    json: o.Json = False,
) -> None:
    """The main job: both oracles, agents that play the market, and a report."""
    from ..analysis import run_study, write_report
    from .output import print_json, say, working
    from .views import show_study

    loaded = o.load(scenario, overrides, allow_code=allow_code, split=split)
    folder = out or o.results_folder(loaded.name, reuse=overwrite)
    with working() as progress:
        study = run_study(
            loaded, folder, days=days, strategy=strategy or None, seed=seed, overwrite=overwrite, progress=progress
        )
    if not json:  # the answer need not wait for the pictures
        show_study(study)
    with working() as progress:
        page = write_report(folder, progress=progress)
    if json:
        last, main = study.regimes[-1], study.plays[0].run
        plays = [
            {"strategy": p.strategy, "final_commitments": p.run.final_commitments, "final_actions": p.run.final_actions}
            | p.summary
            for p in study.plays
        ]
        return print_json(
            last.exact.to_dict()
            | {
                "pattern_candidates": [p.to_dict() for p in last.pattern or ()],
                "final_commitments": main.final_commitments,
                "final_actions": main.final_actions,
            }
            | {
                "days": main.days,
                "plays": plays,
                "regimes": [r.to_dict() for r in study.regimes],
                "out": folder,
                "report": page,
            }
        )
    return say("", f"History: {folder}", f"Plot: {folder / 'commitments.png'}", f"Report: {page}")


def simulate(
    scenario: o.Source,
    days: o.Days = None,
    strategy: o.Strategy = None,
    seed: Annotated[int | None, Option(min=0, help="Fixes the weather and all exploration. By default 0.")] = None,
    start: Annotated[str | None, Option(help="The learners' first commitments or levers: 60,115 or W4=60.")] = None,
    out: o.Out = None,
    resume: Annotated[
        bool, Option("--resume", help="Go on from the folder's last checkpoint, up to --days in all.")
    ] = False,
    overwrite: o.Overwrite = False,
    split: o.Split = None,
    overrides: o.Overrides = None,
    allow_code: o.AllowCode = False,
    json: o.Json = False,
) -> None:
    """Let agents play many days, and write the settlement history."""
    from .. import analysis
    from ..agents.game.players import Roster
    from ..analysis.text.phrases import count
    from .output import print_json, say, table, warn, working

    if resume and out is None:
        raise BadParameter("--resume needs the run's folder", param_hint="--out")
    loaded = o.load(scenario, overrides, allow_code=allow_code, split=split)
    folder, period = out or o.results_folder(loaded.name, reuse=overwrite), loaded.period()
    begin = None if start is None else Roster(period).start(o.numbers(start, "--start"), "--start")
    with working() as progress:
        done = analysis.simulate(
            loaded, folder, days=days, strategy=strategy or None, seed=seed, start=begin, resume=resume,
            overwrite=overwrite, progress=progress,
        )  # fmt: skip
    resort = done.last_resort()
    if any(amount > 1e-6 for amount in resort.values()):
        warn(
            "The last resort was used: "
            + ", ".join(f"{key.replace('_', ' ')} {mwh:,.1f} MWh" for key, mwh in resort.items() if mwh)
        )
    if json:
        return print_json(
            {"days": done.days, "final_commitments": done.final_commitments, "seed": done.seed, "out": folder}
            | {"final_actions": done.final_actions}
            | resort
        )
    rows = ([name, done.strategies[name], commitment] for name, commitment in done.final_actions.items())
    who, what = ("lever", "final action") if period.levers else ("producer", "final commitment (MW)")
    table(f"After {count(done.days, 'day')}", [who, "strategy", what], rows, 3)
    return say("", f"History: {folder}")


def compare(
    scenario: o.Source,
    strategy: o.Rivals = None,
    days: o.Days = None,
    seeds: o.Seeds = "5",
    start: Annotated[list[str] | None, Option(help="First commitments or levers: 60,115 or W4=60. Repeatable.")] = None,
    out: o.Out = None,
    overwrite: o.Overwrite = False,
    workers: o.Workers = None,
    overrides: o.Overrides = None,
    allow_code: o.AllowCode = False,
    json: o.Json = False,
) -> None:
    """Do learners reach the equilibrium? Several strategies and seeds, on the same weather."""
    from .. import analysis
    from ..analysis.experiments.comparison import DEFAULT_STRATEGIES
    from .output import print_json, records, say, working
    from .views import show_comparison

    loaded = o.load(scenario, overrides, allow_code=allow_code)
    folder = out or o.results_folder(loaded.name, "-compare", reuse=overwrite)
    with working() as progress:
        result = analysis.compare(
            loaded, o.rivals(strategy) if strategy else DEFAULT_STRATEGIES, days=days, seeds=o.seeds_of(seeds),
            starts=[o.numbers(text, "--start") for text in start or ()], out=folder, overwrite=overwrite,
            workers=workers, progress=progress,
        )  # fmt: skip
        page = analysis.write_report(folder, progress=progress)
    if json:
        tables = {"days": result.days, "summary": records(result.summary), "outcomes": records(result.outcomes)}
        return print_json(result.regimes[-1].exact.to_dict() | tables | {"out": folder, "report": page})
    show_comparison(result)
    return say("", f"Report: {page}")


def _grid(texts: list[str]) -> dict[str, list[Any]]:
    grid = {}
    for text in texts:
        key, equals, values = text.partition("=")
        if not equals or key in grid:
            raise BadParameter(f"write each field once, as producers.W4.std=5,10,14, not {text!r}", param_hint="--vary")
        grid[key] = o.values_of(values)
    return grid


def sweep(
    scenario: o.Source,
    vary: Annotated[
        list[str] | None,
        Option(metavar="KEY=A,B,…", help="A field and its values. Repeatable: all combinations are played."),
    ] = None,
    strategy: o.Rivals = None,
    days: o.Days = None,
    seeds: o.Seeds = "1",
    oracle: Annotated[bool, Option(help="Score each cell against its equilibria and optimum.")] = True,
    out: Annotated[Path | None, Option(help="The folder to write. A rerun into it plays only what is missing.")] = None,
    overwrite: o.Overwrite = False,
    workers: o.Workers = None,
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to play the cells on.")] = None,
    overrides: o.Overrides = None,
    allow_code: o.AllowCode = False,
    json: o.Json = False,
) -> None:
    """Play a grid of overrides × strategies × seeds into one tidy table."""
    from .. import analysis
    from .output import print_json, records, say, table, warn, working

    loaded, grid = o.load(scenario, overrides, allow_code=allow_code), _grid(vary or [])
    folder = out or o.results_folder(loaded.name, "-sweep", reuse=True)
    with working() as progress:
        frame = analysis.sweep(
            loaded, grid, o.rivals(strategy or ["oracle"]), days=days, seeds=o.seeds_of(seeds), oracle=oracle,
            out=folder, overwrite=overwrite, workers=workers, cluster=cluster, progress=progress,
        )  # fmt: skip
        page = analysis.write_report(folder, progress=progress)
    failed = frame[frame["status"] == "failed"]
    for error in failed["error"].unique()[:5]:
        warn(f"A cell failed: {error}")
    if json:
        return print_json(frame.attrs | {"failed": len(failed), "rows": records(frame), "out": folder, "report": page})
    shown = [
        *frame.columns[: len(grid) + 2],
        "producer",
        "final_commitment",
        "payoff",
        "regret",
        "expected_cost",
        "cost_above_optimum",
        "status",
    ]
    titles = {"producer": "lever", "final_commitment": "final action"} if "player" in frame else {}
    table(
        "Sweep",
        [titles.get(name, name.replace("_", " ")) for name in shown],
        (list(row.values()) for row in records(frame[shown])),
    )
    counts = f"{frame.attrs['cells']:,} cells: {frame.attrs['reused']:,} were already done, {len(failed):,} failed."
    return say("", counts, f"Table: {folder / 'sweep.csv'}", f"Report: {page}")


def strategies(json: o.Json = False) -> None:
    """List the strategies, what each may know, and its parameters."""
    from ..agents import list_strategies
    from .output import print_json, say

    if json:
        return print_json({"strategies": list_strategies()})
    for strategy in list_strategies():
        say(f"{strategy['name']}: {strategy['description']}", f"    knows: {strategy['knows']}")
        say(*(f"    {key} = {p['default']}: {p['description']}" for key, p in strategy["parameters"].items()), "")
    return say("Your own: --strategy file.py:Class. Parameters: --strategy adaptive:exploration=0.5,batch=48")
