import subprocess
import sys

from numba.core import event

import gridnash.agents
import gridnash.analysis
from gridnash.cli import output
from gridnash.iso.kernel import screened
from gridnash.iso.kernel.newton import batch


def test_the_oracle_loads_no_library_that_it_does_not_use():
    script = """
import sys
from gridnash.cli import main
assert main(["clear", "paper"]) == 0 and main(["regret", "paper", "--json", "--samples", "64"]) == 0
print(*sys.modules)
"""
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "gridnash.analysis.oracle.regret" in loaded
    assert not {"mesa", "matplotlib", "cvxpy", "pandas", "pyarrow"} & set(loaded)


def test_names_that_load_on_demand_are_listed_and_load():
    for package in (gridnash.agents, gridnash.analysis):
        assert all(getattr(package, name).__name__ == name for name in package.__all__)
        assert set(package.__all__) <= set(dir(package))
        assert not hasattr(package, "no_such_name")


def test_compiling_a_large_kernel_is_announced(monkeypatch):
    said = []
    monkeypatch.setattr(output, "warn", said.append)
    with output.engine_messages():
        for kernel in (batch._settle, screened._ascend_all, screened._write_prices):
            with event.trigger_event("numba:compile", data={"dispatcher": kernel}):
                pass
    assert len(said) == 2 and said[0].startswith("Compiling")
