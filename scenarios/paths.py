"""Paths as users give them."""

from pathlib import Path


def user_path(path: str | Path) -> Path:
    """A leading `~` is the home folder. Python, a Windows shell and `--out=~/x` all leave it to us."""
    given = Path(path)
    return given.expanduser() if given.parts[:1] == ("~",) else given
