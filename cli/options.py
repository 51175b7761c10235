"""Arguments that several commands share, and how their text is read."""

import re
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, BadParameter, Option

if TYPE_CHECKING:
    from ..scenarios import Scenario

Source = Annotated[str, Argument(metavar="SCENARIO", help="A preset's name, a scenario file or a MATPOWER case.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override a field: producers.W4.std=14. Repeatable.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
AllowCode = Annotated[
    bool, Option("--allow-code", help="Let the scenario run the Python file that it names as a strategy.")
]
Day = Annotated[int, Option(help="Which day's market, where events or series change it.")]
Hour = Annotated[int, Option(help="Which hour of that day, with hourly series.")]
HourOrAll = Annotated[
    str, Option("--hour", metavar="H|all", help="Which hour of that day or, where hours are joined, all of them.")
]
Split = Annotated[int | None, Option(min=1, help="Split each producer into this many equal ones.")]
Samples = Annotated[int | None, Option(min=1, help="Output samples. By default 16,384, or fewer on large grids.")]
Tolerance = Annotated[float, Option(help="The regret allowed, as a share of the payoff. It is never under $0.01.")]
Days = Annotated[int | None, Option(min=1, help="Days to play.")]
Out = Annotated[Path | None, Option(help="The folder to write. By default a new one under results/.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace what an earlier command wrote there.")]
MaxSeconds = Annotated[
    float | None, Option(metavar="S", help="Stop a game after about S seconds, and give the best answer so far.")
]
Workers = Annotated[int | None, Option(min=1, help="Local processes. By default one a core.")]
Seeds = Annotated[str, Option(help="A count (5 is seeds 0 to 4), or a list: 3,7,11 or 7, alone.")]
Strategy = Annotated[
    list[str] | None,
    Option(
        metavar="[PRODUCER=]NAME[:KEY=VALUE,…]",
        help="A strategy, or file.py:Class, for all or for one producer. Repeatable.",
    ),
]
Rivals = Annotated[
    list[str] | None,
    Option(
        "--strategy",
        "--strategies",
        help="A strategy to try; repeatable, or a list. Join with ' + ' for a mix: 'W4=adaptive + truthful'.",
    ),
]


class Picture(StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"


def load(source: str, overrides: list[str] | None, *, allow_code: bool = False, split: int | None = None) -> "Scenario":
    from ..scenarios import load_scenario
    from .output import note

    scenario = load_scenario(
        source, [*(overrides or ()), *([f"split={split}"] if split else [])], allow_code=allow_code
    )
    note(*scenario.notes)
    return scenario


def numbers(text: str, option: str) -> list[float] | dict[str, float]:
    """`77,46` in the scenario's order, or `W4=77,W11=46`."""
    items = [item.strip() for item in text.split(",")] if text.strip() else []
    try:
        if any("=" in item for item in items):
            return {name.strip(): float(value) for name, value in (item.rsplit("=", 1) for item in items)}
        return [float(item) for item in items]
    except ValueError:
        raise BadParameter(f"write MW as 77,46 or as W4=77,W11=46, not {text!r}", param_hint=option) from None


def hour_of(text: str) -> int | Literal["all"]:
    try:
        return "all" if text.strip().lower() == "all" else int(text)
    except ValueError:
        raise BadParameter(f"write an hour from 0 to 23, or all, not {text!r}", param_hint="--hour") from None


def seeds_of(text: str) -> int | list[int]:
    try:
        return [int(item) for item in text.split(",") if item.strip()] if "," in text else int(text)
    except ValueError:
        raise BadParameter(f"write a count or a list such as 3,7,11, not {text!r}", param_hint="--seeds") from None


def values_of(text: str) -> list[Any]:
    """`5,10,null` or `[0,2],[0.5,1.5]`. Each value is read as `--set` reads it."""
    from ..scenarios.loading.overrides import parse_value

    items, depth = [""], 0
    for letter in text:
        depth += (letter in "[{") - (letter in "]}")
        items[-1:] = [items[-1], ""] if letter == "," and depth == 0 else [items[-1] + letter]
    return [parse_value("--vary", item) for item in items if item.strip()]


def rivals(texts: list[str]) -> list[list[str]]:
    """A comma starts the next strategy, unless a parameter follows it."""
    return [
        [part.strip() for part in one.split(" + ")]
        for text in texts
        for one in re.split(r",(?!\s*\w+\s*=)(?![^\[]*\])", text)
    ]


def results_folder(name: str, kind: str = "", *, reuse: bool = False) -> Path:
    """results/NAME or, if that is taken, results/NAME-2 and so on."""
    stem = (re.sub(r"[^\w.-]+", "-", name).strip(".-")[:80] or "scenario") + kind
    folder, number = Path("results") / stem, 1
    while folder.exists() and not reuse:
        number += 1
        folder = folder.with_name(f"{stem}-{number}")
    return folder
