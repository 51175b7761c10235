"""Owners, levers and demands in a scenario: how they are written, changed and refused."""

import pytest

from gridnash.agents import MarketModel
from gridnash.analysis import measure_regret
from gridnash.scenarios import ScenarioError, load_scenario


@pytest.mark.parametrize(
    ("scenario", "override", "message"),
    [
        ("three-bus", "generators.G1.markup=[5, 1]", r"G1.markup: its lower end \(5\) is above"),
        ("three-bus", "generators.G1.markup=[0, null]", "G1.markup: is an open range"),
        ("three-bus", "generators.G1.markup=[0, .inf]", "G1.markup: must be finite"),
        ("three-bus", "generators.G1.markup=5", "G1.markup: must be a range of two numbers"),
        ("cournot", "generators.gas.offered=[0, 121]", "gas.offered: must lie within the limits of gas, 0 to 120"),
        ("cournot", "generators.gas.offered=[-1, 100]", "gas.offered: must lie within"),
        ("cournot", "events=[{day: 2, generator: '*', offered: [0, 130]}]", "events.1.offered: .* limits of gas"),
        ("cournot", "generators.gas.owner=coal", "gas.owner: 'coal' clashes with the generator coal"),
        ("portfolio", "generators.flex.owner=ridge", "flex.owner: 'ridge' clashes with the producer ridge"),
        ("portfolio", "events=[{day: 2, producer: ridge, owner: base}]", "events.1.owner: 'base' clashes"),
        ("portfolio", "producers.ridge.owner=flex.markup", "ridge.owner: .* stands for levers"),
        ("portfolio", "producers.ridge.name=flex", "flex.markup: the name 'flex' clashes with a producer's"),
        ("cournot", "demands.town.slope=-1", "town.slope: must be at least 0"),
        ("cournot", "demands.town.max=-1", "town.max: must be at least 0"),
        ("cournot", "demands.town.bus=hubb", "town.bus: unknown bus 'hubb'"),
        ("cournot", "demands.city={bus: hub}", "city.value: is missing"),
        ("cournot", "demands.town.name=gas", "gas.name: clashes with a generator's name"),
        ("cournot", "events=[{day: 2, demand: city, value: 3}]", "unknown demand 'city'"),
    ],
)
def test_bad_input_is_named(scenario, override, message):
    with pytest.raises(ScenarioError, match=message):
        load_scenario(scenario, [override])


def test_a_split_producer_cannot_gain_an_owner():
    with pytest.raises(ScenarioError, match="under a split, ridge has an owner on every day or on none"):
        load_scenario("portfolio", {"split": 2, "events": [{"day": 2, "producer": "ridge", "owner": "Utility"}]})


@pytest.mark.parametrize("cell", ["-15 30", "-15;30", "[-15, 30]", "-15..30", "-15 to 30", "-15.0,30"])
@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_tables_hold_owners_levers_and_demands(tmp_path, cell, ending):
    import pandas as pd

    preset = load_scenario("three-bus", {"generators.G2.owner": "7"})
    generators = pd.DataFrame([row.model_dump(exclude_defaults=True) for row in preset.generators])
    tables = {
        "generators": generators.assign(markup=[cell, "-18 36"]),
        "demands": pd.DataFrame(map(dict, preset.demands)),
    }
    for name, table in tables.items():
        (table.to_csv if ending == "csv" else table.to_excel)(tmp_path / f"{name}.{ending}", index=False)
    read = load_scenario("three-bus", {name: str(tmp_path / f"{name}.{ending}") for name in tables})
    assert read.fingerprint() == preset.fingerprint()


def test_events_change_demands_levers_owners_and_strategies(tmp_path):
    events = [
        {"day": 2, "demand": "town", "value": 100, "slope": 0.5},
        {"day": 3, "until": 3, "generator": "coal", "markup": [20, 20]},
        {"day": 4, "generator": ["coal", "gas"], "owner": "Merged"},
        {"day": 5, "generator": "lignite", "strategy": {"name": "fixed", "commitment": 50}},
        {"day": 6, "generator": "lignite", "offered": None},
    ]
    model = MarketModel(load_scenario(load_scenario("cournot", {"events": events}).save(tmp_path)), rng=0)
    for _ in range(6):
        model.step()
    history = model.history
    # Where the demand's 100 − d/2 meets lignite's 160 MW and coal's 18 + 0.04·q; then with coal out of the money.
    both = 160 + 2 / 0.54
    assert history.demands.served.tolist() == pytest.approx([108 / 0.31, both, 160, both, 50 + 57 / 0.54, both])
    assert history.levers.query("lever == 'coal.markup'").day.tolist() == [3]
    assert history.levers.query("lever == 'lignite.offered'").value.tolist() == [160] * 4 + [50]
    assert history.players.groupby("day").player.agg(list)[[3, 4]].tolist() == [
        ["lignite", "coal", "gas"],
        ["lignite", "Merged"],
    ]
    assert history.system.filter(like="_payment").sum(axis=1).tolist() == pytest.approx([0] * 6, abs=1e-6)


def test_a_generator_has_its_own_strategy():
    model = MarketModel(load_scenario("cournot", {"generators.gas.strategy": {"name": "fixed", "share": 0.25}}))
    model.step()
    assert model.final_actions == {"lignite.offered": 160, "coal.offered": 140, "gas.offered": 30}


def test_a_generator_that_shares_a_producers_name_is_not_its_plant():
    plain, renamed = (load_scenario("one-bus", {"uncertainty.samples": 64}) for _ in range(2))
    renamed = renamed.with_overrides({f"generators.{plain.generators[0].name}.name": plain.producers[0].name})
    assert measure_regret(renamed).payoff == pytest.approx(measure_regret(plain).payoff)
