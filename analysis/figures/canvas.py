"""A captioned figure of panels, on which users' names stay plain text."""

import io
import textwrap
from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any, TypeVar

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...iso import InputError

T = TypeVar("T")
WIDTH = 9.0  # inches
MOST_PANELS = 24


def plain(name: object, width: int = 28, lines: int = 2) -> str:
    """A name as matplotlib must be given it: never read as maths, wrapped, and cut in the middle if still too long."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(name))
    if len(text) > (room := width * lines):
        text = f"{text[: room // 2]}…{text[1 - room // 2 :]}"
    return textwrap.fill(text, width).replace("$", r"\$")


def with_unit(name: str, units: Mapping[str, str]) -> str:
    return f"{name} ({units[name]})" if units.get(name) else name


def pick(known: Sequence[T], chosen: Sequence[T] | None, what: str, most: int = MOST_PANELS) -> tuple[list[T], str]:
    """The chosen ones or else as many as fit, and what a caption must say of the rest."""
    if chosen is None:
        return list(known[:most]), f"Only the first {most} of {len(known):,} {what} are drawn." * (len(known) > most)
    if not chosen or not set(chosen) <= set(known):
        raise InputError(f"choose {what} from {', '.join(map(str, known))}, not {chosen!r}")
    return list(chosen), ""


class Picture(Figure):
    """A figure that needs no pyplot. `caption` says in plain text how to read it."""

    caption = ""

    def panels(self, titles: Sequence[str], x: str, y: str, *, columns: int = 0, height: float = 3.0) -> list[Axes]:
        """A panel for each title, which is matplotlib text, with the axes' labels given once."""
        count = len(titles)
        columns = min(columns or (2 if count in (2, 4) else 3 if count <= 12 else 4), count)
        rows = ceil(count / columns)
        self.set_size_inches(WIDTH, 0.8 + (height if rows == 1 else 2.3 if columns < 4 else 1.7) * rows)
        self.set_layout_engine("constrained")
        grid = self.add_gridspec(rows, columns)
        panels = [self.add_subplot(grid[i]) for i in range(count)]
        for i, (axes, title) in enumerate(zip(panels, titles, strict=True)):
            axes.set_title(title, fontsize=10 if columns < 3 else 9, y=1.0)  # a fixed y saves a slow search
            axes.spines[["top", "right"]].set_visible(False)
            axes.tick_params(labelsize=8.5)
            axes.ticklabel_format(useOffset=False, style="plain")
            axes.xaxis.set_major_locator(MaxNLocator(6 if columns < 3 else 3, steps=[1, 2, 5, 10], min_n_ticks=3))
            axes.yaxis.set_major_locator(MaxNLocator(6 if rows == 1 else 4, steps=[1, 2, 5, 10], min_n_ticks=3))
            axes.grid(color="0.92", linewidth=0.6)
            axes.set_axisbelow(True)
            if i >= count - columns:
                axes.set_xlabel(x, fontsize=9.5)
        if rows == 1:
            panels[0].set_ylabel(y, fontsize=9.5)
        else:
            self.supylabel(y, fontsize=9.5)
        return panels

    def finish(self, *caption: str, keys: dict[str, Artist] | None = None) -> "Picture":
        """Set the caption, and put one legend below the panels, of their labelled artists and of `keys`."""
        self.caption = " ".join(filter(None, caption))
        entries: dict[str, Any] = {}
        for axes in self.axes:
            for artist in axes.get_children():
                if (label := getattr(artist, "legend_text", None)) is not None:
                    entries.setdefault(label, artist)
        entries |= keys or {}
        if entries:
            longest = max(len(line) for label in entries for line in label.split("\n"))
            rows = ceil(len(entries) / max(118 // (longest + 8), 1))
            legend = self.legend(
                list(entries.values()),
                ["?"] * len(entries),  # matplotlib would drop a label that starts with an underscore
                loc="outside lower center",
                ncols=ceil(len(entries) / rows),
                frameon=False,
                fontsize=9,
                handlelength=2.6,
            )
            for text, label in zip(legend.get_texts(), entries, strict=True):
                text.set_text(label)
            self.set_figheight(self.get_figheight() + 0.2 * (rows - 1))
        return self

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def named(artist: Any, name: object) -> None:
    """Enter an artist, or the first of those that `plot` returned, in the figure's legend."""
    (artist[0] if isinstance(artist, list) else artist).legend_text = plain(name, 40)
