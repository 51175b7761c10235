"""The dashboard's pictures of the latest periods."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ...agents.game.players import Roster
from ..figures import plot_grid
from ..figures.binning import day_label
from ..figures.canvas import Picture, named, pick, plain, with_unit
from ..figures.oracle_marks import draw_events, draw_oracle, oracle_caption
from ..figures.settlement import MARKETS, traded_markets
from ..figures.style import at_least, day_axis, series
from ..wording import units_of
from .live import WINDOW, LiveModel

MOST_PRODUCERS = 6  # more panels would slow every step


class Charts:
    def __init__(self, model: LiveModel) -> None:
        self.scenario, self.moments = model.market.market_scenario, model.moments
        self.answers = [a for a in model.answers if not self.moments or a.regime.last_day >= self.moments[0].day]
        self.days = [moment.day + moment.hour / self.scenario.hours_per_day for moment in self.moments]
        self.roster, self.units = Roster(self.scenario.period()), units_of(self.scenario)
        self.names, self.left_out = pick(
            self.roster.names, None, "levers" if self.units else "producers", MOST_PRODUCERS
        )

    def _panels(self, titles: Sequence[str], label: str) -> tuple[Picture, list[Axes]]:
        figure = Picture()
        panels = figure.panels([plain(title) for title in titles], day_label(self.scenario), label, height=1.9)
        for axes in panels:
            day_axis(axes, min(self.days, default=1), max([*self.days, 2 if self.scenario.days else 5]))
            draw_events(axes, self.scenario, int(max(self.days, default=1)))
        return figure, panels

    def _draw(self, axes: Axes, k: int, field: str, name: str, i: int) -> None:
        values = [getattr(moment, field)[k] if moment.active[k] else np.nan for moment in self.moments]
        style = "none" if field == "commitment" else "-"
        named(
            axes.plot(self.days, values, **series(i, markersize=4 if len(values) <= 40 else 1.5, linestyle=style)), name
        )

    def commitments(self) -> Picture:
        figure, panels = self._panels(
            [with_unit(name, self.units) for name in self.names], "Action" if self.units else "Commitment (MW)"
        )
        regimes = [answer.regime for answer in self.answers]
        for k, axes in enumerate(panels):
            self._draw(axes, k, "commitment", "submitted", 4)
            self._draw(axes, k, "policy", "policy, without exploration", 0)
            draw_oracle(axes, self.scenario, regimes, self.names[k], hours=True)
            at_least(axes, 1.0)
        return figure.finish(
            f"At most the last {WINDOW} periods.", oracle_caption(self.scenario, regimes), self.left_out
        )

    def prices(self) -> Picture:
        figure, panels = self._panels(self.roster.plants[: len(self.names)], "LMP ($/MWh)")
        markets = traded_markets(self.roster.period)
        for k, axes in enumerate(panels):
            for i, market in enumerate(markets):
                self._draw(axes, k, f"{market}_price", MARKETS[market], i)
            for regime, prices in self.answers:
                span, marker = [regime.first_day - 0.5, regime.last_day + 0.5], ""
                if self.scenario.days:
                    span, marker = [regime.last_day + regime.hour / self.scenario.hours_per_day] * 2, "*"
                for at in prices:
                    named(axes.plot(span, [at.day_ahead[k]] * 2, "k--", marker=marker), "equilibrium: day-ahead")
                    if "rt" in markets:
                        expected = axes.plot(span, [at.real_time[k]] * 2, ":", color="0.4", marker=marker)
                        named(expected, "equilibrium: expected real time")
            at_least(axes, 1.0)
        return figure.finish("Prices at each plant's bus.", self.left_out)

    def grid(self) -> Picture:
        if not self.moments:
            return plot_grid(self.scenario)
        last = self.moments[-1]
        return plot_grid(
            self.scenario,
            actions=dict(zip(self.roster.names, last.commitment, strict=True)),
            day=last.day,
            hour=last.hour,
        )
