"""Files in operators' layouts, against readings that were worked out separately."""

import json
import re

import pytest

from gridnash.agents import MarketModel
from gridnash.scenarios import ScenarioError, load_scenario

FILES = """comment-preamble end-heading energy-per-step hour-ending-spring hour-ending-stamp interval-range long-day
long-format mixed-step per-unit-series period-headings repeated-hour-marked second-time-column short-day
skipped-hour-row unused-columns utc-heading days-across footer-sentence trailing-empty trailing-marks two-row-header
zipped-csv"""


@pytest.fixture(scope="module")
def expected(shared):
    first, more = (json.loads((shared / "expected" / name).read_text()) for name in ("files.json", "more-files.json"))
    return first | more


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


def test_shares_with_no_unit_are_refused_until_it_is_given(shared, expected):
    right, folder = expected["shares-no-unit"], shared / "files" / "shares-no-unit"
    with pytest.raises(ScenarioError, match=re.escape(right["or_refusal_that_names"])):
        load_scenario(folder)
    period = load_scenario(folder, {"series.forecast.unit": "p.u."}).period(right["day"], right["hour"])
    assert period.mean.tolist() == pytest.approx([right["forecast"]])


@pytest.mark.parametrize("name", ["startup-per-mw", "hours-heading", "currency-heading", "units-row"])
def test_a_table_of_generators_has_its_expected_cost(name, shared, expected):
    model = MarketModel(load_scenario(shared / "files" / name), strategy="truthful", rng=1)
    model.step()
    assert model.history.system.da_cost[0] == pytest.approx(expected[name]["cost"])
