"""The command that checks a scenario."""

from . import options as o


def validate(
    scenario: o.Source, overrides: o.Overrides = None, allow_code: o.AllowCode = False, json: o.Json = False
) -> None:
    """Check a scenario, and list every fault in it."""
    from ..agents.model import check_strategies
    from .output import print_json, say, warn

    loaded = o.load(scenario, overrides, allow_code=allow_code)
    for name in check_strategies(loaded, skip_code=not allow_code):
        warn(f"Note: {name} is Python code, and was not checked; it runs only with --allow-code.")
    counts = loaded.counts()
    if json:
        return print_json({"valid": True, "name": loaded.name, **counts, "notes": loaded.notes})
    return say(
        f"{loaded.name} is valid. " + ", ".join(f"{key}: {count:,}" for key, count in counts.items()).capitalize() + "."
    )
