"""What `solve` returns."""

from dataclasses import dataclass

from ...agents.game.payoffs import Game
from .budget import Budget
from .mixes import departure, likeliest
from .propose.pure import PureSearch
from .verify.verifier import Certificate, rank


@dataclass(frozen=True)
class Answer:
    game: Game
    budget: Budget  # as it was spent
    search: PureSearch
    equilibria: list[Certificate]  # pure and certified
    closest: Certificate | None  # the pure profile with the least regret, if none is certified
    mixed: Certificate | None

    @property
    def is_complete(self) -> bool:
        """Whether it is proved that there is no other pure equilibrium."""
        table = self.search.table
        return table is not None and self.game.is_exact and len(table.equilibria) == len(self.equilibria)

    @property
    def chosen(self) -> Certificate:
        """The certified equilibrium nearest to truthful play; failing that, the least regret, pure or mixed."""
        if self.equilibria:
            return min(self.equilibria, key=lambda one: float(departure(self.game, likeliest(self.game, one.mixes))))
        return min(filter(None, (self.mixed, self.closest)), key=rank)
