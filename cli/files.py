"""Commands that make and show files."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from . import options as o

Folder = Annotated[Path, Argument(metavar="DIR", help="A folder that gridnash wrote.")]


def init(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="The file to write. By default scenario.yaml.")
    ] = None,
    grid: Annotated[Path | None, Option(help="A MATPOWER case to place producers on.")] = None,
    out: Annotated[Path | None, Option(help="The same as FILE.")] = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Write a commented scenario to edit."""
    from ..scenarios.loading.template import write_with_notes
    from .output import note, print_json, say

    path, notes = write_with_notes(file or out or "scenario.yaml", grid, overwrite)
    note(*notes)
    print_json({"scenario": path}) if json else say(f"Wrote {path}. Edit it, then: gridnash run {path}")


def export(
    folder: Folder,
    out: Annotated[Path | None, Option(help="Where to write. By default DIR/csv.")] = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Write a run's tables as CSV files."""
    from ..analysis import load_run
    from ..analysis.text.phrases import count
    from .output import print_json, say, warn, working

    run = load_run(folder)
    if run.status != "complete":
        warn(f"Warning: this run is {run.status}; it holds {count(run.days, 'day')}.")
    with working() as progress:
        paths = run.export_csv(out or folder / "csv", overwrite=overwrite, progress=progress)
    print_json({"files": paths}) if json else say(*(f"Wrote {path}" for path in paths))


def report(
    folder: Folder,
    figures: Annotated[
        o.Picture | None, Option(help="Also save each figure in this format, under DIR/figures.")
    ] = None,
    json: o.Json = False,
) -> None:
    """Rebuild the HTML report of a run, a screen or any other folder of results."""
    from ..analysis import write_report
    from .output import print_json, say, working

    with working() as progress:
        page = write_report(folder, figures=figures and figures.value, progress=progress)
    print_json({"report": page}) if json else say(f"Report: {page}")


def dashboard(
    scenario: Annotated[
        str | None, Argument(metavar="[SCENARIO]", help="A scenario to offer beside the presets.")
    ] = None,
    port: Annotated[int, Option(min=1, max=65535, help="The port on localhost.")] = 8765,
    browser: Annotated[bool, Option(help="Open the page in a browser.")] = True,
    overrides: o.Overrides = None,
    allow_code: o.AllowCode = False,
) -> None:
    """Serve the dashboard on localhost."""
    from ..analysis.dashboard import serve

    serve(
        o.load(scenario or "paper", overrides, allow_code=allow_code) if scenario or overrides else None, port, browser
    )
