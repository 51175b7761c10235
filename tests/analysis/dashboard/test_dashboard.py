"""The dashboard's market, oracle and server, without a browser."""

import socket
import time
from contextlib import contextmanager
from dataclasses import replace
from threading import Event, Thread

import numpy as np
import pandas as pd
import pytest

from gridnash.agents import MarketModel
from gridnash.analysis.dashboard import answers, serve, server, trace
from gridnash.analysis.dashboard.answers import Answers, solve
from gridnash.analysis.dashboard.charts import Charts
from gridnash.analysis.dashboard.live import LiveMarket
from gridnash.analysis.dashboard.playback import Playback
from gridnash.analysis.dashboard.settings import Settings
from gridnash.analysis.dashboard.trace import Trace
from gridnash.analysis.dashboard.verdict import Judge
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario

EVENTS = [{"day": 3, "line": "tie", "limit": None}]
FEW = {"uncertainty.samples": 64}


@pytest.fixture(scope="module")
def settings():
    scenario = load_scenario("no-equilibrium", FEW | {"events": EVENTS})
    return replace(Settings.of(scenario), strategies=("truthful", "adaptive"))


def played(settings, *stops):
    market = LiveMarket(settings)
    for stop in stops:
        market.play(lambda stop=stop: market.day < stop)
    return market


def eventually(look):
    deadline = time.monotonic() + 120
    while not (seen := look()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return seen


def charts_of(market):
    answer = solve(market.scenario, 1)
    return Charts(market, [answer._replace(regime=replace(answer.regime, last_day=market.day))])


@contextmanager
def running(settings):
    oracle, frames = Answers(settings), []
    playback = Playback(settings, oracle)
    thread = Thread(target=playback.run, args=(frames.append,))
    thread.start()
    try:
        eventually(lambda: frames)
        yield playback, frames
    finally:
        playback.close()
        oracle.close()
        thread.join()


def test_settings_reach_the_scenario_and_keep_its_events(settings):
    changed = replace(settings, uncertainty=50, split=3).with_limit("tie", 12).scenario()
    assert changed.period().std == pytest.approx(settings.base.period().std / 2) and changed.split == 3
    assert [changed.period(day).grid.limit[0] for day in (1, 3)] == [12, float("inf")]
    assert settings.scenario() is not settings.scenario()


@pytest.mark.parametrize(
    "change",
    [{"split": 0}, {"split": 10**6}, {"uncertainty": np.nan}, {"limits": (("tie", -1),)}, {"deviation_fee": -1}],
)
def test_a_bad_setting_is_a_message(settings, change):
    with running(replace(settings, **change)) as (_, frames):
        assert next(iter(change)).removesuffix("s") in frames[-1].error and frames[-1].day is None


@pytest.mark.parametrize(
    ("name", "change", "overrides"),
    [
        ("inc-dec", {"split": 2}, {"split": 2}),
        ("inc-dec", {"network": "redispatch"}, {"market.real_time": "zonal"}),
        ("paper", {"imbalance": "dual", "deviation_fee": 2}, {"market.imbalance": "dual", "market.deviation_fee": 2}),
        ("three-bus", {"pricing": "pay-as-bid"}, {"market.pricing": "pay-as-bid"}),
        ("portfolio", {}, {}),
    ],
)
def test_the_table_holds_the_settlements_under_the_chosen_rules(name, change, overrides):
    own = Settings.of(load_scenario(name))
    market = played(replace(own, strategies=("adaptive",) * len(own.strategies), **change), 3, 7, 8)
    model, rows = MarketModel(load_scenario(name, overrides), "adaptive", rng=0), []
    for _ in range(8):
        model.step()
        seen = model.outcome
        profits = [seen.profit(firm.producers, firm.generators) for firm in market.roster.firms]
        rent = seen.accounts["congestion_rent"]
        rows.append([*profits, seen.consumer_cost, seen.system_cost, rent, seen.operator_payment])
    table = Charts(market, []).table()
    assert table["settled over the last 4 days"].tolist() == pytest.approx(np.mean(rows[4:], axis=0), abs=1e-6)
    assert list(market.trace.last("policy").values()) == pytest.approx(model.policy_profile())


def test_a_trace_is_exact_in_bounded_memory_and_no_bin_spans_an_event(settings, monkeypatch):
    column, days = ("action", "A"), np.arange(1.0, 200_001)[:, None]
    kept = Trace(settings.base.with_overrides({"events": [EVENTS[0] | {"day": 5_000}]}), [column])
    for chunk in np.array_split(days, 77):
        kept.add(chunk)
    mean, least, most = kept.binned(column)
    assert len(mean) < 700 and mean == pytest.approx(kept.days) and (least[1:] == most[:-1] + 1).all()
    assert (least[0], most[-1]) == (1, 200_000) and most[least == 5_000] == 5_000
    assert kept.recent(column).tolist() == days[-trace.MOST_RECENT :, 0].tolist()
    monkeypatch.setattr(trace, "MOST_BINS", 5)
    short = Trace(settings.base, [column])
    short.add(np.r_[days[:9], [[np.nan]]])
    assert short.days.tolist() == [6, 7, 8, 9, 10] and short.recent(column).tolist() == [7, 8, 9]
    assert short.last("action") == {}


def test_the_market_plays_and_pauses_while_the_oracle_thinks(settings, monkeypatch):
    released = Event()

    def slow(*_):
        released.wait(120)
        raise InputError("no market")

    monkeypatch.setattr(answers, "solve", slow)
    with running(settings) as (playback, frames):
        playback.days_a_step = 100
        playback.step()
        eventually(lambda: frames[-1].day == 100)
        assert "is solving" in frames[-1].oracle and "WN 80.00" in frames[-1].policies
        playback.days_a_step = 10**9
        playback.step()
        playback.play(False)
        released.set()
        eventually(lambda: frames[-1].oracle == "The oracle failed: no market")
        stopped_at, playback.view = frames[-1].day, "Money"
        eventually(lambda: frames[-1].table)
        assert frames[-1].day == stopped_at


@pytest.mark.slow
def test_the_oracle_catches_up_with_every_regime(settings):
    market, oracle = played(settings, 4), Answers(settings)
    eventually(lambda: len(oracle.up_to(market.scenario, 4)[0]) == 2)
    found, awaited = oracle.up_to(market.scenario, 4)
    oracle.close()
    assert [(r.first_day, r.last_day, len(r.exact)) for r, *_ in found] == [(1, 2, 0), (3, 4, 1)] and not awaited
    assert Charts(market, found).mix() is None and "certified equilibrium" in Charts(market, found).table()
    assert len(Charts(market, found[:1]).table().columns) == 1  # an earlier game is no yardstick for these days


@pytest.mark.slow
def test_a_mixed_equilibrium_is_set_against_the_frequencies_of_play():
    own = replace(Settings.of(load_scenario("no-equilibrium", FEW)), strategies=("oracle",) * 2)
    charts = charts_of(played(own, 2_000))
    play, oracle = charts.mix().axes[1].lines
    steps, shares = (values[1:] for values in oracle.get_data())
    assert len(steps) > 1
    assert [np.mean(play.get_xdata()[1:] <= step + 1e-6) for step in steps] == pytest.approx(shares, abs=0.05)
    table = charts.table()
    assert table.iloc[:4, 0].tolist() == pytest.approx(table["certified mixed equilibrium"][:4].tolist(), rel=0.01)


def test_hourly_series_play_to_their_end(tmp_path):
    times = pd.date_range("2024-01-01", periods=48, freq="h")
    pd.DataFrame({"time": times, "A": [40, 60] * 24}).to_csv(path := tmp_path / "forecast.csv", index=False)
    scenario = load_scenario("one-bus", FEW | {"series.forecast": str(path)})
    with running(replace(Settings.of(scenario), uncertainty=50)) as (playback, frames):
        playback.play(True)
        eventually(lambda: frames[-1].oracle.startswith("Day 2, hour 23. Certified"))
        assert frames[-1].has_ended and frames[-1].day == 2 and not frames[-1].error


def test_a_missing_extra_and_a_taken_port_are_input_errors(monkeypatch):
    monkeypatch.setattr(server, "NEEDED", ("no-such-package",))
    with pytest.raises(InputError, match=r"gridnash\[app\]"):
        serve()
    monkeypatch.setattr(server, "NEEDED", ())
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(InputError, match="choose another"):
        serve(port=taken.getsockname()[1], open_browser=False)


def test_firms_reach_the_oracles_actions_prices_and_profits():
    market = played(Settings.of(load_scenario("three-bus")), 16)
    charts = charts_of(market)
    assert list(market.trace.last("policy").values()) == pytest.approx([5.29, 4.98], abs=0.01)
    assert charts.actions().axes[0].get_ylabel() == "Action" and "G1.markup 5.29 $/MWh" in charts.grid().caption
    prices = charts.price_table()
    assert prices.iloc[:, 0].tolist() == pytest.approx(prices["certified equilibrium"].tolist(), rel=1e-3)
    assert (charts.table()["if all are truthful"][:2] < charts.table()["certified equilibrium"][:2]).all()
    for figure in (charts.prices(), charts.profits()):
        assert [axes.get_title() for axes in figure.axes] == ["G1", "G2"]
        for play, oracle in (axes.lines for axes in figure.axes):
            assert play.get_ydata()[-1] == pytest.approx(oracle.get_ydata()[-1], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "strategy", "words"),
    [
        ("cournot", "best-response", "Reached an equilibrium: the largest regret is $0.00"),
        ("cournot", "truthful", "Not yet at an equilibrium: "),
        ("thin-line", "best-response", "Cycling: "),
    ],
)
def test_the_verdict_is_one_line(name, strategy, words):
    own = Settings.of(load_scenario(name))
    assert Judge(played(replace(own, strategies=(strategy,) * len(own.strategies)), 100)).verdict().startswith(words)


def test_a_cycle_is_drawn_at_values_that_were_played():
    market = played(Settings.of(load_scenario("thin-line")), 100)
    least, most = (line.get_ydata()[-2] for line in Charts(market, []).actions().axes[0].lines[:2])
    recent = market.trace.recent(("policy", market.roster.names[0]))
    assert least < most and {least, most} <= set(recent)


def test_remedies_reach_the_scenario_and_only_fitting_strategies_are_offered():
    own = Settings.of(load_scenario("pocket"))
    period = replace(own, offer_cap=60, mitigation="pivotal-supplier", hedged=50).scenario().period()
    assert period.offer_cap == 60 and period.mitigation and period.hedged == {"G": 0.5}
    assert not {"pattern-best-response", "q-learning"} & set(own.offered_strategies())
    assert "q-learning" in Settings.of(load_scenario("fleets")).offered_strategies()
    paper = replace(Settings.of(load_scenario("paper")), strategies=("pattern-best-response",) * 2)
    with pytest.raises(InputError, match="choose another strategy"):
        replace(paper, imbalance="dual").offered_strategies()


def test_producers_may_leave_and_change_hands():
    events = [{"day": 2, "producer": "WN", "active": False}, {"day": 3, "producer": "WS", "owner": "firm"}]
    own = replace(Settings.of(load_scenario("no-equilibrium", {"events": events})), strategies=("truthful",) * 2)
    market = played(own, 1, 3)
    earning = {name: np.isfinite(market.trace.binned(("profit", name))[0]).tolist() for name in ("WS", "firm")}
    assert earning == {"WS": [True, True, False], "firm": [False, False, True]}
    assert market.trace.last("action") == {"WS": 100}
    assert Charts(market, []).actions()._repr_png_() and "WS 100.00" in Charts(market, []).grid().caption
