"""The page that Solara serves: the controls, and the latest frame of the market."""

# Solara exports its components in a way that mypy cannot follow.
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import solara

from ...agents.game.players import Roster
from ...agents.strategies.registry import list_strategies
from ...scenarios import Scenario, load_scenario, presets
from ..experiments.designs import NETWORKS, has_zones
from . import background, server
from .answers import Answers
from .playback import VIEWS, Frame, Playback
from .settings import OWN, Settings, own_strategies

NOTE = "color: #555; font-size: 0.85rem"
TABLE = """
.money table { border-collapse: collapse; margin: 8px 0 }
.money th, .money td { padding: 1px 14px; text-align: right; border-bottom: 1px solid #ddd }
.money tbody th { font-weight: 400; text-align: left }
"""
# It takes an update, since a control may be used again before the page has been redrawn with its last change.
OnChange = Callable[[Callable[[Settings], Settings]], None]


@cache
def _scenarios() -> dict[str, Scenario]:
    offered = {f"{scenario.name} (yours)": scenario for scenario in server.given}
    return offered | {name: load_scenario(name) for name in sorted(presets(), key=lambda name: name != "paper")}


@cache
def _strategies() -> list[str]:
    return [strategy["name"] for strategy in list_strategies()]


@solara.component
def Players(settings: Settings, on_change: OnChange) -> None:
    chosen = settings.strategies

    def change(places: range | None, name: str) -> None:
        def update(now: Settings) -> Settings:
            played = (name if places is None or k in places else old for k, old in enumerate(now.strategies))
            return replace(now, strategies=tuple(played))

        on_change(update)

    shared = chosen[0] if len(set(chosen)) == 1 and OWN not in chosen else None
    solara.Select("Strategy of all", _strategies(), shared, partial(change, None))
    levers = zip(Roster(settings.base.period()).names, own_strategies(settings.base), strict=True)
    for k, (lever, has_own) in enumerate(levers):
        options = [OWN] * has_own + _strategies()
        solara.Select(f"Strategy of {lever}", options, chosen[k], partial(change, range(k, k + 1)))


@solara.component
def Conditions(settings: Settings, on_change: OnChange) -> None:
    def change(field: str) -> Callable[[Any], None]:
        return lambda value: on_change(lambda now: replace(now, **{field: value}))

    base = settings.base
    solara.Select("Pricing", ["marginal", "pay-as-bid"], settings.pricing, change("pricing"))
    if has_zones(base):
        solara.Select("Network", list(NETWORKS), settings.network, change("network"))
    if base.producers:
        solara.Select("Imbalance", ["single", "dual"], settings.imbalance, change("imbalance"))
        solara.InputFloat("Deviation fee ($/MWh)", settings.deviation_fee, change("deviation_fee"))
        solara.InputFloat("Uncertainty (% of the scenario's)", settings.uncertainty, change("uncertainty"))
        solara.InputInt("Split (parts of each producer)", settings.split, change("split"))
    if limits := {line.name: line.limit for line in base.lines}:
        solara.Select(
            "Line", list(limits), settings.line, lambda line: on_change(partial(replace, line=line, limit=None))
        )
    if settings.line is not None:
        own = "none" if limits[settings.line] is None else f"{limits[settings.line]:g}"
        solara.InputFloat(f"Limit (MW; if empty, {own})", settings.limit, change("limit"), optional=True)


@solara.component
def Market(playback: Playback) -> None:
    """The only part of the page that a frame redraws, so a menu stays open while the market plays."""
    _, redraw = solara.use_state(Frame(), eq=lambda old, new: old is new)
    latest = solara.use_memo(lambda: [Frame()], [playback])  # its own, since a closed market may still send a frame

    def show(frame: Frame) -> None:
        latest[0] = frame
        redraw(frame)

    def start() -> Callable[[], None]:
        background.start(partial(playback.run, show), playback.close)
        return playback.close

    solara.use_effect(start, [playback])
    frame = latest[0]
    with solara.Column(gap="4px"):
        if frame.error:
            solara.Error(frame.error)
        if frame.day is None:
            solara.ProgressLinear(not frame.error)
            return
        solara.Text(f"Day {frame.day:,}", style="font-size: 1.4rem; font-weight: 600", classes=["day"])
        if frame.has_ended:
            solara.Info("The hourly series end here.")
        said = frame.oracle.replace("−$", "−\N{WORD JOINER}$")  # or a line may end between a sign and its amount
        solara.Text(said, style="white-space: pre-line", classes=["oracle"])
        solara.Text(frame.policies, classes=["policies"])
        solara.HTML(unsafe_innerHTML=frame.table, classes=["money"])
        for picture, caption in frame.pictures:
            solara.Image(picture, width="100%")
            solara.Text(caption, style=NOTE)


@solara.component
def Page() -> None:
    scenarios = _scenarios()
    name, set_name = solara.use_state(next(iter(scenarios)))
    settings, set_settings = solara.use_state(solara.use_memo(lambda: Settings.of(scenarios[name]), []))
    resets, set_resets = solara.use_state(0)
    days_a_step, view = solara.use_reactive(1), solara.use_reactive(next(iter(VIEWS)))
    played, set_played = solara.use_state(list[Playback]())  # so a new market starts paused

    # A new strategy or a reset keeps the oracle's work.
    answers = solara.use_memo(lambda: Answers(settings), [id(settings.base), repr(settings.changes())])
    solara.use_effect(lambda: answers.close, [answers])
    playback = solara.use_memo(lambda: Playback(settings, answers), [answers, settings.strategies, resets])
    playback.view, playback.days_a_step = view.value, days_a_step.value
    playing = playback in played

    def play_or_pause() -> None:
        playback.play(not playing)
        set_played([] if playing else [playback])

    def choose(chosen: str) -> None:
        set_name(chosen)
        set_settings(Settings.of(scenarios[chosen]))

    solara.Title("gridnash")
    solara.Style(TABLE)
    with solara.Sidebar(), solara.Column(gap="4px", style="width: 340px; padding: 12px"):
        with solara.Row(justify="space-between", style="padding-bottom: 16px"):
            solara.Button("Reset", lambda: set_resets(resets + 1), color="primary")
            solara.Button("❚❚" if playing else "▶", play_or_pause, color="primary")
            solara.Button("Step", playback.step, color="primary", disabled=playing)
        solara.Select("Days a step", [1, 10, 100, 1000, 10_000], days_a_step)
        solara.Select("Scenario", list(scenarios), name, choose)
        Players(settings, set_settings)
        Conditions(settings, set_settings)
        solara.Text("Enter applies a number. Any change starts again from day 0.", style=NOTE)
    with solara.Column(style="padding: 12px; max-width: 1000px"):
        solara.ToggleButtonsSingle(view, list(VIEWS), dense=True)
        Market(playback)
