"""The command that sets market designs side by side."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

from . import options as o
from .screen import day_range

EXAMPLE = "'strict: imbalance=dual, deviation_fee=2'"


def _changes(text: str) -> list[str]:
    """A comma starts the next one, unless it lies within a list or a map."""
    changes, depth = [""], 0
    for letter in text:
        depth += (letter in "[{") - (letter in "]}")
        if letter == "," and depth <= 0:
            changes.append("")
        else:
            changes[-1] += letter
    return changes


def _designs(texts: list[str]) -> dict[str, dict[str, Any]]:
    from ..scenarios.loading.overrides import parse_value

    found: dict[str, dict[str, Any]] = {}
    for text in texts:
        has_name = re.match(r"[^=]*:", text) or "=" not in text
        name, _, changes = (part.strip() for part in text.partition(":")) if has_name else (text.strip(), "", text)
        items = [item.partition("=") for item in _changes(changes) if item.strip()]
        pairs = {key.strip(): value for key, _, value in items if key.strip() and value.strip()}
        if not name or len(pairs) < len(items) or ("=" not in text and ":" not in text):
            hint = f"write it as {EXAMPLE}, each field once, or as 'today:' for no change; not {text!r}"
            raise BadParameter(hint, param_hint="--design")
        if name in found:
            raise BadParameter(f"two designs are called {name!r}", param_hint="--design")
        found[name] = {key: parse_value(key, value) for key, value in pairs.items()}
    return found


def designs(
    scenario: o.Source,
    design: Annotated[
        list[str] | None,
        Option(
            metavar="[NAME:]FIELD=VALUE,…",
            help=f"Changes to the scenario's rules, as in {EXAMPLE}. Repeatable. By default the scenario as given, "
            "and each other rule that can matter in it.",
        ),
    ] = None,
    samples: o.Samples = None,
    tolerance: o.Tolerance = 1e-4,
    starts: Annotated[int | None, Option(min=0, help="Quasi-random starts of each search.")] = None,
    day: o.Day = 1,
    hour: o.HourOrAll = "0",
    days: Annotated[
        str | None, Option(metavar="A-B", help="Totals over every hour of these days; N alone is 1-N.")
    ] = None,
    max_seconds: o.MaxSeconds = None,
    out: Annotated[Path | None, Option(help="The folder to write. A rerun into it solves only what is new.")] = None,
    overwrite: o.Overwrite = False,
    workers: o.Workers = None,
    cluster: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to solve the designs on.")] = None,
    overrides: o.Overrides = None,
    json: o.Json = False,
) -> None:
    """Which rules are better, once everyone games them? Market designs side by side."""
    from ..analysis import compare_designs, write_report
    from ..analysis.text.design_totals import totals_answer, totals_listing
    from ..analysis.text.designs import answer, listings
    from .output import print_json, records, say, table, warn, working

    span = None if days is None else day_range(days)
    loaded, chosen = o.load(scenario, overrides), _designs(design) if design else None
    folder = out or o.results_folder(loaded.name, "-designs" + "-days" * bool(span), reuse=True)
    with working() as progress:
        frame = compare_designs(
            loaded, chosen, samples=samples, tolerance=tolerance, starts=starts, day=day, hour=o.hour_of(hour),
            out=folder, overwrite=overwrite, workers=workers, cluster=cluster, days=span, max_seconds=max_seconds,
            progress=progress,
        )  # fmt: skip
        page = write_report(folder, progress=progress)
    failed = frame[frame["status"] == "failed"]
    for row in failed.itertuples():
        warn(f"The design {row.design} failed: {row.error}")
    if json:
        return print_json(frame.attrs | {"failed": len(failed), "rows": records(frame), "out": folder, "report": page})
    if span:
        title, header, rows = totals_listing(frame)
        table(title, header, ([float(cell) if isinstance(cell, int) else cell for cell in row] for row in rows), 0)
    for listing in () if span else listings(frame):
        table(*listing)
    plot = [f"Plot: {folder / 'designs.png'}"] * (len(failed) < len(frame))
    said = totals_answer(frame) if span else answer(frame)
    return say("", *said, "", f"Table: {folder / 'designs.csv'}", *plot, f"Report: {page}")
