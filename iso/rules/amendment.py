"""What lets settlement rules combine, with each other and with a user's own."""

from dataclasses import dataclass

from ..settlement import Payment, SettlementRule, Trades


@dataclass(frozen=True)
class Amendment(SettlementRule):
    """Pays as `base` does, but for the method that a subclass overrides."""

    base: SettlementRule

    def producers(self, trades: Trades) -> Payment:
        return self.base.producers(trades)

    def generators(self, trades: Trades) -> Payment:
        return self.base.generators(trades)

    @property
    def is_linear(self) -> bool:
        return type(self).producers is Amendment.producers and self.base.is_linear

    @property
    def is_custom_for_generators(self) -> bool:
        return self.base.is_custom_for_generators
