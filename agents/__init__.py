"""The Mesa model, its agents and their strategies."""

from typing import TYPE_CHECKING, Any

from .board import MarketView
from .model import MarketModel
from .participants import GeneratorAgent, IsoAgent, ProducerAgent
from .seat import StrategyError
from .strategies.base import Observation, Settlement, Strategy
from .strategies.registry import list_strategies

if TYPE_CHECKING:
    from .environment import MarketEnv as MarketEnv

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


def __getattr__(name: str) -> Any:
    """`MarketEnv` is public too, but needs the extra "rl", so it loads on demand and `import *` leaves it out."""
    if name != "MarketEnv":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    try:
        from .environment import MarketEnv
    except ModuleNotFoundError as error:
        raise ImportError('MarketEnv needs PettingZoo: install gridnash with the extra "rl"') from error
    return MarketEnv
