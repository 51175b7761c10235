import numpy as np
import pytest

from gridnash.scenarios import ScenarioError, load_scenario


def with_events(*events, **overrides):
    return load_scenario({"extends": "limits", "events": list(events), **overrides})


def test_an_outage_lasts_through_its_last_day():
    scenario = with_events(
        {"day": 3, "until": 5, "line": "a", "in_service": False}, {"day": 4, "line": ["a", "c"], "limit": 7}
    )
    assert scenario.regime_starts == (1, 3, 4, 6)
    assert [scenario.period(day).grid.in_service[0] for day in (2, 3, 5, 6)] == [True, False, False, True]
    assert scenario.period(6).grid.limit.tolist() == [7, 100, 7]
    assert scenario.build_market(3).clear_day_ahead([60, 30]).flow[0] == 0


def test_generator_outages_and_fuel_costs(tmp_path):
    scenario = with_events(
        {"day": 2, "generator": "coal", "in_service": False},
        {"day": 3, "generator": "*", "cost_scale": 2},
        {"day": 4, "generator": "coal", "in_service": True},
        {"day": 5, "generator": "coal", "beta": 1},
        generators=[{"name": "steps", "bus": 10, "curve": [[5, 50], [10, 120]]}],
    )
    for copy in (scenario, load_scenario(scenario.save(tmp_path))):
        first, out, dear, back, last = (copy.period(day).offers for day in range(1, 6))
        assert (out[0].min, out[0].max, out[0].beta, out[1] is first[1]) == (0, 0, 0, True)
        assert (dear[1].alpha, dear[1].beta, dear[1].rt_alpha, dear[1].rt_beta) == (0.2, 40, 0.4, 36)
        assert (dear[3].curve, dear[3].min, dear[3].max) == (((5, 100), (10, 240)), 5, 10)
        assert (back[0].beta, back[0].max, last[0].beta, last[0].alpha) == (24, 173, 1, 0.08)
        assert copy.period(5).grid is copy.period(1).grid


def test_load_events_apply_in_order_of_day():
    scenario = with_events({"day": 4, "bus": "*", "load_scale": 2}, {"day": 2, "until": 4, "bus": 20, "load": 5})
    assert [scenario.period(day).load[1] for day in (1, 2, 4, 5)] == [90, 5, 10, 180]


def test_producers_enter_change_and_leave():
    scenario = with_events(
        {"day": 2, "producer": "coast", "active": True, "strategy": "adaptive"},
        {"day": 3, "producer": "ridge", "mean": 50, "error_scale": 0.5},
        {"day": 4, "producer": "ridge", "active": False},
        producers=[{"name": "coast", "active": False}],
    )
    first = scenario.period(1)
    assert first.active.tolist() == [True, False]
    assert not any(array[1] for array in (first.mean, first.std, first.low, first.high, first.expected_output))
    assert not first.sample(8)[:, 1].any()
    assert (first.strategies[1], scenario.period(2).strategies[1].name) == (None, "adaptive")
    assert (scenario.period(3).mean.tolist(), scenario.period(3).std.tolist()) == ([50, 30], [4, 5])
    assert np.array_equal(scenario.period(4).high, [0, np.inf])


@pytest.mark.parametrize(
    ("event", "words"),
    [
        ({"day": 5, "until": 4, "bus": 10, "load": 1}, "before day 5"),
        ({"day": 5, "load": 1}, "exactly one of"),
        ({"day": 5, "line": "a"}, "changes nothing"),
        ({"day": 5, "generator": "cole", "beta": 1}, "did you mean 'coal'"),
        ({"day": 5, "producer": "ridge", "active": True}, "from day 1"),
        ({"day": 5, "producer": "ridge", "mean": 500}, "from day 5: the mean .* above the capacity"),
    ],
)
def test_a_bad_event_is_a_fault_at_load(event, words):
    with pytest.raises(ScenarioError, match=words):
        with_events(event, producers=[{"name": "ridge", "capacity": 100}])
