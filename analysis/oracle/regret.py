"""The game of a scenario, and the regret of a pure profile in it."""

from collections.abc import Mapping, Sequence

from ...agents.game.effort import Effort
from ...agents.game.payoffs import RELATIVE_TOLERANCE, Game
from ...iso import InputError
from ...iso.arrays import Floats
from ...scenarios import Scenario
from ..progress import Progress, quiet
from .assessment import assess
from .budget import Budget
from .results import Profile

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
    usual = effort.samples if effort else None
    return Game(scenario.period(day, hour), count, split=split, tolerance=tolerance, default_samples=usual)


def need_producers(scenario: Scenario) -> None:
    if not scenario.producers and not scenario.period().levers:
        raise InputError(
            f"{scenario.name} has no producers, so there is no game; `gridnash init --grid FILE` adds some"
        )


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
    max_seconds: float | None = None,
    progress: Progress = quiet,
) -> Profile:
    """Each player's expected payoff, its best deviation over its whole box, and the gain.

    `actions` sets any levers by name. Those that are left out are truthful. The regret is measured on fresh samples,
    which grow until the verdict is sure. With `max_seconds`, the end of that time, or Ctrl-C, returns what is known by
    then, marked as `stopped`.
    """
    need_producers(scenario)
    game = game_of(scenario, day, hour, samples, split, tolerance, effort)
    committed = None if commitments is None else game.period.by_producer(commitments)
    profile = game.roster.profile(committed, actions)
    if faults := game.roster.outside_bounds(profile):
        raise InputError("; ".join(faults))
    effort = effort or Effort.suited_to(game.period)
    budget = Budget(effort, progress, max_seconds, interruptible=max_seconds is not None)
    return assess(game, game.clip(profile), budget)
