"""The Mesa model, its agents and their strategies."""

from typing import TYPE_CHECKING

from .board import MarketView
from .lazy import on_demand
from .seat import StrategyError
from .strategies.base import Observation, Settlement, Strategy
from .strategies.registry import list_strategies

if TYPE_CHECKING:
    from .environment import MarketEnv as MarketEnv
    from .model import MarketModel
    from .participants import GeneratorAgent, IsoAgent, ProducerAgent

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

# These need Mesa. `MarketEnv` also needs the extra "rl", so `import *` leaves it out.
__getattr__, __dir__ = on_demand(
    __name__,
    {"MarketModel": ".model", "MarketEnv": ".environment"}
    | dict.fromkeys(["GeneratorAgent", "IsoAgent", "ProducerAgent"], ".participants"),
)
