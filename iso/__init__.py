"""The grid, offers, day-ahead and real-time clearing, and settlement. Arrays in, arrays out."""

from .errors import InputError, MarketError
from .grid import Grid, Link
from .levers import Lever
from .market import Market
from .offers import Offer
from .outcome import Outcome
from .results import Clearing
from .settlement import Payment, SettlementRule, Trades

__all__ = [
    "Clearing",
    "Grid",
    "InputError",
    "Lever",
    "Link",
    "Market",
    "MarketError",
    "Offer",
    "Outcome",
    "Payment",
    "SettlementRule",
    "Trades",
]
