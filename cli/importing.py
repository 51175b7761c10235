"""The command that turns other tools' files into scenarios."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from . import options as o


class Dataset(StrEnum):
    rts_gmlc = "rts-gmlc"
    pypsa = "pypsa"
    pandapower = "pandapower"


def import_data(
    dataset: Annotated[Dataset, Argument(metavar="KIND", help="rts-gmlc, pypsa or pandapower.")],
    source: Annotated[
        Path,
        Argument(metavar="SOURCE", help="The folder that holds RTS_Data; a CSV folder or .nc file; or a JSON file."),
    ],
    out: Annotated[Path, Option(help="The folder for scenario.yaml and its tables.")],
    producers: Annotated[
        list[str] | None,
        Option(metavar="PLANTS", help="Make these strategic producers: a name or carrier, with * and ?. Repeatable."),
    ] = None,
    largest: Annotated[int | None, Option(help="Only this many of those producers, by capacity.")] = None,
    error: Annotated[
        float | None, Option(help="The std of their forecast error, as a share of the forecast. By default 0.2.")
    ] = None,
    owner: Annotated[list[str] | None, Option(metavar="PLANTS=FIRM", help="Give plants an owner. Repeatable.")] = None,
    markup: Annotated[
        list[str] | None, Option(metavar="PLANTS=MOST", help="Let generators add up to this many $/MWh. Repeatable.")
    ] = None,
    withhold: Annotated[
        list[str] | None, Option(metavar="PLANTS=SHARE", help="Let generators withhold up to this share. Repeatable.")
    ] = None,
    multiplier: Annotated[
        list[str] | None,
        Option(metavar="PLANTS=MOST", help="Let generators multiply their marginal cost by up to this. Repeatable."),
    ] = None,
    firms: Annotated[
        Path | None, Option(metavar="TABLE", help="A CSV or xlsx file of firms, their plants and their levers.")
    ] = None,
    steps: Annotated[int | None, Option(help="Limit every lever to this many values.")] = None,
    strategic_producers: Annotated[bool, Option(help="Whether producers bid, or commit their forecasts.")] = True,
    dc_lines: Annotated[bool, Option("--dc-lines", help="For rts-gmlc: keep the DC line, as a link.")] = False,
    unit_commitment: Annotated[
        bool, Option("--unit-commitment", help="For rts-gmlc: start-ups, minimum outputs and times, ramps, storage.")
    ] = False,
    reserves: Annotated[bool, Option("--reserves", help="For rts-gmlc: buy its spinning reserves.")] = False,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Turn RTS-GMLC, or a PyPSA or pandapower network, into a scenario.

    A lever for a firm's name, in place of PLANTS, is one lever for all of its generators.
    """
    from ..scenarios import import_pandapower, import_pypsa, import_rts_gmlc
    from .output import print_json, say

    owners: dict[str, list[str]] = {}
    for plants, firm in _pairs(owner, "--owner", "Gas=Acme", str):
        owners.setdefault(firm, []).append(plants)
    if unit_commitment and dataset is not Dataset.rts_gmlc:
        raise BadParameter("it is for rts-gmlc; other networks bring their own fields", param_hint="--unit-commitment")
    if reserves and dataset is not Dataset.rts_gmlc:
        raise BadParameter("it is for rts-gmlc; add `reserves` to another network's scenario", param_hint="--reserves")
    options: dict[str, Any] = {"owners": owners or None, "firms": firms, "steps": steps, "overwrite": overwrite}
    options["strategic_producers"] = strategic_producers
    for key, texts, example in (("markup", markup, 20), ("withhold", withhold, 0.3), ("multiplier", multiplier, 2)):
        options[key] = dict(_pairs(texts, f"--{key}", f"Gas={example}", float)) or None
    if dataset is not Dataset.rts_gmlc:
        read = import_pypsa if dataset is Dataset.pypsa else import_pandapower
        simplifications = read(source, out, producers=producers or (), largest=largest, error=error, **options)
    elif producers or largest is not None or error is not None:
        raise BadParameter("the options that choose producers are for pypsa and pandapower; these are the wind farms")
    else:
        options |= {"dc_lines": dc_lines, "unit_commitment": unit_commitment, "reserves": reserves}
        simplifications = import_rts_gmlc(source, out, **options)
    path = out / "scenario.yaml"
    if json:
        return print_json({"scenario": path, "simplifications": simplifications})
    return say("Simplifications:", *(f"- {line}" for line in simplifications), "", f"Wrote {path}")


def _pairs(texts: list[str] | None, option: str, example: str, kind: type) -> list[tuple[str, Any]]:
    pairs = []
    for text in texts or ():
        plants, _, value = (part.strip() for part in text.rpartition("="))
        try:
            if not (plants and value):
                raise ValueError(text)
            pairs.append((plants, kind(value)))
        except ValueError:
            raise BadParameter(f"write it as {example}, not {text!r}", param_hint=option) from None
    return pairs
