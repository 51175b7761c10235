"""The page that Solara serves: Mesa's controls, the settings, and the market against the oracle."""

# Solara exports its components in a way that mypy cannot follow.
# mypy: disable-error-code="attr-defined, no-untyped-call"

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import solara
import solara.lab
from mesa.visualization.solara_viz import ModelController
from mesa.visualization.utils import update_counter

from ...agents.game.players import Roster
from ...agents.strategies.registry import list_strategies
from ...scenarios import Scenario, load_scenario, presets
from .. import wording
from ..figures.oracle_marks import when
from . import server
from .charts import Charts
from .live import LiveModel
from .settings import OWN, Settings, own_strategies


@cache
def _scenarios() -> dict[str, Scenario]:
    offered = {f"{scenario.name} (yours)": scenario for scenario in server.given}
    return offered | {name: load_scenario(name) for name in sorted(presets(), key=lambda name: name != "paper")}


@cache
def _strategies() -> list[str]:
    return [strategy["name"] for strategy in list_strategies()]


@solara.component
def Controls(settings: Settings, on_change: Callable[[Settings], None]) -> None:
    def change(field: str, value: Any) -> None:
        on_change(replace(settings, **{field: value}))

    def change_strategy(k: int, name: str) -> None:
        change("strategies", (*settings.strategies[:k], name, *settings.strategies[k + 1 :]))

    scenarios, has_own = _scenarios(), own_strategies(settings.base)
    current = next(name for name, scenario in scenarios.items() if scenario is settings.base)
    solara.Select("Scenario", list(scenarios), current, lambda name: on_change(Settings.of(scenarios[name])))
    for k, producer in enumerate(Roster(settings.base.period()).names):
        options = [OWN] * has_own[k] + _strategies()
        solara.Select(f"Strategy of {producer}", options, settings.strategies[k], partial(change_strategy, k))
    solara.InputFloat("Uncertainty (% of the scenario's)", settings.uncertainty, partial(change, "uncertainty"))
    solara.InputInt("Split (parts of each producer)", settings.split, partial(change, "split"))
    if limits := {line.name: line.limit for line in settings.base.lines}:
        solara.Select(
            "Line", list(limits), settings.line, lambda line: on_change(replace(settings, line=line, limit=None))
        )
    if settings.line is not None:
        own = "none" if limits[settings.line] is None else f"{limits[settings.line]:g}"
        solara.InputFloat(f"Limit (MW; if empty, {own})", settings.limit, partial(change, "limit"), optional=True)
    if settings.base.days:
        label = "Solve each day's last hour (slow on a large grid)"
        solara.Checkbox(label=label, value=settings.daily_oracle, on_value=partial(change, "daily_oracle"))
    solara.Text("Enter applies a number. Any change starts again from day 0.", style="color: #555; font-size: 0.85rem")


def _pictures(model: LiveModel) -> list[tuple[bytes, str]]:
    charts = Charts(model)
    figures = (draw() for draw in (charts.commitments, charts.prices, charts.grid))
    return [(figure._repr_png_(), figure.caption) for figure in figures]


@solara.component
def Market(model: LiveModel) -> None:
    update_counter.get()  # Mesa's signal that the model has stepped
    pictures = solara.use_memo(lambda: _pictures(model) if model.answers else [], [model, model.day])
    with solara.Column(gap="4px", style="max-width: 1000px"):
        if model.error:
            solara.Error(model.error)
        if not model.answers:
            return
        scenario, regime = model.market.market_scenario, model.answers[-1].regime
        solara.Text(f"Day {model.day:,}", style="font-size: 1.4rem; font-weight: 600", classes=["day"])
        if model.has_ended:
            solara.Info("The hourly series end here.")
        dated = f"{when(scenario, regime).capitalize()}. " * (len(scenario.regime_starts) > 1 or bool(scenario.days))
        solara.Text(dated + " ".join(wording.exact_answer(regime.exact)), classes=["oracle"])
        if model.moments:
            last = model.moments[-1]
            policies = zip(Roster(scenario.period()).names, last.policy, last.active, strict=True)
            now = wording.listed(
                {name: policy for name, policy, active in policies if active}, units=wording.units_of(scenario)
            )
            solara.Text(f"Policies now: {now}.", classes=["policies"])
        for picture, caption in pictures:
            solara.Image(picture, width="100%")
            solara.Text(caption, style="color: #555; font-size: 0.85rem")


@solara.component
def Page() -> None:
    settings, set_settings = solara.use_state(Settings.of(next(iter(_scenarios().values()))))
    model: solara.Reactive[LiveModel | None] = solara.use_reactive(None)
    days_a_step, pause, threads = solara.use_reactive(1), solara.use_reactive(100), solara.use_reactive(False)
    # The oracle can take a while, so the model is built beside the page.
    built = solara.lab.use_task(lambda: LiveModel(settings), dependencies=[settings], prefer_threaded=True)
    solara.use_effect(lambda: model.set(built.value) if built.finished else None, [built.finished, built.value])

    solara.use_effect(lambda: model.value and model.value.retire, [model.value])  # called when the page is gone

    solara.Title("gridnash")
    with solara.Sidebar(), solara.Column(style="width: 340px; padding: 12px"):
        with solara.Column():  # always there, or the fields below would be redrawn and an open menu would close
            if model.value is not None:
                ModelController(
                    model,
                    model_parameters={"settings": model.value.settings},
                    play_interval=pause,
                    render_interval=days_a_step,
                    use_threads=threads,
                )
        solara.Select("Days a step", [1, 10, 100, 1000], days_a_step)
        Controls(settings, set_settings)
    with solara.Column(style="padding: 12px"):
        if model.value is None or model.value.settings != settings:
            solara.Text("The oracle is solving this market…")
            solara.ProgressLinear(True)
        else:
            Market(model.value)
