"""Networks of other tools that are given where a scenario belongs."""

from contextlib import suppress
from pathlib import Path

from ..faults import Origin


def refuse_network(path: Path) -> None:
    """Name the command that turns such a network into a scenario."""
    tool = ""
    with suppress(OSError, ValueError):
        if path.suffix.lower() == ".nc" or any((path / name).is_file() for name in ("network.csv", "buses.csv")):
            tool = "PyPSA"
        elif path.is_file():
            with path.open("rb") as file:
                head = file.read(200).replace(b"\0", b"")
            tool = "pandapower" if b'"_module"' in head and b'"pandapower' in head else ""
    if tool:
        command = f"gridnash import {tool.lower()} {path} --out DIR"
        raise Origin(str(path)).error(f"looks like a {tool} network, not a scenario; make one with `{command}`")
