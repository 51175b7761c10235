"""Amounts, names and levers as they are written in every sentence and caption."""

from collections.abc import Mapping, Sequence

from ...agents.game.players import Roster
from ...scenarios import Scenario

MOST_NAMED = 6
CENT = 0.005  # less than this prints as $0.00


def money(value: float) -> str:
    return f"{'−' if round(value, 2) < 0 else ''}${abs(value):,.2f}"


def listed(commitments: Mapping[str, float], digits: int = 2, units: Mapping[str, str] | None = None) -> str:
    """Some levers' values. Those without `units` are commitments."""
    if units and set(units.values()) != {"MW"}:
        texts = [f"{name} {value:,.{digits}f} {units[name]}".strip() for name, value in commitments.items()]
        return some(texts)
    named = ", ".join(f"{name} {value:,.{digits}f}" for name, value in list(commitments.items())[:MOST_NAMED])
    more = len(commitments) - MOST_NAMED
    return f"{named} MW" + (f" and {more} more" if more > 0 else "") if commitments else "no producer is active"


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:MOST_NAMED]) + f" and {len(names) - MOST_NAMED} more" * (len(names) > MOST_NAMED)


def units_of(scenario: Scenario) -> dict[str, str]:
    """Each lever's unit; nothing, where all of them are commitments."""
    roster = Roster(scenario.period())
    return dict(zip(roster.names, roster.units, strict=True)) if roster.period.levers else {}


def distance_unit(units: Mapping[str, str] | None) -> str:
    """A distance is the largest gap over the levers, each in its own unit."""
    return " or ".join(dict.fromkeys(filter(None, (units or {}).values()))) or "MW"


def pattern_text(lines: list[str] | None) -> str:
    return ", ".join(lines) if lines else "no congestion"


def hours_text(number: int) -> str:
    return count(number, "hour")


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
