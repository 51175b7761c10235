"""The grid, offers, day-ahead and real-time clearing, and settlement. Arrays in, arrays out."""

from .errors import InputError, MarketError
from .grid import Grid
from .market import Market
from .offers import Offer
from .results import Clearing
from .settlement import Outcome

__all__ = ["Clearing", "Grid", "InputError", "Market", "MarketError", "Offer", "Outcome"]
