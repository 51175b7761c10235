"""A commented scenario to start from."""

import json
import math
import os
from pathlib import Path

import numpy as np

from ...iso.errors import InputError
from ..paths import user_path
from ..periods.period import Period
from ..scenario import load_scenario

_TEMPLATES = Path(__file__).parent / "templates"
_PRODUCERS = 4
_WIND_SHARE = 0.1  # of demand
_ERROR = 0.15  # of the forecast


def write_template(path: str | Path, *, grid: str | Path | None = None, overwrite: bool = False) -> Path:
    """Write a scenario that is ready to run: a small one, or one with producers placed on a MATPOWER grid."""
    return write_with_notes(path, grid, overwrite)[0]


def write_with_notes(path: str | Path, grid: str | Path | None, overwrite: bool) -> tuple[Path, tuple[str, ...]]:
    """The same, with the notes on how the grid was read."""
    path = user_path(path)
    text, notes = (_read("small"), ()) if grid is None else _on_case(user_path(grid), path.parent)
    try:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists already; choose another name, or pass --overwrite")
        if path.suffix.lower() in (".m", ".mat", ".json", ".csv", ".xlsx"):
            raise InputError(f"{path}: the scenario is YAML, so give it a name that ends in .yaml")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text + _read("rules"), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    return path, notes


def _read(name: str) -> str:
    return (_TEMPLATES / f"{name}.yaml").read_text(encoding="utf-8")


def _on_case(case: Path, folder: Path) -> tuple[str, tuple[str, ...]]:
    scenario = load_scenario({"grid": {"matpower": str(case)}})
    period = scenario.period()
    buses, mean = _place_producers(period, case)
    rows = [f"  - {{name: W{bus}, bus: {bus}, mean: {mean:g}, std: {_ERROR * mean:.4g}}}" for bus in buses]
    try:
        reference = Path(os.path.relpath(case.resolve(), folder.resolve()))
    except ValueError:  # on another Windows drive
        reference = case.resolve()
    values = {
        "min_alpha": f"{_min_alpha(period):.2g}",
        "share": f"{mean * len(buses) / period.load.clip(0).sum():.0%}",
        "producers": "\n".join(rows),
        "case": json.dumps(reference.as_posix(), ensure_ascii=False),
    }
    text = _read("case")
    for key, value in values.items():
        text = text.replace(f"@{key}@", value)
    return text, scenario.notes


def _place_producers(period: Period, case: Path) -> tuple[list[str], float]:
    """Equal producers at the largest loads. Twice the forecast fits into the local load, so it needs no line."""
    names, load = period.grid.buses, period.load
    supplied = {period.grid.island[offer.bus] for offer in period.offers if offer.max > 0}
    loaded = [bus for bus in range(len(names)) if load[bus] > 0 and period.grid.island[bus] in supplied]
    chosen = sorted(loaded, key=lambda bus: (-load[bus], names[bus]))[:_PRODUCERS]
    if not chosen:
        raise InputError(f"{case} has no load that a generator can reach, so there is nowhere to place producers")
    chosen = [bus for bus in chosen if load[bus] >= load[chosen[0]] / 10]
    mean = min(_WIND_SHARE * load[loaded].sum() / len(chosen), load[chosen].min() / 2)
    # Twice the forecast must also fit above the generators' minimums, or the market would have to spill.
    room = load.sum() - sum(offer.min for offer in period.offers)
    if room > 0:
        mean = min(mean, room / 3 / len(chosen))
    return [names[bus] for bus in chosen], float(f"{mean:.3g}")


def _min_alpha(period: Period) -> float:
    """A slope at which a typical generator's marginal cost rises by a fifth over its range."""
    slopes = [0.2 * offer.beta / offer.max for offer in period.offers if offer.beta > 0 and 0 < offer.max < math.inf]
    return float(np.median(slopes)) if slopes else 0.02
