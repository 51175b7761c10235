"""`imbalance: dual`."""

import numpy as np

from ..settlement import Payment, Trades
from .amendment import Amendment


class DualImbalance(Amendment):
    """A producer's surplus sells at the lower of its two prices, and its shortfall is bought at the higher."""

    def producers(self, trades: Trades) -> Payment:
        prices = trades.da_price, trades.rt_price
        worse = np.where(trades.rt_quantity > 0, np.minimum(*prices), np.maximum(*prices))
        return self.base.producers(trades._replace(rt_price=worse))
