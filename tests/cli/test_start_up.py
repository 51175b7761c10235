import subprocess
import sys

import gridnash.agents
import gridnash.analysis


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
