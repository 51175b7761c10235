"""From another tool's file to a scenario's folder."""

from collections.abc import Callable, Mapping
from pathlib import Path

from ....iso.errors import InputError
from ...paths import user_path
from ..bidders import Bidders, Patterns, add_bidders
from ..publishing import as_comments, publishing
from .links import bound_links
from .network import Network
from .players import Players, add_producers, assets_of
from .writing import write_scenario


def import_pypsa(
    source: str | Path,
    out: str | Path,
    *,
    producers: Patterns = (),
    largest: int | None = None,
    error: float | None = None,
    owners: Mapping[str, Patterns] | None = None,
    markup: Mapping[str, float] | None = None,
    withhold: Mapping[str, float] | None = None,
    overwrite: bool = False,
    multiplier: Mapping[str, float] | None = None,
    firms: str | Path | None = None,
    steps: int | None = None,
    strategic_producers: bool = True,
) -> list[str]:
    """Write `out/scenario.yaml` and its tables from a CSV folder or netCDF file. Returns each simplification."""
    from ..pypsa.network import read_pypsa

    bidders = Bidders(owners, markup, withhold, multiplier, firms, steps, strategic_producers)
    return _import(read_pypsa, source, out, Players(producers, largest, error), bidders, overwrite)


def import_pandapower(
    source: str | Path,
    out: str | Path,
    *,
    producers: Patterns = (),
    largest: int | None = None,
    error: float | None = None,
    owners: Mapping[str, Patterns] | None = None,
    markup: Mapping[str, float] | None = None,
    withhold: Mapping[str, float] | None = None,
    overwrite: bool = False,
    multiplier: Mapping[str, float] | None = None,
    firms: str | Path | None = None,
    steps: int | None = None,
    strategic_producers: bool = True,
) -> list[str]:
    """Write `out/scenario.yaml` and its tables from a file that `to_json` wrote. Returns each simplification."""
    from ..pandapower.network import read_pandapower

    bidders = Bidders(owners, markup, withhold, multiplier, firms, steps, strategic_producers)
    return _import(read_pandapower, source, out, Players(producers, largest, error), bidders, overwrite)


def _import(
    read: Callable[[Path], Network],
    source: str | Path,
    out: str | Path,
    players: Players,
    bidders: Bidders,
    overwrite: bool,
) -> list[str]:
    source, out = user_path(source).absolute(), user_path(out).absolute()
    if out.resolve() == source.resolve():
        raise InputError(f"{out} is the network itself, whose tables would be lost; choose another folder")
    with publishing(out, overwrite) as scratch:
        network = read(source)
        bound_links(network)
        network.close_ties()
        network.place_the_rest()
        add_producers(network, players)
        network.notes.append(
            "Every generator is in both markets, and moves freely in real time. Money is taken as $, unconverted."
        )
        write_scenario(network, scratch)
        add_bidders(scratch, assets_of(network), bidders)
        notes, path = network.simplifications(), scratch / "scenario.yaml"
        credit = f"Imported from the {network.tool} network {source.name}, whose licence applies to these files."
        path.write_text(as_comments(credit, notes) + path.read_text(encoding="utf-8"), encoding="utf-8")
    return notes
