"""The market rules that differ from the paper's, one to a file."""

from ..settlement import SettlementRule
from .deviation_fee import DeviationFee
from .dual_imbalance import DualImbalance
from .pay_as_bid import PayAsBid


def settlement_rule(base: SettlementRule, *, imbalance: str, deviation_fee: float, pricing: str) -> SettlementRule:
    """`base`, amended by the fields of a scenario's `market`. At their defaults, it is `base` itself."""
    rule = DualImbalance(base) if imbalance == "dual" else base
    rule = DeviationFee(rule, deviation_fee) if deviation_fee else rule
    return PayAsBid(rule) if pricing == "pay-as-bid" else rule
