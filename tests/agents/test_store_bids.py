"""Stores that bid, levers that hold for a day, and where a study begins."""

import logging

import numpy as np
import pytest
from joined_days import one_bus, series_file, settled
from pytest import approx

from gridnash.agents import MarketModel, Strategy
from gridnash.analysis import figures, simulate
from gridnash.scenarios import ScenarioError, load_scenario

THERMAL = {"name": "thermal", "alpha": 1, "beta": 0, "min": 0, "max": 400}
STEP = [40] * 12 + [100] * 12
CELL = {"name": "cell", "bus": "a", "power": 50, "energy": 1000}


def played(scenario, strategy=None, days=1):
    model = MarketModel(scenario, strategy, rng=0)
    for _ in range(days):
        model.step()
    return model


def test_a_stores_markup_keeps_that_spread_and_is_no_cost(tmp_path):
    scenario = one_bus(tmp_path, STEP, [THERMAL], storage=[CELL | {"markup": [0, 40], "discharge_cost": 4}])
    assert settled(scenario, {"cell.markup": 20})["cell"] == approx(12 * 18 * 20)  # it shifts (60 − 24) / 2 MW


@pytest.mark.parametrize(
    ("store", "ends_at"),
    [({"initial": 0, "final": 500}, 48), ({"initial": 1000, "standing_loss": 0.1}, 20 + 980 * 0.9**23)],
)
def test_a_store_that_cannot_reach_its_final_level_ends_as_near_as_it_can(store, ends_at, tmp_path):
    scenario = one_bus(tmp_path, STEP, [THERMAL], storage=[CELL | store | {"offered": [2, 2]}])
    levels = played(scenario).history.storage.level
    assert levels.iloc[-1] == approx(ends_at, rel=1e-6)


def test_a_daily_lever_bids_once_and_learns_the_days_totals(tmp_path):
    lessons = []

    class Notes(Strategy):
        def commit(self, seen):
            lessons.append((seen.hour, seen.mean, seen.high))
            return 10.0

        def learn(self, settlement):
            lessons.append(settlement)

    played(load_scenario("two-batteries", {"storage.B.offered": [0, 10]}), {"A": Notes})
    bid, lesson = lessons
    assert bid == (0, 20, 20) and (lesson.hour, lesson.commitment, lesson.payment) == approx((0, 10, 10 * 12 * 20))
    lessons.clear()
    played(one_bus(tmp_path, STEP, [THERMAL], storage=[CELL | {"offered": [0, 50]}]), Notes)
    assert [one.payment for one in lessons[24:]] == approx([12 * 10 * 40 / 24] * 24)


def test_a_daily_commitment_keeps_to_each_hours_bounds(tmp_path):
    wind = {"name": "wind", "bus": "a", "owner": "farm", "per": "day"}
    series = {"forecast": series_file(tmp_path, "wind", wind=[10] * 12 + [30] * 12), "prior_error": 0}
    more = {"producers": [wind], "series": series, "market": {"commitment_range": [0, 1.5]}}
    commitments = played(one_bus(tmp_path, STEP, [THERMAL], **more)).history.producers.commitment
    assert commitments.tolist() == approx([15] * 12 + [20] * 12)


def test_best_responses_in_turn_answer_the_whole_day_and_resume(tmp_path):
    more = {"storage": [CELL | {"name": x, "power": 20, "offered": [0, 20], "steps": 9, "per": "day"} for x in "AB"]}
    scenario = one_bus(tmp_path, STEP * 2, [THERMAL], **more)
    first = simulate(scenario, tmp_path / "run", days=1, strategy="best-response")
    assert first.final_actions == approx({"A.offered": 5, "B.offered": 12.5})
    run = simulate(scenario, tmp_path / "run", days=2, resume=True)
    assert run.final_actions == approx({"A.offered": 10, "B.offered": 10})
    offered = figures.plot_day(run).axes[2]
    assert offered.lines[0].get_ydata() == approx([-10] * 12 + [10] * 13, abs=1e-4)


@pytest.mark.parametrize(
    ("store", "message"),
    [
        ({"offered": [0, 60]}, "storage.cell.offered: must lie within the power of cell, 0 to 50 MW"),
        ({"name": "thermal", "markup": [0, 1]}, "needs a name that no generator"),
        ({"per": "week"}, "storage.cell.per"),
    ],
)
def test_a_bad_store_is_refused(store, message, tmp_path):
    with pytest.raises(ScenarioError, match=message):
        one_bus(tmp_path, STEP, [THERMAL], storage=[CELL | store])


def short_by_a_hair(folder, startup_cost):
    """In hour 12, the base unit alone lacks 0.01 MW, which costs $100 to shed."""
    base = {"name": "base", "beta": 30, "min": 0, "max": 1000, "committable": True}
    spare = {"name": "spare", "beta": 30, "min": 5, "max": 50, "committable": True, "initially_on": False}
    load = np.where(np.arange(24) == 12, 1000.01, 900)
    return one_bus(folder, load, [base, spare | {"startup_cost": startup_cost}])


def test_a_plan_within_the_gap_that_sheds_nothing_is_taken(tmp_path):
    system = played(short_by_a_hair(tmp_path, 600)).history.system  # the gap allows $651 more than the least cost
    assert system.da_shed.sum() == 0 and system.mip_gap.max() <= 0.001


def test_shedding_that_no_such_plan_avoids_is_warned_of_with_its_bill(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        assert played(short_by_a_hair(tmp_path, 900)).history.system.da_shed.sum() == approx(0.01)
    assert "sheds 0.01 MWh in hour 12" in caplog.text
    assert "Load pays $10,621,100, and would pay $651,000" in caplog.text


@pytest.mark.slow
def test_the_truthful_rts_day_sheds_nothing(shared):
    system = played(load_scenario(shared / "scenarios" / "rts-uc-day" / "scenario.yaml")).history.system
    assert system.da_shed.sum() == 0 and -system.load_payment.sum() < 5e6


def test_a_study_begins_on_a_date_from_its_stated_state(tmp_path):
    rng = np.random.default_rng(0)
    wind = {kind: series_file(tmp_path, kind, wind=rng.uniform(5, 30, 24 * 20)) for kind in ("forecast", "actual")}
    units = [THERMAL | {"hourly_ramp": 5, "initial_output": 10}, THERMAL | {"name": "dear", "beta": 500}]
    more = {"producers": [{"name": "wind", "bus": "a"}], "series": wind, "storage": [CELL | {"power": 0, "initial": 7}]}
    whole = one_bus(tmp_path, rng.uniform(60, 90, 24 * 20), units, **more)
    later = load_scenario(whole.with_overrides({"series.start": "2031-05-19"}).save(tmp_path / "saved"))
    assert later.days == 2 and later.fingerprint() != whole.fingerprint()
    for key in ("time", "load", "mean", "std"):  # the days before it still fit the errors
        assert getattr(later.period(1, 5), key) == getattr(whole.period(19, 5), key)
    history = played(later).history
    assert (history.generators.da_dispatch[0], history.storage.level[0]) == approx((15, 7))
    with pytest.raises(ScenarioError, match="2031-06-01 is not among the series' days, 2031-05-01 to 2031-05-20"):
        whole.with_overrides({"series.start": "2031-06-01"})
