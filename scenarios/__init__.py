"""The validated scenario: users' files, uncertainty, events and presets."""

from .document import presets
from .faults import ScenarioError
from .period import Period
from .scenario import Scenario, load_scenario
from .schema import StrategySpec

__all__ = ["Period", "Scenario", "ScenarioError", "StrategySpec", "load_scenario", "presets"]
