"""The page that Solara serves: the controls, and the latest frame of the market."""

# Solara exports its components in a way that mypy cannot follow.
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import solara

from ...iso import InputError
from ...scenarios import Scenario, load_scenario, presets
from . import background, server
from .answers import Answers
from .controls import Conditions, Players, Update
from .playback import VIEWS, Frame, Playback
from .settings import Settings, strategies_for

NOTE = "color: #555; font-size: 0.85rem"
TABLE = """
.money table { border-collapse: collapse; margin: 8px 0 }
.money th, .money td { padding: 1px 14px; text-align: right; border-bottom: 1px solid #ddd }
.money tbody th { font-weight: 400; text-align: left }
"""
MOST_VISITORS = 100


class Choices(NamedTuple):
    """All that a reload keeps."""

    name: str  # of the scenario
    settings: Settings
    offered: list[str]  # the strategies that can play it
    view: str = next(iter(VIEWS))
    days_a_step: int = 1


_kept: dict[str, Choices] = {}  # by browser session


@cache
def _scenarios() -> dict[str, Scenario]:
    offered = {f"{scenario.name} (yours)": scenario for scenario in server.given}
    return offered | {name: load_scenario(name) for name in sorted(presets(), key=lambda name: name != "paper")}


def _first_choices(name: str) -> Choices:
    settings = Settings.of(_scenarios()[name])
    return Choices(name, settings, strategies_for(settings.base))


def _keep(choices: Choices) -> None:
    _kept.pop(session := solara.get_session_id(), None)
    _kept[session] = choices
    for oldest in list(_kept)[:-MOST_VISITORS]:
        del _kept[oldest]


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
        solara.Text(frame.verdict, style="font-size: 1.25rem; font-weight: 600", classes=["verdict"])
        solara.Text(f"Day {frame.day:,}", style="font-weight: 600", classes=["day"])
        if frame.has_ended:
            solara.Info("The hourly series end here.")
        solara.Text(frame.policies, classes=["policies"])
        if frame.progress:
            solara.Text(frame.progress.text, style=NOTE, classes=["solving"])
            solara.ProgressLinear(frame.progress.percent or True)
        solara.HTML(unsafe_innerHTML=frame.table, classes=["money"])
        for picture, caption in frame.pictures:
            solara.Image(picture, width="100%")
            solara.Text(caption, style=NOTE)
        solara.Text("The oracle's answer", style="font-weight: 600; margin-top: 12px")
        said = frame.oracle.replace("−$", "−\N{WORD JOINER}$")  # or a line may end between a sign and its amount
        solara.Text(said, style="white-space: pre-line", classes=["oracle"])


@solara.component
def Page() -> None:
    first = solara.use_memo(lambda: _kept.get(solara.get_session_id()) or _first_choices(next(iter(_scenarios()))), [])
    chosen = solara.use_reactive(first)
    refusal, set_refusal = solara.use_state("")
    resets, set_resets = solara.use_state(0)
    played, set_played = solara.use_state(list[Playback]())  # so a new market starts paused
    name, settings, offered, view, days_a_step = chosen.value

    # A new strategy or a reset keeps the oracle's work.
    answers = solara.use_memo(lambda: Answers(settings), [id(settings.base), repr(settings.changes())])
    solara.use_effect(lambda: answers.close, [answers])
    playback = solara.use_memo(lambda: Playback(settings, answers), [answers, settings.strategies, resets])
    playback.view, playback.days_a_step = view, days_a_step
    playing = playback in played

    def choose(**changes: Any) -> None:
        chosen.set(chosen.value._replace(**changes))
        _keep(chosen.value)

    def change(update: Update) -> None:
        """A bad value is refused before it can cost the run."""
        try:
            new = update(chosen.value.settings)
            choose(settings=new, offered=new.offered_strategies())
            set_refusal("")
        except InputError as error:
            set_refusal(f"Not applied, so the run is kept: {error}")

    def choose_scenario(new: str) -> None:
        choose(**dict(zip(("name", "settings", "offered"), _first_choices(new), strict=False)))
        set_refusal("")

    def play_or_pause() -> None:
        playback.play(not playing)
        set_played([] if playing else [playback])

    solara.Title("gridnash")
    solara.Style(TABLE)
    with solara.Sidebar(), solara.Column(gap="4px", style="width: 340px; padding: 12px"):
        with solara.Row(justify="space-between", style="padding-bottom: 16px"):
            solara.Button("Reset", lambda: set_resets(resets + 1), color="primary")
            solara.Button("❚❚" if playing else "▶", play_or_pause, color="primary")
            solara.Button("Step", playback.step, color="primary", disabled=playing)
        solara.Select("Days a step", [1, 10, 100, 1000, 10_000], days_a_step, lambda days: choose(days_a_step=days))
        solara.Select("Scenario", list(_scenarios()), name, choose_scenario)
        Players(settings, offered, change)
        Conditions(settings, change).key(name)
        solara.Text("Enter applies a number. Any change starts again from day 0.", style=NOTE)
    with solara.Column(style="padding: 12px; max-width: 1000px"):
        if refusal:
            solara.Warning(refusal)
        solara.ToggleButtonsSingle(view, list(VIEWS), on_value=lambda new: choose(view=new), dense=True)
        Market(playback).key("market")  # or a warning above it would move it, which closes the run
