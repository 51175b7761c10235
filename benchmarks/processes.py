"""The time and memory of a whole `gridnash` process, in an empty folder."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

PEAK = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
PEAK += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"


class Used(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def cells(self):
        return f"{self.seconds:.1f} s", f"{self.megabytes:,.0f} MB"

    def answer(self):
        """What `equilibrium --json` found."""
        found = json.loads(self.output)
        if found["equilibria"]:
            return "certified, pure"
        return "certified, mixed" if found["mixed"] and found["mixed"]["certified"] else "not certified"


def _once(words, release, scratch, cold):
    folder, environment = Path(tempfile.mkdtemp(dir=scratch)), dict(os.environ)
    if cold:
        environment["NUMBA_CACHE_DIR"] = str(folder / "compiled")
    if release:  # its packages must be found under the name gridnash
        link = scratch / "release" / "gridnash"
        if not link.exists():
            link.parent.mkdir()
            link.symlink_to(release.resolve())
        environment["PYTHONPATH"] = str(link.parent)
    command = [sys.executable, "-S", "-c", PEAK, sys.executable, "-m", "gridnash.cli", *map(str, words)]
    began = time.perf_counter()
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    seconds = time.perf_counter() - began
    if done.returncode:
        sys.exit(done.stderr)
    shutil.rmtree(folder)
    output, _, peak = done.stdout.rstrip().rpartition("\n")
    return Used(seconds, float(peak) / (2**20 if sys.platform == "darwin" else 2**10), output)


def measure(words, releases, repeats, scratch, cold=False):
    """The median for each release, taking turns. A release is a checkout, or None for the installed one."""
    turns = [[_once(words, release, scratch, cold) for release in releases] for _ in range(repeats)]
    return [Used(*np.median([u[:2] for u in own], axis=0), own[-1].output) for own in zip(*turns, strict=True)]
