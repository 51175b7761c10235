"""Figures as files, and as images inside a page."""

import io
import warnings
from base64 import b64encode
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

MOST_SVG_BYTES = 250_000
SETTINGS: dict[Any, Any] = {"svg.hashsalt": "gridnash", "pdf.fonttype": 42}  # journals refuse Type 3 fonts


def _encode(figure: Figure, kind: str, dpi: int, settings: dict[Any, Any]) -> bytes:
    buffer = io.BytesIO()
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)  # equal results give equal files
    with rc_context(SETTINGS | settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated)
    figure.set_layout_engine(None)  # the layout is half the work, and holds for the next format
    return buffer.getvalue()


def save(figure: Figure, path: Path) -> None:
    path.write_bytes(_encode(figure, path.suffix[1:], 150, {}))


def data_url(figure: Figure) -> str:
    """An SVG whose text the browser sets, in any script; for a crowded figure, a PNG if that is smaller."""
    kind, data = "svg+xml", _encode(figure, "svg", 150, {"svg.fonttype": "none"})
    if len(data) > MOST_SVG_BYTES and len(png := _few_colours(_encode(figure, "png", 150, {}))) < len(data):
        kind, data = "png", png
    return f"data:image/{kind};base64,{b64encode(data).decode()}"


def _few_colours(png: bytes) -> bytes:
    buffer = io.BytesIO()
    Image.open(io.BytesIO(png)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(buffer, "png")
    return buffer.getvalue()
