"""`pricing: pay-as-bid`."""

from ..settlement import Payment, Trades
from .amendment import Amendment


class PayAsBid(Amendment):
    """A generator is paid the area under its own offer in each market, in place of the LMPs."""

    def generators(self, trades: Trades) -> Payment:
        paid, market = self.base.generators(trades), trades.at_market_prices()  # they differ by a user's own rule
        return Payment(
            trades.da_offer + (paid.day_ahead - market.day_ahead), trades.rt_offer + (paid.real_time - market.real_time)
        )
