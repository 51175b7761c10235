"""Plays a market and draws its frames in a thread, so that the page's controls never wait for either."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from threading import Event
from time import monotonic

from ...iso import MarketError
from ..experiments.parallel import error_text
from ..figures.canvas import Picture
from ..figures.oracle_marks import when
from ..text.answers import exact_answer
from ..text.phrases import listed, money
from .answers import Answer, Answers, Solving
from .charts import Charts
from .live import LiveMarket
from .settings import Settings
from .verdict import Judge

VIEWS: dict[str, tuple[Callable[[Charts], Picture | None], ...]] = {
    "Actions": (Charts.actions, Charts.mix),
    "Money": (Charts.profits, Charts.accounts),
    "Prices": (Charts.prices, Charts.grid),
}
TABLES = {"Money": Charts.table, "Prices": Charts.price_table}
LONGEST_PLAY, REST = 2.0, 0.05  # seconds between frames, and between looks at the controls


@dataclass(frozen=True)
class Frame:
    """All that the page shows of the market. Only `table` is HTML."""

    day: int | None = None  # None if the market could not be built
    error: str = ""
    has_ended: bool = False
    verdict: str = ""
    progress: Solving | None = None
    oracle: str = ""
    policies: str = ""
    table: str = ""
    pictures: list[tuple[bytes, str]] = field(default_factory=list)


class Playback:
    """The page sets `view`, `days_a_step` and `playing`, and `run` follows them."""

    def __init__(self, settings: Settings, answers: Answers) -> None:
        self.view, self.days_a_step, self.playing = next(iter(VIEWS)), 1, False
        self._settings, self._answers, self._closed = settings, answers, Event()
        self._market: LiveMarket | None = None
        self._stepping_to = 0

    def step(self) -> None:
        self._stepping_to = max(self._stepping_to, self._market.day if self._market else 0) + self.days_a_step

    def play(self, playing: bool) -> None:
        """Either way, a step that is under way is given up."""
        self.playing, self._stepping_to = playing, 0

    def close(self) -> None:
        self._closed.set()

    def run(self, show: Callable[[Frame], None]) -> None:
        """Until closed. A fault stops the market and becomes a message, and what was played stays on show."""
        try:
            market = self._market = LiveMarket(self._settings)
            error, shown, frame, judge = "", None, Frame(), Judge(market)
            while not self._closed.is_set():
                error = error or self._advance(market)
                answers, awaited = self._answers.up_to(market.scenario, market.day)
                state = market.day, error, self.view, len(answers), awaited
                if state != shown:
                    frame = replace(self._frame(market, answers, awaited, error), verdict=_verdict(judge))
                if state != shown or frame.progress != self._answers.solving:  # progress needs no new pictures
                    show(frame := replace(frame, progress=self._answers.solving))
                    shown = state
                self._closed.wait(REST)
        except Exception as fault:
            show(Frame(error=error_text(fault)))

    def _advance(self, market: LiveMarket) -> str:
        last, deadline = market.day + self.days_a_step, monotonic() + LONGEST_PLAY

        def goes_on() -> bool:
            is_due = market.day < (last if self.playing else self._stepping_to)
            return is_due and monotonic() < deadline and not self._closed.is_set()

        try:
            market.play(goes_on)
        except Exception as fault:
            return error_text(fault)
        return ""

    def _frame(self, market: LiveMarket, answers: list[Answer], awaited: str, error: str) -> Frame:
        scenario, charts, view, said = market.scenario, Charts(market, answers), self.view, [awaited]
        if answers and (scenario.days or not awaited):  # with hourly series, play may always be ahead of the oracle
            regime = answers[-1].regime
            dated = len(scenario.regime_starts) > 1 or bool(scenario.days)
            said = exact_answer(regime.exact) + said
            said[0] = f"{when(scenario, regime).capitalize()}. " * dated + said[0]
        policies = listed(market.trace.last("policy"), units=charts.units)
        figures = filter(None, (draw(charts) for draw in VIEWS[view]))
        return Frame(
            market.day,
            error,
            market.has_ended,
            oracle="\n".join(said).strip(),
            policies=f"Policies now: {policies}." * bool(market.day),
            table=TABLES[view](charts).to_html(float_format=money, na_rep="", border=0) if view in TABLES else "",
            pictures=[(figure._repr_png_(), figure.caption) for figure in figures],
        )


def _verdict(judge: Judge) -> str:
    try:
        return judge.verdict()
    except MarketError as error:  # with no last resort, some output may have no price
        return f"The play cannot be scored: {error}"
