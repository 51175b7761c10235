"""`python run.py …` is `gridnash …`. In a fresh clone, it first installs the project into .venv."""

import os
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    if find_spec("gridnash"):
        from gridnash.cli import main

        sys.exit(main())
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("gridnash needs Python 3.11 or newer")
    root = Path(__file__).resolve().parent
    scripts = root / ".venv" / ("Scripts" if os.name == "nt" else "bin")
    if not any(scripts.glob("gridnash*")):
        print("Installing gridnash into .venv; this happens once.", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", root / ".venv"], check=True)
        subprocess.run([scripts / "python", "-m", "pip", "install", "-q", "-e", root], check=True, stdout=sys.stderr)
    command = [str(scripts / "gridnash"), *sys.argv[1:]]
    sys.exit(subprocess.call(command)) if os.name == "nt" else os.execv(command[0], command)
