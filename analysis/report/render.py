"""From a page to HTML, drawing its figures on the way."""

from collections.abc import Mapping
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..progress import Progress
from .page import Page
from .pictures import data_url, save

TEMPLATES = Path(__file__).parent / "templates"


def render(page: Page, versions: Mapping[str, str], folder: Path, figures: str | None, progress: Progress) -> str:
    plots = [plot for section in page.sections for plot in section.plots]
    images = {}
    for done, plot in enumerate(plots):
        progress("Drawing figures", done, len(plots))
        figure = plot.draw()
        images[plot.name] = {"url": data_url(figure), "caption": figure.caption}
        if plot.beside_page:
            save(figure, folder / f"{plot.name}.png")
        if figures:
            (folder / "figures").mkdir(exist_ok=True)
            save(figure, folder / "figures" / f"{plot.name}.{figures}")
    progress("Drawing figures", len(plots), len(plots))
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES), autoescape=True, undefined=StrictUndefined, trim_blocks=True
    )
    return environment.get_template("report.html").render(page=page, images=images, versions=versions)
