"""Whether the searches can cover a joined day's levers. That is known before anything is cleared."""

import logging
import math

from ...agents.game.day.roster import DayRoster
from ...agents.game.effort import FEW_LEVERS, LINE_CLEARINGS, Effort
from ...agents.game.players import Player
from ...iso import InputError
from ...scenarios import Scenario
from ..text.phrases import some

log = logging.getLogger("gridnash")
FEW_LINES = 3  # a search of few levers takes this many times `LINE_CLEARINGS` for each, at the least


def check_day_budget(
    scenario: Scenario, day: int, hour: int | None, effort: Effort | None = None, seconds: float | None = None
) -> None:
    """Refuse hourly levers that it cannot cover, unless a time limit asks for the best answer by then."""
    if not (shortfall := _shortfall(scenario, day, hour, effort)):
        return
    message, is_hopeless = shortfall
    if is_hopeless and (seconds is None or math.isinf(seconds)):
        raise InputError(f"{message} With --max-seconds, it searches for that long all the same.")
    log.warning(f"{message} The search goes on, and may certify nothing.")


def beyond_day_budget(scenario: Scenario, day: int, hour: int) -> str | None:
    """Why the oracle is no yardstick for a run, if it is not."""
    return shortfall[0] if (shortfall := _shortfall(scenario, day, hour, None)) else None


def require_day_budget(scenario: Scenario, day: int, hour: int) -> None:
    if message := beyond_day_budget(scenario, day, hour):
        raise InputError(f"{message} `simulate` plays it without the oracle.")


def _shortfall(scenario: Scenario, day: int, hour: int | None, effort: Effort | None) -> tuple[str, bool] | None:
    if not scenario.joins_hours:
        return None
    roster = DayRoster([scenario.period(day, h) for h in range(scenario.hours_per_day)], hour)
    allowed = (effort or Effort.suited_to(roster.period)).day_clearings

    def free(player: Player) -> int:
        return sum(roster.low[k] < roster.high[k] for k in player.levers)

    def needs(player: Player) -> float:
        lines = free(player) * (FEW_LINES if free(player) <= FEW_LEVERS else 1)
        return min(roster.action_count(player), LINE_CLEARINGS * lines)

    if not (short := [player for player in roster.listed if needs(player) > allowed]):
        return None
    most = max(short, key=needs)
    message = (
        f"{scenario.name}: the budget cannot cover the levers of {some([player.name for player in short])}. "
        f"Every deviation clears the whole day; one best response of {most.name}, which has {free(most)} to set, takes "
        f"at least {needs(most):,.0f} clearings, and {allowed:,} are allowed on a day of this size. Give those rows "
        "`per: day` and `steps`, such as 3, or make producers `strategic: false`."
    )
    return message, free(most) > FEW_LEVERS
