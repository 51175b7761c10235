"""The command that checks a scenario."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from . import options as o

if TYPE_CHECKING:
    from ..scenarios.readings import Reading

_MOST_COLUMNS = 12


def validate(
    scenario: o.Source, overrides: o.Overrides = None, allow_code: o.AllowCode = False, json: o.Json = False
) -> None:
    """Check a scenario, list every fault in it, and show how its files were read."""
    from ..agents.assignment import check_strategies
    from .output import print_json, say, warn

    loaded = o.load(scenario, overrides, allow_code=allow_code)
    for name in check_strategies(loaded, skip_code=not allow_code):
        warn(f"Note: {name} is Python code, and was not checked; it runs only with --allow-code.")
    counts = loaded.counts()
    if json:
        files = [reading._asdict() for reading in loaded.readings]
        return print_json({"valid": True, "name": loaded.name, **counts, "notes": loaded.notes, "files": files})
    for reading in loaded.readings:
        say(*_describe(reading), "")
    return say(
        f"{loaded.name} is valid. " + ", ".join(f"{key}: {count:,}" for key, count in counts.items()).capitalize() + "."
    )


def _describe(reading: "Reading") -> Iterator[str]:
    from ..scenarios.faults import some

    yield f"{reading.role}: {reading.file}"
    columns = [
        name
        + (f" from {text!r}" if text != name else "")
        + (f" in {unit}" if (unit := reading.units.get(name)) else "")
        for name, text in reading.columns.items()
    ]
    yield f"  columns: {some(columns, _MOST_COLUMNS)}"
    if reading.unused:
        yield f"  unused: {some(reading.unused, _MOST_COLUMNS)}"
    if reading.time:
        steps = " and ".join(f"{minutes:g}" for minutes in reading.step_minutes)
        yield f"  time: {', '.join(reading.time)}, at the {reading.stamps} of steps of {steps} minutes"
        yield f"  zone: {reading.zone or 'none given'}"
        yield f"  hours: {reading.first} to {reading.last}"
