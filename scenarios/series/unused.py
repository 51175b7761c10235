"""What no series takes from a file, which several of them may read."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from ..faults import Log, shown, some


class Usage(NamedTuple):
    """One series' part of a file: the headings and names that it reads, and those that it leaves."""

    file: str
    used: frozenset[str]
    columns: list[str]
    names: list[str]


def note_unused(usages: Sequence[Usage], log: Log) -> None:
    """`usages` are all those of one file."""
    used = frozenset().union(*(usage.used for usage in usages))
    for what, texts in (
        ("these columns", [text for usage in usages for text in usage.columns]),
        ("the rows of these names", [text for usage in usages for text in usage.names]),
    ):
        if unused := [text for text in dict.fromkeys(texts) if text not in used]:
            log.note(f"{Path(usages[0].file).name}: {what} are not used: {some(map(shown, unused))}.")
    files = {usage.file for usage in usages}
    log.readings = [
        reading._replace(unused=tuple(text for text in reading.unused if text not in used))
        if reading.file in files
        else reading
        for reading in log.readings
    ]
