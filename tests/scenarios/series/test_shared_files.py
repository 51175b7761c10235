"""Files in operators' layouts, against readings that were worked out separately."""

import json

import pytest

from gridnash.scenarios import load_scenario

FILES = """comment-preamble end-heading energy-per-step hour-ending-spring hour-ending-stamp interval-range long-day
long-format mixed-step per-unit-series period-headings repeated-hour-marked second-time-column short-day
skipped-hour-row unused-columns utc-heading"""


@pytest.fixture(scope="module")
def expected(shared):
    return json.loads((shared / "expected" / "files.json").read_text())


@pytest.mark.parametrize("name", FILES.split())
def test_a_series_has_its_expected_hour(name, shared, expected):
    right = expected[name]
    period = load_scenario(shared / "files" / name).period(right["day"], right["hour"])
    assert period.mean.tolist() == pytest.approx([right["forecast"]])
    if "actual" in right:
        assert period.actual.tolist() == pytest.approx([right["actual"]])


def test_a_limit_in_per_unit_has_its_expected_cost(shared, expected):
    scenario = load_scenario(shared / "files" / "per-unit-heading")
    assert scenario.lines[0].limit == 150
    cost = scenario.build_market().clear([], [[]]).day_ahead.cost
    assert cost == pytest.approx(expected["per-unit-heading"]["cost"])
