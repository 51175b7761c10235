"""Mesa's `steps`, and from Mesa 3.4 on its `time`, count the whole days that were played."""

import mesa
import pytest

from gridnash.agents import MarketModel, Strategy, StrategyError
from gridnash.scenarios import load_scenario

PAPER, HOURLY = load_scenario("paper"), load_scenario("ames")


def clock(model):
    assert getattr(model, "time", model.steps) == model.steps
    return model.steps


def test_periods_and_steps_move_one_clock():
    model = MarketModel(PAPER, rng=0)
    for day, play in enumerate([model.play_period, model.play_period, model.step, model.play_period, model.step], 1):
        play()
        assert (clock(model), model.day) == (day, day)


def test_a_day_counts_when_its_last_hour_is_played():
    model = MarketModel(HOURLY, rng=0)
    for _ in range(23):
        model.play_period()
    assert clock(model) == 0
    model.play_period()
    assert clock(model) == 1


def test_a_day_that_an_error_broke_counts_once():
    class FailsOnce(Strategy):
        failed = False

        def commit(self, seen):
            if seen.hour == 5 and not self.failed:
                self.failed = True
                raise ValueError("once")
            return seen.mean

    model = MarketModel(load_scenario("battery-day", {"storage": [], "generators.*.hourly_ramp": None}), FailsOnce)
    with pytest.raises(StrategyError):
        model.step()
    assert clock(model) == 0
    model.step()
    assert (clock(model), len(model.history.system)) == (1, 24)


def test_a_subclass_may_play_several_days_in_a_step():
    class Weekly(MarketModel):
        def step(self):
            for _ in range(7):
                self.play_period()

    model = Weekly(PAPER, rng=0)
    model.step()
    model.step()
    assert model.day == 14


@pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="this Mesa schedules no events")
def test_mesas_events_come_when_days_are_played_by_the_period():
    model, days = MarketModel(PAPER, rng=0), []

    def note():
        days.append(model.day)

    model.schedule_event(note, at=2)
    for _ in range(3):
        model.play_period()
    assert days == [2]
    model.run_for(2)
    assert (clock(model), model.day) == (5, 5)
