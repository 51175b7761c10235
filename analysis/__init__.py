"""The oracles, regret, the social optimum, and learning measured against them."""

from .comparison import Comparison, compare, load_comparison
from .equilibria import find_equilibria
from .optimum import find_optimum
from .profile import Equilibria, Optimum, Profile
from .regret import measure_regret
from .report import write_report, write_reproduction
from .reproduction import Reproduction, reproduce_paper
from .runs import Run, load_run, simulate
from .study import Study, load_study, run_study
from .sweeps import load_sweep, sweep

__all__ = [
    "Comparison",
    "Equilibria",
    "Optimum",
    "Profile",
    "Reproduction",
    "Run",
    "Study",
    "compare",
    "find_equilibria",
    "find_optimum",
    "load_comparison",
    "load_run",
    "load_study",
    "load_sweep",
    "measure_regret",
    "reproduce_paper",
    "run_study",
    "simulate",
    "sweep",
    "write_report",
    "write_reproduction",
]
