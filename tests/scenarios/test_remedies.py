"""Contracts and mitigation in scenarios: the presets' figures, tables, events, and bad input."""

import json

import pytest
from joined_days import series_file
from pytest import approx

from gridnash.agents import MarketModel
from gridnash.analysis import find_equilibria, load_run, measure_regret, sweep
from gridnash.cli.main import main
from gridnash.scenarios import ScenarioError, load_scenario

SOLD = {"name": "sold", "seller": "G", "bus": "hub", "mw": 40, "strike": 35}
METERED = {"name": "sold", "plant": "G", "strike": 35}


@pytest.mark.parametrize(
    ("changes", "profit", "price"),
    [
        ({}, 50_000, 1_020),
        ({"market.mitigation": "conduct-impact"}, 3_500, 90),
        ({"market.offer_cap": 60}, 2_000, 60),
        ({"market.mitigation.test": "pivotal-supplier"}, 1_000, 30),
        ({"firms": [{"name": "G", "hedged": 1}]}, 1_000, 30),
    ],
)
def test_the_pocket(changes, profit, price):
    (found,) = find_equilibria(load_scenario("pocket", changes), starts=0, optimum=False)
    assert (found.payoff["G"], found.monitor.price) == approx((profit, price), rel=1e-5)
    assert found.basis == ("search" if "market" in "".join(changes) else "proof")


def test_allaz_and_vila():
    scenario = load_scenario("allaz-vila")
    sold, bare = (
        measure_regret(one, actions={"A.offered": each, "B.offered": each})
        for one, each in ((scenario, 36), (scenario.with_overrides({"contracts": []}), 30))
    )
    assert (sold.certified, sold.basis, bare.certified) == (True, "proof", True)
    assert (sold.monitor.price, bare.monitor.price) == approx((28, 40))
    assert (sold.monitor.hhi, sold.monitor.residual_supply_index) == (
        bare.monitor.hhi,
        bare.monitor.residual_supply_index,
    )


@pytest.mark.slow
def test_a_wind_farm_that_has_sold_forward_commits_more():
    """On one bus, 30 MW add 0.05·30 to A's first-order condition. Its slopes are 0.6 in its own MW, and 0.3 in B's."""
    scenario = load_scenario("one-bus", {"contracts": [SOLD | {"seller": "A", "mw": 30}]})
    (found,) = find_equilibria(scenario, starts=0, optimum=False)
    assert found.actions == approx({"A": 550 / 9 + 10 / 3, "B": 400 / 9 - 5 / 3}, abs=0.02)


@pytest.mark.slow
def test_the_reference_games(shared):
    rows = json.loads((shared / "expected" / "fleets.json").read_text(encoding="utf-8"))
    rows = [row for row in rows if row["set"].keys() & {"firms.*.hedged", "market.mitigation"}]
    assert len(rows) == 2
    for row in rows:
        found = find_equilibria(load_scenario(row["scenario"], row["set"]), optimum=False)
        assert found.complete and len(found) == len(row["equilibria"])
        for ours, theirs in zip(found, row["equilibria"], strict=True):
            assert ours.actions == approx(theirs["actions"]) and ours.payoff == approx(theirs["payoff"], abs=0.01)
            assert ours.consumer_cost == approx(theirs["consumer_cost"], abs=0.01)
        for cost, ends in row["coarse_correlated"].items():
            assert found.coarse_correlated[cost] == approx(ends, rel=1e-4)
        assert {name: one.gain for name, one in found.unilateral.items()} == approx(row["unilateral_gain"], abs=0.01)


def test_a_table_with_hourly_megawatts_is_saved_whole(tmp_path):
    table = "Contract;Seller;Buyer;Bus;MW;Plant;Strike ($/MWh)\nshaped;G;;hub;;;35,5\nppa;;G;;;R;25\n"
    (tmp_path / "contracts.csv").write_text(table, encoding="utf-8")
    changes = {"contracts": str(tmp_path / "contracts.csv"), "market.mitigation.test": "conduct-impact"}
    changes |= {"series.contracts": series_file(tmp_path, "mw", shaped=range(-4, 20)), "market.mitigation.impact": None}
    scenario = load_scenario("pocket", changes)
    assert [(one.seller, one.buyer, one.mw, one.strike) for one in scenario.period(1, 1).contracts] == [
        ("G", None, -3, 35.5),
        ("R", "G", 0, 25),
    ]
    assert load_scenario(scenario.save(tmp_path / "saved")).fingerprint() == scenario.fingerprint()


def test_events_reach_contracts_and_a_contract_follows_its_plant():
    events = [
        {"day": 2, "contract": "sold", "in_service": True},
        {"day": 3, "contract": "*", "mw": 10, "strike": 50},
        {"day": 4, "generator": "G", "owner": "F"},
        {"day": 5, "firm": "F", "hedged": 0.5},
    ]
    changes = {"contracts": [SOLD | {"in_service": False}], "firms": [{"name": "F"}], "events": events}
    model = MarketModel(load_scenario("pocket", changes), rng=0)
    for _ in range(5):
        model.step()
    assert model.history.system.contracts_payment.tolist() == approx([0, 200, 200, 200, 200])
    rows = model.history.contracts[["day", "seller", "mw"]].values.tolist()
    assert rows == [[2, "G", 40], [3, "G", 10], [4, "F", 10], [5, "F", 10], [5, "F", 50]]


@pytest.mark.slow
def test_sweeps_reach_contracts():
    scenario = load_scenario("pocket", {"contracts": [SOLD]})
    table = sweep(scenario, {"contracts.sold.mw": [0, 100]}, ["best-response"], days=3, seeds=1, workers=1)
    assert table.final_commitment.tolist() == approx([1_000, 0], abs=0.01)


@pytest.mark.slow
def test_clear_and_a_report_say_who_was_mitigated(tmp_path, capsys):
    given = ["pocket", "--set", "market.mitigation=conduct-impact", "--set", f"contracts=[{json.dumps(METERED)}]"]
    assert main(["clear", *given, "--act", "G.markup=500", "--json"]) == 0
    cleared = json.loads(capsys.readouterr().out)
    assert cleared["day_ahead"]["mitigated"] == ["G"] and cleared["profits"]["G"] == approx(1_500)
    assert cleared["day_ahead"]["lowered"]["G"] == {"rule": "mitigation", "offered_price": 520, "allowed_price": 20}
    assert (cleared["contracts"]["sold"]["payment"], cleared["consumer_cost"]) == approx((500, 5_000))
    fixed = "strategy={name: fixed, commitment: 500}"
    assert main(["simulate", *given, "--set", fixed, "--days", "3", "--out", str(tmp_path)]) == 0
    assert load_run(tmp_path).contracts.payment.tolist() == approx([500] * 3)
    assert main(["report", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Offers were lowered in 3 of 3 hours" in page and "consumers paid $1,500.00 on contracts" in page
    assert "may overstate" not in page


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"contracts": [SOLD | {"seller": "H"}]}, "contracts.sold.seller: unknown seller 'H'"),
        ({"contracts": [SOLD | {"buyer": "town"}]}, "contracts.sold.buyer: unknown buyer 'town'"),
        ({"contracts": [SOLD | {"buyer": "G"}]}, "is the seller too"),
        ({"contracts": [SOLD | {"bus": "rim"}]}, "unknown bus 'rim'"),
        ({"contracts": [SOLD | {"mw": None}]}, "contracts.sold.mw: is missing"),
        ({"contracts": [METERED | {"plant": "X"}]}, "unknown plant 'X'"),
        ({"contracts": [METERED | {"mw": 5}]}, "contracts.sold.mw: cannot be used with `plant`"),
        ({"contracts": [METERED], "events": [{"day": 2, "contract": "sold", "mw": 1}]}, "has no `mw`"),
        ({"contracts": [{"name": "sold", "plant": "G"}]}, "contracts.sold.strike: is missing"),
        ({"firms": [{"name": "G", "hedged": 80}]}, "such as 0.8 for 80%"),
        ({"firms": [{"name": "G", "hedged": -1}]}, "must be at least 0"),
        ({"market.mitigation": "lerner"}, "market.mitigation.test: must be conduct-impact or pivotal-supplier"),
        ({"market.mitigation": {"conduct": 5}}, "market.mitigation.test: is missing"),
        ({"market.mitigation": True}, "must be a test's name"),
        ({"market.mitigation": {"test": "conduct-impact", "impact": -1}}, "mitigation.impact: must be at least 0"),
        ({"market.mitigation": {"test": "conduct-impact", "impct": 1}}, "is not a field; did you mean 'impact'"),
        ({"market.mitigation": {"test": "pivotal-supplier", "suppliers": 0}}, "suppliers: must be at least 1"),
        ({"market.value_of_lost_load": -5}, "must be at least 0"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ScenarioError) as caught:
        load_scenario("pocket", changes)
    assert message in str(caught.value)


def test_too_many_sets_of_suppliers_are_refused():
    units = [{"name": f"G{g}", "bus": "hub", "beta": 1, "min": 0, "max": 9, "markup": [0, 1]} for g in range(50)]
    with pytest.raises(ScenarioError, match="50 players make more than 10,000 sets"):
        load_scenario(
            "pocket", {"generators": units, "market.mitigation": {"test": "pivotal-supplier", "suppliers": 3}}
        )
