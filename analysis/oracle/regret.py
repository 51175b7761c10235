"""The game of a scenario, and the regret of a pure profile in it."""

from collections.abc import Mapping, Sequence

from ...agents.game.best_response import reply_to
from ...agents.game.effort import Effort
from ...agents.game.payoffs import RELATIVE_TOLERANCE, Game
from ...agents.game.players import Player
from ...agents.game.response import Response
from ...iso import InputError
from ...iso.arrays import Floats
from ...scenarios import Scenario
from .assessment import assess
from .profile import Profile
from .threads import across_cores

Commitments = Mapping[str, float] | Sequence[float] | Floats


def game_of(
    scenario: Scenario,
    day: int = 1,
    hour: int = 0,
    samples: int | None = None,
    split: int | None = None,
    tolerance: float = RELATIVE_TOLERANCE,
    effort: Effort | None = None,
) -> Game:
    if split is not None and (split < 1 or split != int(split)):
        raise InputError(f"split must be a whole number of at least 1, not {split}")
    if not 0 <= tolerance < 1:
        raise InputError(f"tolerance is a share of the payoff, from 0 to below 1, not {tolerance}")
    count = scenario.samples if samples is None else samples
    return Game(scenario.period(day, hour), count, split=split, tolerance=tolerance, effort=effort)


def need_producers(scenario: Scenario) -> None:
    if not scenario.producers and not scenario.period().levers:
        raise InputError(
            f"{scenario.name} has no producers, so there is no game; `gridnash init --grid FILE` adds some"
        )


def responses(game: Game, profile: Floats) -> dict[Player, Response]:
    players = game.roster.listed
    return dict(zip(players, across_cores(game, lambda player: reply_to(game, player, profile), players), strict=True))


def worst_ratio(game: Game, profile: Floats) -> float:
    """The largest regret, in units of its player's tolerance. At most 1 means certified."""
    return max((game.regret_ratio(r.payoff, r.gain) for r in responses(game, profile).values()), default=0.0)


def measure_regret(
    scenario: Scenario,
    commitments: Commitments | None = None,
    *,
    actions: Mapping[str, float] | None = None,
    effort: Effort | None = None,
    split: int | None = None,
    samples: int | None = None,
    tolerance: float = RELATIVE_TOLERANCE,
    day: int = 1,
    hour: int = 0,
) -> Profile:
    """Each player's expected payoff, its best deviation over its whole box, and the gain.

    `actions` sets any levers by name. Those that are left out are truthful. The regret is measured on fresh samples,
    which grow until the verdict is sure.
    """
    need_producers(scenario)
    game = game_of(scenario, day, hour, samples, split, tolerance, effort)
    committed = None if commitments is None else game.period.by_producer(commitments)
    profile = game.roster.profile(committed, actions)
    if faults := game.roster.outside_bounds(profile):
        raise InputError("; ".join(faults))
    return assess(game, game.clip(profile))
