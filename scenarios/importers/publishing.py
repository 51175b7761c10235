"""An import's folder, which appears whole or not at all."""

import shutil
import tempfile
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...iso.errors import InputError
from ..atomic import move


@contextmanager
def publishing(out: Path, overwrite: bool) -> Iterator[Path]:
    """A scratch folder, whose files go to `out` if the block ends well."""
    try:
        if out.exists() and any(out.iterdir()) and not overwrite:
            raise InputError(f"{out} is not empty; choose another folder, or pass --overwrite")
        with tempfile.TemporaryDirectory() as scratch:
            yield Path(scratch)
            _publish(Path(scratch), out)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror or error}") from error


def _publish(scratch: Path, out: Path) -> None:
    """Copy beside the target first, so that a full disk leaves nothing half written."""
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=out if out.exists() else out.parent, prefix=".import") as staging:
        files = [Path(shutil.copy(path, staging)) for path in sorted(scratch.iterdir())]
        out.mkdir(exist_ok=True)
        for path in sorted(files, key=lambda path: path.name == "scenario.yaml"):
            move(path, out / path.name)


def as_comments(credit: str, notes: Iterable[str]) -> str:
    """The head of an imported scenario."""
    lines = [credit, *(line for note in notes for line in textwrap.wrap(f"- {note}", 116, subsequent_indent="  "))]
    return "".join(f"# {''.join(c if c.isprintable() else '?' for c in line)}\n" for line in lines)
