"""The game of a scenario, and the regret of a pure profile in it."""

from collections.abc import Mapping, Sequence
from typing import Literal

from ...agents.game.day.day import day_of
from ...agents.game.day.markets import DayMarkets
from ...agents.game.day.payoffs import DayGame
from ...agents.game.effort import Effort
from ...agents.game.payoffs import RELATIVE_TOLERANCE, Game
from ...iso import InputError
from ...iso.arrays import Floats
from ...scenarios import Scenario
from ..progress import Progress, quiet
from .assessment import assess
from .budget import Budget
from .day_budget import check_day_budget
from .results import Profile

Commitments = Mapping[str, float] | Sequence[float] | Floats
Hour = int | Literal["all"]


def hour_in_play(scenario: Scenario, day: int, hour: Hour) -> int | None:
    """None for a whole joined day."""
    if hour != "all":
        scenario.period(day, hour)  # it refuses what is not there
        return int(hour)
    if scenario.hours_per_day > 1 and not scenario.joins_hours:
        raise InputError(f"{scenario.name}: nothing joins its hours, so each is a game of its own; `screen` plays all")
    return None if scenario.joins_hours else 0


def game_of(
    scenario: Scenario,
    day: int = 1,
    hour: Hour = 0,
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
    if (played := hour_in_play(scenario, day, hour)) is None or scenario.joins_hours:
        markets = DayMarkets(day_of(scenario, day), played, split)
        return DayGame(markets, count, tolerance=tolerance, default_samples=usual)
    return Game(scenario.period(day, played), count, split=split, tolerance=tolerance, default_samples=usual)


def need_producers(scenario: Scenario) -> None:
    if not scenario.producers and not scenario.period().levers:
        raise InputError(
            f"{scenario.name} has no producers, so there is no game; `gridnash init --grid FILE` adds some"
        )


def profile_of(game: Game, commitments: Commitments | None, actions: Mapping[str, float] | None) -> Floats:
    """Over a whole day, a producer's one number is for every hour."""
    period, named = game.period, {}
    if isinstance(commitments, Mapping) and game.is_day:
        named = dict(commitments)
    elif commitments is not None:
        named = dict(zip(period.producers, period.by_producer(commitments).tolist(), strict=True))
    return game.roster.profile(actions=named | dict(actions or {}))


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
    hour: Hour = 0,
    max_seconds: float | None = None,
    progress: Progress = quiet,
) -> Profile:
    """Each player's expected payoff, its best deviation over its whole box, and the gain.

    `actions` sets any levers by name. Those that are left out are truthful. The regret is measured on fresh samples,
    which grow until the verdict is sure. With `max_seconds`, the end of that time, or Ctrl-C, returns what is known by
    then, marked as `stopped`.

    On a joined day, payoffs are the day's. Hourly levers move in `hour` alone or, with "all", in every hour.
    """
    need_producers(scenario)
    check_day_budget(scenario, day, hour_in_play(scenario, day, hour), effort, max_seconds)
    game = game_of(scenario, day, hour, samples, split, tolerance, effort)
    profile = profile_of(game, commitments, actions)
    if faults := game.roster.outside_bounds(profile):
        raise InputError("; ".join(faults))
    effort = effort or Effort.suited_to(game.period)
    budget = Budget(effort, progress, max_seconds, interruptible=max_seconds is not None)
    return assess(game, game.clip(profile), budget)
