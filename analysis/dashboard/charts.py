"""The dashboard's pictures and its table: the run so far, against the oracle."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..figures import plot_grid
from ..figures.binning import day_label
from ..figures.canvas import Picture, named, pick, plain, with_unit
from ..figures.oracle_marks import draw_events, draw_level, draw_oracle, oracle_caption
from ..figures.settlement import MARKETS, traded_markets
from ..figures.style import (
    BLUE,
    CLOSEST,
    CLOSEST_MIX,
    EQUILIBRIUM,
    LINES,
    MIXED_EQUILIBRIUM,
    SKY,
    at_least,
    day_axis,
    series,
    wants_log_days,
)
from ..oracle.results import Judged, MixedProfile
from ..text.phrases import units_of
from .answers import Answer
from .live import ACCOUNTS, LiveMarket
from .trace import Column

MOST_PANELS = 6  # more would slow every frame
MOST_ROWS = 30
PALE_BOX = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8, "pad": 1.0}


def _kind(profile: Judged) -> str:
    if isinstance(profile, MixedProfile):
        return MIXED_EQUILIBRIUM if profile.certified else CLOSEST_MIX
    return EQUILIBRIUM if profile.certified else CLOSEST


class Charts:
    def __init__(self, market: LiveMarket, answers: Sequence[Answer]) -> None:
        self.market, self.scenario, self.trace, self.answers = market, market.scenario, market.trace, answers
        self.days, self.units = self.trace.days, units_of(self.scenario)
        holds_now = answers and answers[-1].regime.last_day >= market.day and not self.scenario.days
        self.expected = answers[-1].expected if holds_now else []  # what the recent periods can be set against
        self.truthful = answers[-1].truthful if holds_now else {}
        self._is_binned, span = self.trace.widest > 1, f"up to {self.trace.widest:,} days"
        self.of_means = f"A point is the mean of {span}, and the band runs from their least to most." * self._is_binned
        self.of_ends = (
            f"Over {span} at a time, the least and the most are drawn, so a cycle is two lines." * self._is_binned
        )

    def _panels(self, titles: Sequence[str], label: str, height: float = 2.1) -> tuple[Picture, list[Axes]]:
        figure, log = Picture(), wants_log_days(self.scenario, self.market.day)
        days = day_label(self.scenario) + " (log scale)" * log
        panels = figure.panels([plain(title) for title in titles], days, label, height=height)
        last = max([*self.days[-1:], self.market.day, 2 if self.scenario.days else 5])
        for axes in panels:
            day_axis(axes, self.days[0] if len(self.days) else 1, last, log=log)
            draw_events(axes, self.scenario, self.market.day)
        return figure, panels

    def _line(self, axes: Axes, column: Column, name: str, i: int) -> None:
        """With the range behind each mean, which alone would draw a cycle as a steady value."""
        look, (mean, least, most) = (
            series(i, markersize=4 * (len(self.days) <= 40), linewidth=1.5),
            self.trace.binned(column),
        )
        named(axes.plot(self.days, mean, **look), name)
        if self._is_binned and np.isfinite(least).any():
            # Only their usual range sets the scale, since a rare spike would flatten the rest.
            later = slice(len(least) // 2, None)
            axes.update_datalim([(1, np.nanmedian(least[later])), (1, np.nanmedian(most[later]))], updatex=False)
            limits = axes.dataLim.frozen()
            axes.fill_between(self.days, least, most, step="mid", color=look["color"], alpha=0.2, linewidth=0)
            axes.dataLim.set(limits)

    def _levels(self, axes: Axes, column: Column) -> list[Line2D]:
        return [
            draw_level(axes, self.scenario, regime, means[column], _kind(profile), hours=True)
            for regime, expected, _ in self.answers
            for profile, means in expected
            if column in means
        ]

    def actions(self) -> Picture:
        names, left_out = pick(self.market.roster.names, None, "levers" if self.units else "producers", MOST_PANELS)
        titles = [with_unit(name, self.units) for name in names]
        figure, panels = self._panels(titles, "Action" if self.units else "Commitment (MW)", 2.8)
        regimes = [answer.regime for answer in self.answers]
        for axes, name in zip(panels, names, strict=True):
            look = series(0, markersize=4 * (len(self.days) <= 40), linewidth=1.5)
            for end in self.trace.binned(("policy", name))[1:][: 1 + self._is_binned]:
                named(axes.plot(self.days, end, **look), "policy, without exploration")
            draw_oracle(axes, self.scenario, regimes, name, hours=True)
            self._submitted(axes, name)
        far = "A learner's far-off trials may lie outside the frame." * bool(self.market.day)
        return figure.finish(self.of_ends, far, oracle_caption(self.scenario, regimes), left_out)

    def _submitted(self, axes: Axes, lever: str) -> None:
        """Only their usual range sets the scale, since a few trials over the whole range would flatten the rest."""
        _, least, most = self.trace.binned(("action", lever))
        if np.isfinite(least).any():
            axes.update_datalim([(1, np.nanmedian(least)), (1, np.nanmedian(most))], updatex=False)
        axes.margins(y=0.15)
        at_least(axes, 1.0)
        axes.set_autoscaley_on(False)
        band = axes.fill_between(self.days, least, most, step="mid", color=SKY, alpha=0.3, linewidth=0)
        named(band, "submitted: least to most")
        axes.plot(self.days, np.where(least == most, least, np.nan), ".", color=SKY, markersize=3, zorder=1)

    def mix(self) -> Picture | None:
        """The oracle's mixed profile, if that is its answer, against the frequencies of recent play."""
        mixed = next((profile for profile, _ in self.expected if isinstance(profile, MixedProfile)), None)
        if mixed is None:
            return None
        players = {lever: player for player, levers in mixed.levers.items() for lever in levers}
        mixers_first = sorted(players, key=lambda lever: len(mixed.strategies[players[lever]]) == 1)
        names, left_out = pick(mixers_first, None, "levers", MOST_PANELS)
        names.sort(key=list(players).index)
        figure, titles = Picture(), [plain(with_unit(name, mixed.units)) for name in names]
        for axes, name in zip(figure.panels(titles, "Action", "Share at or below", height=2.1), names, strict=True):
            draws = mixed.strategies[players[name]]
            chances = pd.Series([d["probability"] for d in draws]).groupby([d["actions"][name] for d in draws]).sum()
            shown = list(chances.index)
            if len(played := self.trace.recent(("action", name))):
                named(axes.ecdf(played, color=BLUE, linewidth=2), "submitted")
                shown += np.quantile(played, [0.02, 0.98]).tolist()
            look: dict[str, Any] = LINES[_kind(mixed)] | {"linewidth": 1.8}
            named(axes.ecdf(chances.index.to_numpy(), weights=chances.to_numpy(), **look), _kind(mixed))
            if len(chances) <= 4:
                for (value, chance), top in zip(chances.items(), chances.cumsum(), strict=True):
                    axes.text(value, top - chance / 2, f"{chance:.1%}", size=8.5, ha="center", bbox=PALE_BOX)
            low, high = min(shown), max(shown)
            pad = max(0.15 * (high - low), 0.5)
            axes.set(xlim=(low - pad, high + pad), ylim=(-0.04, 1.04))
        return figure.finish(
            "Each step of the dotted line is an action of the mix, and its height is that action's probability.",
            f"The solid line is what was submitted {self.recently}." * bool(self.trace.periods),
            left_out,
        )

    def _money(self, measure: str, titles: dict[str, str], label: str, *caption: str) -> Picture:
        figure, panels = self._panels(list(titles.values()), label)
        for axes, name in zip(panels, titles, strict=True):
            self._line(axes, (measure, name), "settled", 0)
            self._levels(axes, (measure, name))
            at_least(axes, 1.0)
        return figure.finish(*caption, self.of_means)

    def profits(self) -> Picture:
        names, left_out = pick(self.market.firms, None, "players", MOST_PANELS)
        caption = "What each player's plants are paid, less their true costs. The oracle's figures are expectations."
        return self._money("profit", {name: name for name in names}, "Profit ($/h)", caption, left_out)

    def accounts(self) -> Picture:
        caption = "Consumers pay for their load, less the operator's account. Congestion rent is counted apart."
        return self._money("account", ACCOUNTS, "$/h", caption)

    def prices(self) -> Picture:
        names, left_out = pick(self.market.plants, None, "plants", MOST_PANELS)
        markets = traded_markets(self.market.roster.period)
        figure, panels = self._panels(names, "LMP ($/MWh)")
        for axes, name in zip(panels, names, strict=True):
            for i, market in enumerate(markets):
                self._line(axes, (f"{market}_price", name), MARKETS[market], i)
            for i, market in enumerate(markets):
                for line in self._levels(axes, (f"{market}_price", name)):
                    line.set_color(("black", "0.55")[i])
                    named(line, f"equilibrium: {('day-ahead', 'expected real time')[i]}")
            at_least(axes, 1.0)
        return figure.finish("Prices at each plant's bus.", self.of_means, left_out)

    def grid(self) -> Picture:
        day, hour = divmod(max(self.trace.periods - 1, 0), self.scenario.hours_per_day)
        figure = plot_grid(self.scenario, actions=self.trace.last("action"), day=day + 1, hour=hour)
        held = " It is drawn with the day's other hours truthful, which need not be how they were played."
        figure.caption += held * self.scenario.joins_hours
        return figure

    @property
    def recently(self) -> str:
        days = self.trace.recent_periods // self.scenario.hours_per_day
        return f"over the last {days:,} days" if days > 1 else "on the last day"

    def table(self) -> pd.DataFrame:
        """Mean profits and accounts in recent play, beside the oracle's and truthful play's."""
        rows = [(f"profit of {name}", ("profit", name)) for name in self.market.firms[:MOST_ROWS]]
        return self._beside(rows + [(label, ("account", name)) for name, label in ACCOUNTS.items()], "$ an hour")

    def price_table(self) -> pd.DataFrame:
        """The same for the LMPs. A mixed equilibrium has no one price."""
        plants, markets = self.market.plants[:MOST_PANELS], traded_markets(self.market.roster.period)
        return self._beside([(f"{x}, {MARKETS[m]}", (f"{m}_price", x)) for x in plants for m in markets], "$/MWh")

    def _beside(self, rows: list[tuple[str, Column]], unit: str) -> pd.DataFrame:
        recent = [self.trace.recent(column) for _, column in rows]
        table = {f"settled {self.recently}": [values.mean() if len(values) else np.nan for values in recent]}
        numbered = [f" {number}" * (len(self.expected) > 1) for number in range(1, len(self.expected) + 1)]
        known = {
            _kind(profile) + number: means for (profile, means), number in zip(self.expected, numbered, strict=True)
        }
        for title, means in (known | {"if all are truthful": self.truthful}).items():
            if any(column in means for _, column in rows):
                table[title] = [means.get(column, np.nan) for _, column in rows]
        return pd.DataFrame(table, [label for label, _ in rows]).rename_axis(columns=unit)
