"""The validated scenario: users' files, uncertainty, events and presets."""

from .document import presets
from .faults import ScenarioError
from .json_schema import scenario_schema
from .period import Period
from .rts_gmlc import import_rts_gmlc
from .scenario import Scenario, load_scenario
from .schema import StrategySpec
from .template import write_template

__all__ = [
    "Period",
    "Scenario",
    "ScenarioError",
    "StrategySpec",
    "import_rts_gmlc",
    "load_scenario",
    "presets",
    "scenario_schema",
    "write_template",
]
