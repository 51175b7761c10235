"""The Mesa model, its agents and their strategies."""

from .board import MarketView
from .model import MarketModel
from .participants import GeneratorAgent, IsoAgent, ProducerAgent, StrategyError
from .strategies.base import Observation, Settlement, Strategy
from .strategies.registry import list_strategies

__all__ = [
    "GeneratorAgent",
    "IsoAgent",
    "MarketModel",
    "MarketView",
    "Observation",
    "ProducerAgent",
    "Settlement",
    "Strategy",
    "StrategyError",
    "list_strategies",
]
