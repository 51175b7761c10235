"""The Mesa model, its agents and their strategies."""

from typing import TYPE_CHECKING

from .bidder import StrategyError
from .lazy import on_demand
from .public_state import MarketView
from .strategies.base import FirmStrategy, Observation, PublicRecord, Settlement, Strategy
from .strategies.registry import list_strategies

if TYPE_CHECKING:
    from .environment.batched import BatchedMarketEnv as BatchedMarketEnv
    from .environment.parallel import MarketEnv as MarketEnv
    from .environment.single import PlayerEnv as PlayerEnv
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

# These need Mesa. The environments also need the extra "rl", so `import *` leaves them out.
__getattr__, __dir__ = on_demand(
    __name__,
    {"MarketModel": ".model", "IsoAgent": ".iso_agent", "MarketEnv": ".environment.parallel"}
    | {"PlayerEnv": ".environment.single", "BatchedMarketEnv": ".environment.batched"}
    | dict.fromkeys(["GeneratorAgent", "ProducerAgent"], ".participants"),
)
