"""What the oracle found, as the figures show it."""

from collections.abc import Iterator, Sequence

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...iso import InputError
from ...scenarios import Scenario
from ..oracle.results import Profile
from ..scoring.yardstick import Regime
from .canvas import named
from .style import CANDIDATE, CLOSEST, EQUILIBRIUM, LINES, MIXED_EQUILIBRIUM, mark


def findings(regime: Regime) -> Iterator[tuple[str, Profile]]:
    """The equilibria or else the closest profile, and then the candidates, each with its kind."""
    yield from ((EQUILIBRIUM, profile) for profile in regime.exact)
    if regime.exact.closest is not None:
        yield CLOSEST, regime.exact.closest
    yield from ((CANDIDATE, profile) for profile in regime.pattern or ())


def _marked(regime: Regime) -> list[tuple[str, dict[str, float]]]:
    """The actions of the findings. A certified mix takes the place of the closest profile."""
    marked, mixed = [(kind, profile.actions) for kind, profile in findings(regime)], regime.exact.mixed
    if regime.exact or not (mixed and mixed.certified):
        return marked
    draws = [draw for strategy in mixed.strategies.values() for draw in strategy if draw["probability"] >= 0.01]
    return [(MIXED_EQUILIBRIUM, draw["actions"]) for draw in draws] + [one for one in marked if one[0] != CLOSEST]


def regime_on(regimes: Sequence[Regime], day: int | None) -> Regime:
    """The regime of a day; by default the last."""
    for regime in reversed(regimes):
        if day is None or regime.first_day <= day <= regime.last_day:
            return regime
    raise InputError(f"the oracle has no answer for day {day}; its last is for day {regimes[-1].last_day}")


def when(scenario: Scenario, regime: Regime) -> str:
    if any(profile.hour == "all" for _, profile in findings(regime)):
        return f"day {regime.last_day:,}"
    if scenario.days:
        return f"day {regime.last_day:,}, hour {regime.hour}"
    first, last = regime.first_day, regime.last_day
    return f"day {first:,}" if first == last else f"days {first:,} to {last:,}"


def draw_events(axes: Axes, scenario: Scenario, days: int) -> None:
    """A line before the first period of each new regime."""
    starts = [day - 0.5 / scenario.hours_per_day for day in scenario.regime_starts[1:] if day <= days]
    if starts:
        lines = axes.vlines(starts, 0, 1, transform=axes.get_xaxis_transform(), color="0.7", linewidth=0.8, zorder=1)
        named(lines, "event")


def draw_oracle(axes: Axes, scenario: Scenario, regimes: Sequence[Regime], producer: str, *, hours: bool) -> None:
    """One lever's values by the oracle, over the days. With `hours`, the axis counts hours as parts of a day."""
    for regime in regimes:
        for kind, actions in _marked(regime):
            if (value := actions.get(producer)) is not None:
                draw_level(axes, scenario, regime, value, kind, hours=hours)


def draw_level(axes: Axes, scenario: Scenario, regime: Regime, value: float, kind: str, *, hours: bool) -> Line2D:
    """A line over the regime's days or, with hourly series, a mark at the hour that was solved."""
    if scenario.days:
        mark(axes, regime.last_day + hours * regime.hour / scenario.hours_per_day, value, kind)
    else:
        named(axes.plot((regime.first_day - 0.5, regime.last_day + 0.5), (value, value), zorder=4, **LINES[kind]), kind)
    return axes.lines[-1]


def oracle_caption(scenario: Scenario, regimes: Sequence[Regime]) -> str:
    if scenario.days:
        text = "Each hour is a game of its own, and the oracle solved only the marked ones."
    else:
        text = "The oracle is solved afresh after each event." * (len(regimes) > 1)
    return (
        text + f" Commitments are totals over a producer's {scenario.split:,} parts." * (scenario.split > 1)
    ).strip()
