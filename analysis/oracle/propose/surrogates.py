"""The cheaper games that proposers are handed. The verifier never sees them."""

from ....agents.game.day.fixed_schedule import FixedSchedule
from ....agents.game.day.payoffs import DayGame
from ....agents.game.effort import Effort
from ....agents.game.payoffs import Game
from ....agents.game.search.box import COARSE_SAMPLES
from ..mixes import likeliest
from ..verify.fresh_samples import FEWEST_ROWS, FIRST_POOL, Draw
from ..verify.verifier import Certificate
from .fixed_prices import FixedPrices, has_steady_prices

FEWEST_SAMPLES, SHARE_OF_SAMPLES = 256, 8


class Surrogates:
    def __init__(self, game: Game, effort: Effort) -> None:
        self.fixes_prices = not effort.fine and has_steady_prices(game)
        if isinstance(game, DayGame) and not effort.fine and FixedSchedule.suits(game):
            self.first: Game = FixedSchedule(game.on(COARSE_SAMPLES), game.truthful)
        elif game.is_exact or (effort.fine and len(game.outputs) <= FEWEST_SAMPLES):
            self.first = game
        elif self.fixes_prices:
            self.first = FixedPrices(Draw(0, FEWEST_ROWS, FIRST_POOL).game(game, game.truthful), game.truthful)
        elif game.roster.has_firms:
            self.first = game.coarse(FEWEST_SAMPLES if game.roster.is_finite else COARSE_SAMPLES)
        else:
            self.first = game.on(max(FEWEST_SAMPLES, len(game.outputs) // SHARE_OF_SAMPLES))

    def for_repair(self, failed: Certificate) -> Game:
        """The samples by which the verifier refused a profile know more than the first ones did."""
        return FixedPrices(failed.game, likeliest(failed.game, failed.mixes)) if self.fixes_prices else failed.game
