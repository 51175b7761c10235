"""`deviation_fee`."""

from dataclasses import dataclass

from ..settlement import Payment, Trades
from .amendment import Amendment


@dataclass(frozen=True)
class DeviationFee(Amendment):
    """A producer also pays `fee`, in $/MWh, on the gap between its output and its commitment."""

    fee: float

    def producers(self, trades: Trades) -> Payment:
        ahead, later = self.base.producers(trades)
        return Payment(ahead, later - self.fee * abs(trades.rt_quantity))
