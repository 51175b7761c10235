"""What a report holds. All text is plain; the template escapes it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

import pandas as pd

from ..figures.canvas import Picture

MOST_ROWS = 200


class Plot(NamedTuple):
    """A figure that is drawn only when its turn comes, so that few are in memory at once."""

    name: str  # of its file
    title: str
    draw: Callable[[], Picture]
    beside_page: bool = False  # whether it is always saved as a PNG too


class Cell(NamedTuple):
    text: str
    is_number: bool


class Table(NamedTuple):
    title: str
    header: Sequence[str]
    rows: list[list[Cell]]
    note: str


@dataclass
class Section:
    title: str
    paragraphs: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)


@dataclass
class Page:
    title: str
    subtitle: str
    warnings: list[str]
    sections: list[Section]


def _cell(value: object, heading: str) -> Cell:
    if pd.isna(value):
        return Cell("–", True)
    if isinstance(value, float) and "$" in heading:
        return amount(value)
    if isinstance(value, float):
        return Cell(f"{round(value, 3) + 0.0:,.3f}".replace("-", "−"), True)
    if isinstance(value, Cell):
        return value
    return Cell(f"{value:,}", True) if isinstance(value, int) else Cell(str(value), False)


def amount(value: float) -> Cell:
    """Dollars, or MW, to two decimals."""
    return Cell("–" if pd.isna(value) else f"{round(value, 2) + 0.0:,.2f}".replace("-", "−"), True)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]], note: str = "") -> Table:
    first = list(islice(rows, MOST_ROWS + 1))
    if len(first) > MOST_ROWS:
        note = f"Only the first {MOST_ROWS} rows are shown. {note}"
    return Table(title, header, [list(map(_cell, row, header)) for row in first[:MOST_ROWS]], note)
