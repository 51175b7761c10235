"""`python run.py …` is `gridnash …`, and `python run.py test …` is pytest. Each installs into .venv what it needs."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent
SCRIPTS = ROOT / ".venv" / ("Scripts" if os.name == "nt" else "bin")


def install(what: str) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("gridnash needs Python 3.11 or newer")
    if not any(SCRIPTS.glob("gridnash*")):
        print("Installing gridnash into .venv; this happens once.", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", ROOT / ".venv"], check=True)
    subprocess.run(
        [SCRIPTS / "python", "-m", "pip", "install", "-q", "-e", what], cwd=ROOT, check=True, stdout=sys.stderr
    )


def test(arguments: list) -> int:
    install(".[test]")
    # The tests' own files are UTF-8, which Windows does not assume.
    environment = dict(os.environ, PYTHONUTF8="1") if os.name == "nt" else None
    return subprocess.call([SCRIPTS / "pytest", "-n", "auto", *arguments], cwd=ROOT, env=environment)


if __name__ == "__main__":
    if sys.argv[1:2] == ["test"]:
        sys.exit(test(sys.argv[2:]))
    if find_spec("gridnash"):
        from gridnash.cli import main

        sys.exit(main())
    if not any(SCRIPTS.glob("gridnash*")):
        install(".")
    command = [str(SCRIPTS / "gridnash"), *sys.argv[1:]]
    sys.exit(subprocess.call(command)) if os.name == "nt" else os.execv(command[0], command)
