"""The validated scenario: users' files, uncertainty, events and presets."""

from .faults import ScenarioError
from .importers.networks.importing import import_pandapower, import_pypsa
from .importers.rts_gmlc import import_rts_gmlc
from .loading.document import presets
from .loading.template import write_template
from .periods.period import Period
from .scenario import Scenario, load_scenario
from .schema.json_schema import scenario_schema
from .schema.models import StrategySpec

__all__ = [
    "Period",
    "Scenario",
    "ScenarioError",
    "StrategySpec",
    "import_pandapower",
    "import_pypsa",
    "import_rts_gmlc",
    "load_scenario",
    "presets",
    "scenario_schema",
    "write_template",
]
