"""What the MIP gap does to a payoff, which depends on the near-optimal plan that the ISO happens to take."""

from ...agents.game.day.payoffs import DayGame
from ...agents.game.payoffs import Game
from ...agents.game.players import Player
from ...iso.arrays import Floats


def mip_gap(game: Game) -> float | None:
    """None where nothing is switched on or off."""
    joining = game.period.joining
    return joining.mip_gap if game.is_day and joining and joining.commits else None


def moved_by_gap(game: Game, player: Player, before: Floats | None, after: Floats) -> float | None:
    """The $ by which a tighter gap moves a player's gain between two profiles or, with one, its payoff."""
    if mip_gap(game) is None:
        return None
    assert isinstance(game, DayGame)

    def gain(on: Game) -> float:
        return on.payoff(player, after) - (0.0 if before is None else on.payoff(player, before))

    return abs(gain(game.at_tighter_gap()) - gain(game))
