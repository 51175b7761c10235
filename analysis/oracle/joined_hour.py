"""One hour of a joined day, cleared with the whole day."""

import logging
from collections.abc import Mapping

from ...agents.game.day.day import day_of
from ...agents.game.day.roster import DayRoster
from ...iso import Market, Outcome
from ...iso.arrays import Floats
from ...scenarios import Scenario

log = logging.getLogger("gridnash")


def clear_joined_hour(
    scenario: Scenario, number: int, hour: int, actions: Mapping[str, float], outputs: Floats
) -> tuple[Market, Outcome, Floats]:
    """The hour's market, its outcome and its levers' values. An hourly lever's plain name sets it in this hour."""
    day = day_of(scenario, number)
    roster = DayRoster(day.periods)
    in_hour = {name: f"{name}@{hour}" for name in actions if f"{name}@{hour}" in roster.names}
    profile = roster.profile(actions={in_hour.get(name, name): value for name, value in actions.items()})
    roster.require_deliverable(profile)
    for fault in roster.outside_bounds(profile):
        log.warning(f"{fault}; it is cleared as given.")
    values = roster.spread(profile)
    cleared = day.clear(day.true_markets(), values)[0][hour]
    return cleared.market, cleared.settled(values[hour, : len(outputs)], outputs), values[hour]
