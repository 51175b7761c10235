"""Owners, levers and steps, as an import's options ask for them, added to the scenario that it has written."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, NamedTuple

from ...iso.errors import InputError
from ...iso.levers import LEVERS
from .. import limits
from ..faults import ScenarioError, suggest_or_list
from ..paths import user_path
from ..scenario import load_scenario
from ..tables.csv_export import append_columns, write_rows

Patterns = str | Sequence[str]
Rows = dict[str, dict[str, Any]]  # by name, the fields that are added


class Asset(NamedTuple):
    """A generator or a producer that the options can name."""

    name: str
    labels: Sequence[str]  # such as its carrier
    least: float = 0.0
    most: float = math.inf
    is_producer: bool = False


@dataclass(frozen=True)
class Bidders:
    """A pattern is a plant's name or label, in any letter case, with `*` and `?`. A lever's may be a firm's name."""

    owners: Mapping[str, Patterns] | None = None
    markup: Mapping[str, float] | None = None
    withhold: Mapping[str, float] | None = None
    multiplier: Mapping[str, float] | None = None
    firms: str | Path | None = None
    steps: int | None = None
    strategic_producers: bool = True


def answering_to(pattern: str, assets: Sequence[Asset]) -> list[Asset]:
    wanted = pattern.strip().casefold()
    labels = (map(str.casefold, (asset.name, *asset.labels)) for asset in assets)
    return [
        one for one, own in zip(assets, labels, strict=True) if any(x == wanted or fnmatchcase(x, wanted) for x in own)
    ]


def matching(assets: Sequence[Asset], patterns: Patterns, option: str, firms: Sequence[str] = ()) -> list[Asset]:
    chosen: set[str] = set()
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        if not (found := answering_to(pattern, assets)):
            known = [*firms, *sorted({label for one in assets for label in one.labels}), *(one.name for one in assets)]
            hint = suggest_or_list(pattern, dict.fromkeys(known))
            raise InputError(f"{option}: no generator in service has the name or carrier {pattern!r}{hint}")
        chosen |= {asset.name for asset in found}
    return [asset for asset in assets if asset.name in chosen]


def add_bidders(folder: Path, assets: Sequence[Asset], options: Bidders) -> None:
    if options == Bidders():
        return
    path, plants = folder / "scenario.yaml", Rows()
    _write(path, _owners(assets, options), {})  # first, since a firm in the table may have its plants from these
    firms = _given_firms(path, options.firms)
    _add_levers([asset for asset in assets if not asset.is_producer], plants, firms, options)
    producers = [asset.name for asset in assets if asset.is_producer]
    for name in () if options.strategic_producers else producers:
        plants.setdefault(name, {})["strategic"] = False
    if options.steps is not None:
        levered = [row for row in (*plants.values(), *firms.values()) if row.keys() & LEVERS.keys()]
        levered += [plants.setdefault(name, {}) for name in producers if options.strategic_producers]
        if not levered or not 2 <= options.steps <= limits.STEPS:
            raise InputError(f"steps: needs some lever, and a number from 2 to {limits.STEPS:,}, not {options.steps}")
        for row in levered:
            row["steps"] = options.steps
    _write(path, plants, firms)


def _owners(assets: Sequence[Asset], options: Bidders) -> Rows:
    plants: Rows = {}
    for owner, patterns in (options.owners or {}).items():
        for asset in matching(assets, patterns, "owner"):
            if (first := plants.setdefault(asset.name, {"owner": owner})["owner"]) != owner:
                raise InputError(f"owner: {asset.name} is given to both {first} and {owner}")
    return plants


def _given_firms(scenario: Path, table: str | Path | None) -> Rows:
    """It is checked where the user keeps it, so that a fault names that file."""
    if table is None:
        return {}
    firms = load_scenario(scenario, {"firms": str(user_path(table).absolute())}).firms
    return {firm.name: {key: getattr(firm, key) for key in firm.model_dump(exclude_defaults=True)} for firm in firms}


def _add_levers(generators: Sequence[Asset], plants: Rows, firms: Rows, options: Bidders) -> None:
    names = list(dict.fromkeys([*firms, *(options.owners or ())]))
    for option in ("multiplier", "markup", "withhold"):
        for pattern, value in (getattr(options, option) or {}).items():
            key, ends = _range(option, pattern, value)
            if pattern in names and not answering_to(pattern, generators):
                firms.setdefault(pattern, {})[key] = ends
                continue
            for asset in matching(generators, pattern, option, names):
                plants.setdefault(asset.name, {}).update([_offered(asset, value) if key == "withheld" else (key, ends)])


def _range(option: str, pattern: str, value: float) -> tuple[str, tuple[float, float]]:
    if option == "withhold":
        if not 0 < value <= 1:
            raise InputError(f"withhold: the share for {pattern!r} must be above 0 and at most 1, not {value:g}")
        return "withheld", (0.0, value)
    truthful = LEVERS[option].neutral
    if not truthful < value < math.inf:
        least = f"{truthful:g} {LEVERS[option].unit}"
        raise InputError(f"{option}: the most for {pattern!r} must be above {least}, not {value:g}")
    return option, (truthful, value)


def _offered(asset: Asset, share: float) -> tuple[str, tuple[float, float]]:
    if not 0 <= asset.most < math.inf:
        raise InputError(f"withhold: {asset.name} has no maximum output to withhold a share of")
    return "offered", (max(asset.least, (1 - share) * asset.most), asset.most)


def _write(path: Path, plants: Rows, firms: Rows) -> None:
    if not plants and not firms:
        return
    before = load_scenario(path)
    for table in ("generators", "producers"):
        if names := [row.name for row in getattr(before, table)]:
            _add_columns(path.with_name(f"{table}.csv"), [plants.get(name, {}) for name in names])
    if firms:
        keys = list(dict.fromkeys(key for row in firms.values() for key in row if key != "name"))
        rows = ([name, *(_cell(key, row.get(key)) for key in keys)] for name, row in firms.items())
        write_rows(["name", *keys], rows, path.with_name("firms.csv"))
        path.write_text(path.read_text(encoding="utf-8") + "firms: firms.csv\n", encoding="utf-8")
    try:
        load_scenario(path)
    except ScenarioError as error:  # the user never sees these files, so their lines would mean nothing
        raise ScenarioError([fault._replace(file="the options", place="") for fault in error.faults]) from error


def _add_columns(path: Path, added: list[dict[str, Any]]) -> None:
    if keys := list(dict.fromkeys(key for row in added for key in row)):
        append_columns(keys, ([_cell(key, row.get(key)) for key in keys] for row in added), path)


def _cell(key: str, value: Any) -> Any:
    if key == "plants" and value:
        return "; ".join(value) + ";" * (len(value) == 1 and "," in value[0])
    if key in LEVERS and value:
        return f"{float(value[0])!r} {float(value[1])!r}"
    if key == "strategy" and value:
        return value.name
    return "false" if value is False else value
