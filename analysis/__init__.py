"""The oracles, regret, the social optimum, and learning measured against them."""

from typing import TYPE_CHECKING

from ..agents.game.effort import Effort
from ..agents.lazy import on_demand
from .optimum.search import find_optimum
from .oracle.equilibria import find_equilibria
from .oracle.regret import measure_regret
from .oracle.results import Equilibria, MixedProfile, Optimum, Profile

if TYPE_CHECKING:
    from .audit.auditing import collusion, load_collusion
    from .audit.results import Collusion
    from .experiments.comparison import Comparison, compare, load_comparison
    from .experiments.designs import compare_designs
    from .experiments.finite_play import play_finite
    from .experiments.reproduction import Reproduction, reproduce_paper
    from .experiments.runs import Run, load_run, simulate
    from .experiments.screen_tables import Screen
    from .experiments.screening import load_screen, screen
    from .experiments.study import Study, load_study, run_study
    from .experiments.sweeps import load_sweep, sweep
    from .report import write_report, write_reproduction
    from .scoring.exploitability import Exploitability, exploitability

__all__ = [
    "Collusion",
    "Comparison",
    "Effort",
    "Equilibria",
    "Exploitability",
    "MixedProfile",
    "Optimum",
    "Profile",
    "Reproduction",
    "Run",
    "Screen",
    "Study",
    "collusion",
    "compare",
    "compare_designs",
    "exploitability",
    "find_equilibria",
    "find_optimum",
    "load_collusion",
    "load_comparison",
    "load_run",
    "load_screen",
    "load_study",
    "load_sweep",
    "measure_regret",
    "play_finite",
    "reproduce_paper",
    "run_study",
    "screen",
    "simulate",
    "sweep",
    "write_report",
    "write_reproduction",
]

_NEED_MESA_OR_PANDAS = {
    ".audit.auditing": "collusion load_collusion",
    ".audit.results": "Collusion",
    ".experiments.finite_play": "play_finite",
    ".experiments.comparison": "Comparison compare load_comparison",
    ".experiments.designs": "compare_designs",
    ".experiments.reproduction": "Reproduction reproduce_paper",
    ".experiments.runs": "Run load_run simulate",
    ".experiments.screen_tables": "Screen",
    ".experiments.screening": "load_screen screen",
    ".experiments.study": "Study load_study run_study",
    ".experiments.sweeps": "load_sweep sweep",
    ".report": "write_report write_reproduction",
    ".scoring.exploitability": "Exploitability exploitability",
}
__getattr__, __dir__ = on_demand(
    __name__, {name: module for module, names in _NEED_MESA_OR_PANDAS.items() for name in names.split()}
)
