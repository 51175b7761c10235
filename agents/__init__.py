"""The Mesa model, its agents and their strategies."""

from typing import TYPE_CHECKING

from .bidder import StrategyError
from .lazy import on_demand
from .public_state import MarketView
from .strategies.base import FirmStrategy, Observation, PublicRecord, Settlement, Strategy
from .strategies.registry import list_strategies

if TYPE_CHECKING:
    from .environment import MarketEnv as MarketEnv
    from .iso_agent import IsoAgent
    from .model import MarketModel
    from .participants import GeneratorAgent, ProducerAgent

__all__ = [
    "FirmStrategy",
    "GeneratorAgent",
    "IsoAgent",
    "MarketModel",
    "MarketView",
    "Observation",
    "ProducerAgent",
    "PublicRecord",
    "Settlement",
    "Strategy",
    "StrategyError",
    "list_strategies",
]

# These need Mesa. `MarketEnv` also needs the extra "rl", so `import *` leaves it out.
__getattr__, __dir__ = on_demand(
    __name__,
    {"MarketModel": ".model", "MarketEnv": ".environment", "IsoAgent": ".iso_agent"}
    | dict.fromkeys(["GeneratorAgent", "ProducerAgent"], ".participants"),
)
