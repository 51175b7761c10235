"""The units of a table of generators, and what stands above and below its rows."""

import pytest

from gridnash.scenarios import ScenarioError, load_scenario


@pytest.fixture
def load(tmp_path):
    def loaded(text, **overrides):
        (tmp_path / "plants.csv").write_text(text, encoding="utf-8")
        content = {"grid": {"buses": [{"id": "A"}]}, "generators": str(tmp_path / "plants.csv")}
        return load_scenario(content, overrides)

    return loaded


@pytest.mark.parametrize(
    ("heading", "key", "value"),
    [
        ("Startup cost ($/MW)", "startup_cost", 1200),
        ("Start-up cost [EUR per MW]", "startup_cost", 1200),
        ("shutdown_cost_usd_per_mw", "shutdown_cost", 1200),
        ("Startup cost ($/MW/start)", "startup_cost", 1200),
        ("Startup cost (£/start)", "startup_cost", 6),
        ("Startup cost ($)", "startup_cost", 6),
        ("Min up (h)", "min_up", 6),
        ("Min down time [hours]", "min_down", 6),
        ("min_up_hr", "min_up", 6),
        ("initial_hours", "initial_hours", 6),
        ("Beta (EUR/MWh)", "beta", 6),
        ("Beta (£/MWh)", "beta", 6),
        ("Alpha ($/MWh²)", "alpha", 6),
        ("Constant (€/h)", "constant", 6),
    ],
)
def test_a_heading_with_a_unit(load, heading, key, value):
    assert getattr(load(f"name,bus,max,{heading}\ng,A,200,6").generators[0], key) == value


@pytest.mark.parametrize(
    "heading",
    ["Startup cost ($/MWh)", "Startup cost (MW)", "Constant ($/MWh)", "Beta ($/h)", "Beta (ct/kWh)", "Ramp (h)"],
)
def test_a_unit_of_another_kind_is_refused(load, heading):
    with pytest.raises(ScenarioError, match=r"line 1.*the unit .* cannot be used for .*; give it in"):
        load(f"name,bus,max,{heading}\ng,A,200,6")


def test_a_cost_per_mw_follows_the_max(load):
    text = "name,bus,Startup cost ($/MW)\ng,A,6"
    assert load(text, **{"generators.g.max": 50}).generators[0].startup_cost == 300
    with pytest.raises(ScenarioError, match=r"line 2: generators.g.startup_cost: is in \$/MW.*`max`"):
        load(text)


def test_one_currency_is_taken_as_it_is(load):
    assert "money in EUR is taken as $" in load("name,bus,Beta (EUR/MWh),Constant (€/h)\ng,A,6,1").notes[0]
    with pytest.raises(ScenarioError, match="costs are in EUR, £"):
        load("name,bus,Beta (EUR/MWh),Constant (£/h)\ng,A,6,1")


@pytest.mark.parametrize("first", [",", "-,-", "Unit,"])
def test_a_row_of_units(load, first):
    (row,) = load(f"name,bus,beta,max,startup_cost,min_up\n{first},$/MWh,[GW],$/MW,h\ng,A,6,0.2,3,4").generators
    assert (row.beta, row.max, row.startup_cost, row.min_up) == (6, 200, 600, 4)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,bus,max (MW)\n,,kW\ng,A,6", "line 2.*the row of units says kW, and the heading MW"),
        ("name,bus,max,constant\n,,MW,k$\ng,A,6,1", r"line 2: constant: the unit k\$ cannot be used"),
        ("name,bus,max\nf,A,4\ng,A,6\nTotal,,10", "looks like a sum"),
        ("name,bus,max\nf,A,4\ng,A,6\nTotal,A,10", "looks like a sum"),
        ("name,bus,max\nf,A,4\nOld coal plant", "bus: is missing"),
    ],
)
def test_rows_that_cannot_be_trusted(load, text, message):
    with pytest.raises(ScenarioError, match=message):
        load(text)


def test_rows_that_only_look_like_something_else(load):
    scenario = load("name,bus,max\nMW,A,\ng,A,6\nTotal,A,30\nThese plants are made up.")
    assert [row.name for row in scenario.generators] == ["MW", "g", "Total"]
