"""Self-contained HTML reports, and the files of a reproduction. Matplotlib loads only when one is written."""

from pathlib import Path

from ...agents.storage.run_folder import read_manifest, write_atomically
from ...iso import InputError
from ...scenarios.paths import user_path
from ...scenarios.tables.csv_export import write_csv
from ..experiments import design_screens, designs
from ..experiments.reproduction import Reproduction
from ..progress import Progress, quiet

FORMATS = ("pdf", "svg", "png")


def _check_format(figures: str) -> None:
    if figures not in FORMATS:
        raise InputError(f"figures must be one of {', '.join(FORMATS)}, not {figures!r}")


def write_report(folder: str | Path, *, figures: str | None = None, progress: Progress = quiet) -> Path:
    """Write `report.html` into the folder of a run, a comparison, a sweep, a screen or an audit, and return its path.

    A run also gets `commitments.png`. With `figures` as "pdf", "svg" or "png", each figure is saved under `figures/`.
    """
    from .collusion_page import collusion_page
    from .comparison_page import comparison_page
    from .design_totals_page import design_totals_page
    from .designs_page import designs_page
    from .render import render
    from .run_page import run_page
    from .screen_page import screen_page
    from .sweep_page import sweep_page

    if figures is not None:
        _check_format(figures)
    place = user_path(folder)
    manifest = read_manifest(place)
    match manifest["kind"]:
        case "run":
            page = run_page(place, progress)
        case "comparison":
            page = comparison_page(place)
        case "sweep":
            page = sweep_page(place)
        case "screen":
            page = screen_page(place)
        case "collusion":
            page = collusion_page(place)
        case designs.KIND:
            page = designs_page(place)
        case design_screens.KIND:
            page = design_totals_page(place)
        case kind:
            raise InputError(f"{folder} holds a {kind}, which has no report")
    write_atomically(place / "report.html", render(page, manifest.get("versions", {}), place, figures, progress))
    return place / "report.html"


def write_reproduction(result: Reproduction, folder: str | Path, *, figures: str = "png") -> list[Path]:
    """Write the paper's three figures, each as a picture and a CSV file, and `published.csv`."""
    from ..figures.paper import FIGURES
    from .pictures import save

    _check_format(figures)
    place, paths = user_path(folder), []
    place.mkdir(parents=True, exist_ok=True)
    for name, table in vars(result).items():
        if name in FIGURES:
            paths.append(place / f"{name}.{figures}")
            save(FIGURES[name](result), paths[-1])
        paths.append(place / f"{name}.csv")
        write_csv(table, paths[-1])
    return paths
