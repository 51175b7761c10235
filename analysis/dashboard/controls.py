"""The dashboard's controls of the players and the market."""

# Solara exports its components in a way that mypy cannot follow.
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import solara

from ...agents.game.players import Roster
from ...iso import InputError
from ...iso.mitigation import TESTS
from ...scenarios.schema.fields import to_number
from ..experiments.designs import NETWORKS, has_zones
from .settings import NONE, OWN, Settings, firms_of, own_strategies

# It takes an update, since a control may be used again before the page has been redrawn with its last change.
Update = Callable[[Settings], Settings]
OnChange = Callable[[Update], None]


def _setting(field: str) -> Callable[[Settings, Any], Settings]:
    return lambda now, value: replace(now, **{field: value})


@solara.component
def Number(
    label: str,
    value: float | None,
    apply: Callable[[Settings, Any], Settings],
    on_change: OnChange,
    optional: bool = False,
) -> None:
    """A field of text, since Solara's own field of numbers loops for ever on NaN. It keeps what was typed."""
    typed, set_typed = solara.use_state("" if value is None else f"{value:g}")

    def update(text: str, now: Settings) -> Settings:
        try:
            number = None if optional and not text.strip() else to_number(text)
        except ValueError as error:
            raise InputError(f"{label}: {error}") from None
        return apply(now, number)

    def enter(text: str) -> None:
        set_typed(text)
        on_change(partial(update, text))

    solara.InputText(label, typed, enter)


@solara.component
def Players(settings: Settings, offered: list[str], on_change: OnChange) -> None:
    chosen, roster = settings.strategies, Roster(settings.base.period())

    def change(place: int | None, name: str) -> None:
        def update(now: Settings) -> Settings:
            played = (name if place in (None, k) else old for k, old in enumerate(now.strategies))
            return replace(now, strategies=tuple(played))

        on_change(update)

    shared = chosen[0] if len(set(chosen)) == 1 and OWN not in chosen else None
    solara.Select("Strategy of all", offered, shared, partial(change, None))
    for k, (lever, has_own) in enumerate(zip(roster.names, own_strategies(settings.base), strict=True)):
        if lever not in roster.period.price_takers:
            solara.Select(f"Strategy of {lever}", [OWN] * has_own + offered, chosen[k], partial(change, k))


@solara.component
def Conditions(settings: Settings, on_change: OnChange) -> None:
    def select(label: str, field: str, options: list[str]) -> None:
        def choose(value: str) -> None:
            on_change(lambda now: _setting(field)(now, value))

        solara.Select(label, options, getattr(settings, field), choose)

    def number(label: str, field: str, optional: bool = False) -> None:
        Number(label, getattr(settings, field), _setting(field), on_change, optional)

    base = settings.base
    line, set_line = solara.use_state("")
    select("Pricing", "pricing", ["marginal", "pay-as-bid"])
    if has_zones(base):
        select("Network", "network", list(NETWORKS))
    if base.producers:
        select("Imbalance", "imbalance", ["single", "dual"])
        number("Deviation fee ($/MWh)", "deviation_fee")
        number("Uncertainty (% of the scenario's)", "uncertainty")
        number("Split (parts of each producer)", "split")
    if firms_of(base):
        number("Offer cap ($/MWh; if empty, none)", "offer_cap", optional=True)
        select("Mitigation", "mitigation", [NONE, *TESTS])
        number("Hedged (% of output; if empty, the scenario's)", "hedged", optional=True)
    if limits := {one.name: one.limit for one in base.lines}:
        solara.Select("Line", list(limits), line or None, set_line)
    if line:
        label = f"Limit (MW; if empty, {'none' if limits[line] is None else f'{limits[line]:g}'})"
        own = dict(settings.limits).get(line)
        Number(label, own, lambda now, limit: now.with_limit(line, limit), on_change, optional=True).key(line)
    if settings.limits:
        changed = ", ".join(f"{name} {limit:g} MW" for name, limit in settings.limits)
        solara.Text(f"New limits: {changed}.", classes=["limits"])
