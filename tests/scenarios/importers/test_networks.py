"""PyPSA and pandapower networks, against the answers of those tools. The scripts in tests/data/networks made both."""

import json
import re
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from gridnash.agents import MarketModel
from gridnash.cli.main import app
from gridnash.iso import InputError
from gridnash.scenarios import import_pandapower, import_pypsa, load_scenario

DATA = Path(__file__).resolve().parents[2] / "data" / "networks"
SHARED_NETWORKS = """dear-chain line-carrier-angle mixed-carrier name-total old-down-before old-shift pp-gen-none
pp-t3-star pp2-tap-impedance pw-uc removed-gen stale-opt three-hourly-store typical-day-weight uc-outage uc-pset
uc-pset-zero uc-quarter-hours uc-shed uc-spill voll-store weights-unequal wide-link"""


def imported(source, out, **options):
    notes = (import_pandapower if source.suffix == ".json" else import_pypsa)(source, out, **options)
    return load_scenario(out), "\n".join(notes)


def truthful(scenario, hours):
    periods = [scenario.period(1, hour) for hour in range(hours)]
    return [period.build_market().clear(period.mean, period.mean).day_ahead for period in periods]


def truthful_day(scenario):
    model = MarketModel(scenario, strategy="truthful", rng=1)
    model.step()
    return model.history


def assert_answer(scenario, source, weight=1):
    answer = json.loads((source.parent / "answers.json").read_text())[source.stem]
    hours, history = answer.get("snapshots", 1) * weight, truthful_day(scenario)
    assert history.system.da_cost[:hours].sum() == pytest.approx(answer["cost"], rel=1e-6)
    if not scenario.producers:
        assert history.system.system_cost[:hours].sum() == pytest.approx(answer["cost"], rel=1e-6)
    assert history.system.filter(like="_payment").sum(axis=1).abs().max() < 1e-4
    lmp = history.buses.pivot(index="hour", columns="bus", values="da_price")[:hours]
    for bus, prices in answer["lmp"].items():
        assert lmp[bus].to_numpy() == pytest.approx(np.repeat(prices, weight), abs=0.002), bus
    flows = dict(zip(history.lines.line, history.lines.da_flow, strict=True))
    for name, flow in answer.get("flow", {}).items():
        assert flows.get(name, 0) == pytest.approx(flow, abs=0.002)


def write(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)


def edited(tmp_path, name, file, old, new):
    """A copy of a PyPSA folder. With no `old`, the file is new."""
    folder = shutil.copytree(DATA / "pypsa" / name, tmp_path / name)
    text = (folder / file).read_text(encoding="utf-8") if old else ""
    assert old in text
    (folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")
    return folder


def edited_json(tmp_path, table, column, value):
    """A copy of pandapower's grid, with a cell of the table's first row set."""
    net = json.loads((DATA / "pandapower/grid.json").read_text())
    frame = json.loads(net["_object"][table]["_object"])
    if not frame["data"]:
        frame |= {"index": [0], "data": [[None] * len(frame["columns"])]}
    frame["data"][0][frame["columns"].index(column)] = value
    net["_object"][table] |= {"_object": json.dumps(frame), "_module": "no_such_module"}
    (tmp_path / "net.json").write_text(json.dumps(net))
    return tmp_path / "net.json"


@pytest.mark.parametrize(
    "name",
    [
        *(f"pypsa/{name}" for name in ("grid", "radial_links", "meshed_links", "solved", "steps")),
        *(f"pypsa/{name}" for name in ("stored", "committed", "simplified")),
        *(f"pypsa/{name}.nc" for name in ("grid", "steps")),
        *(f"pandapower/{name}.json" for name in ("grid", "steps", "dc_lines")),
        "pandapower2/taps.json",
    ],
)
def test_a_network_clears_as_in_its_own_tool(name, tmp_path):
    scenario, _ = imported(DATA / name, tmp_path)
    assert_answer(scenario, DATA / name, weight=3 if "radial" in name else 1)


@pytest.mark.slow
def test_scigrid_de_costs_what_it_does_in_pypsa(shared, tmp_path):
    folder, file = (imported(shared / "pypsa" / name, tmp_path / name)[0] for name in ("scigrid-de", "scigrid-de.nc"))
    assert file.counts() == folder.counts()
    assert file.period(1, 23).load == pytest.approx(folder.period(1, 23).load)
    expected, history = json.loads((shared / "expected/networks.json").read_text())["scigrid-de"], truthful_day(file)
    assert history.system.system_cost.sum() == pytest.approx(expected["cost"], rel=1e-6)
    prices = history.buses.da_price
    assert [prices.min(), prices.max()] == pytest.approx(expected["lowest_and_highest_lmp"], abs=0.02)


@pytest.mark.parametrize(
    ("name", "patterns"),
    [
        (
            "simplified",
            [
                r"total energy are left out \(1, 20 MW\): fuel",
                r"hourly marginal_cost of generators is replaced by its mean.*fuel \(10 to 40\)",
                r"hourly limits are replaced by their means.*ac \(0 to 0, and 10 to 20 MW\)",
                r"ramp limits of these links are left out \(1, 20 MW\)",
                r"co2 \(<= 1,000\)",
                r"fill 4 hours.* 20 more",
            ],
        ),
        ("stored", [r"Sector coupling.*tank \(H2\)", r"behind links.*\(2\): dam, tank", "lasts 2 for storage"]),
        ("committed", [r"from a start at a low output.*slow \(below 54 MW\)"]),
    ],
)
def test_simplifications_are_listed_with_their_sizes(name, patterns, tmp_path):
    _, notes = imported(DATA / "pypsa" / name, tmp_path)
    assert [pattern for pattern in patterns if not re.search(pattern, notes)] == []
    assert f"# - {notes[:40]}" in (tmp_path / "scenario.yaml").read_text()


def test_a_single_snapshot_has_no_hours_to_join(tmp_path):
    """The store gives its 8 MWh at a half, for $1, and the committable unit the other 6 MW, below its minimum."""
    write(
        tmp_path,
        buses="name\na",
        loads="name,bus,p_set\nd,a,10",
        generators="name,bus,p_nom,marginal_cost,committable,p_min_pu\ng,a,50,20,True,0.5",
        storage_units="name,bus,p_nom,marginal_cost,state_of_charge_initial,efficiency_dispatch\ns,a,9,1,8,0.5",
    )
    scenario, notes = imported(tmp_path, tmp_path / "out")
    assert truthful(scenario, 1)[0].cost == pytest.approx(4 + 120)
    assert re.search(r"No unit commitment.*\(1, 50 MW\)(.|\n)*single snapshot.*\(1, 4 MW\)", notes)


def test_storage_over_several_days_says_that_it_sees_one(tmp_path):
    write(
        tmp_path,
        buses="name,x,y\na,0,0\nb,0,0\nc,9.5,50",
        snapshots="snapshot,objective,stores\n1,24,24\n2,24,24",
        links="name,bus0,bus1,p_nom\nab,a,b,5\nbc,b,c,5",
        storage_units="name,bus,p_nom,max_hours,state_of_charge_initial\ns,a,9,2,8",
    )
    scenario, notes = imported(tmp_path, tmp_path / "out")
    assert (scenario.days, scenario.storage[0].initial, scenario.storage[0].final) == (2, 8, None)
    assert re.search(r"a day at a time.*\(1, 9 MW\): s \(18 MWh\)", notes)
    assert {(bus.x, bus.y) for bus in scenario.buses} == {(9.5, 50)}


def test_coordinates_and_times_are_kept(tmp_path):
    for name in ("pypsa/grid", "pypsa/grid.nc"):
        scenario, _ = imported(DATA / name, tmp_path, overwrite=True)
        assert (scenario.buses[3].id, scenario.buses[3].x, scenario.buses[3].y) == ("Süd", 8, 49)
        assert scenario.period(1, 5).time.startswith("2030-03-01T05:00")
    scenario, notes = imported(DATA / "pandapower/grid.json", tmp_path, overwrite=True)
    assert (scenario.buses[2].id, scenario.buses[2].x, scenario.buses[2].y) == ("20", 20, 6)
    assert re.search(r"cut off from every slack, are left out \(2\): 90, 91", notes)


def test_players_leave_the_truthful_market_as_it_was(tmp_path):
    source = DATA / "pypsa/grid"
    options = {"owners": {"Acme": ["GAS", "rid*"]}, "markup": {"gas": 20}, "withhold": {"coal": 0.25}}
    scenario, _ = imported(source, tmp_path, producers="wind", error=0.1, **options)
    assert_answer(scenario, source)
    assert [(row.name, row.capacity, row.owner) for row in scenario.producers] == [
        ("ridge", 300, "Acme"),
        ("coast", 120, None),
    ]
    period = scenario.period(1, 0)
    assert period.mean[0] == pytest.approx(300 * (0.5 + 0.4 * np.sin(0.3)))
    assert period.std == pytest.approx(0.1 * period.mean, rel=1e-3)
    coal, gas, chp = scenario.generators[:3]
    assert (coal.offered, coal.owner, gas.markup, chp.markup, chp.owner) == ((450, 600), None, (0, 20), (0, 20), "Acme")


def test_an_import_gives_firms_their_fleets_and_levers(tmp_path):
    (table := tmp_path / "firms.csv").write_text("name,plants,withheld\nBlack,coa?,0 0.5\nAcme,,0 0.2\n")
    options = {"owners": {"Acme": "gas"}, "multiplier": {"Acme": 2, "coal": 1.5}, "firms": table, "steps": 3}
    scenario, _ = imported(
        DATA / "pypsa/grid", tmp_path / "out", producers="wind", strategic_producers=False, **options
    )
    period = scenario.period()
    assert {lever.name: (lever.high, lever.steps, lever.fleet) for lever in period.levers} == {
        "coal.multiplier": (1.5, 3, None),
        "Black.withheld": (0.5, 3, ("coal",)),
        "Acme.multiplier": (2, 3, ("gas", "chp")),
        "Acme.withheld": (0.2, 3, ("gas", "chp")),
    }
    assert period.price_takers == {"ridge", "coast"}
    table.write_text("name,plants\nBlack,lignite\n")
    with pytest.raises(InputError, match=r"firms.csv.*'lignite' matches no plant"):
        imported(DATA / "pypsa/grid", tmp_path / "bad", firms=table)


def test_a_producer_can_still_be_curtailed(tmp_path):
    (tmp_path / "buses.csv").write_text("name\na")
    (tmp_path / "generators.csv").write_text("name,bus,p_nom,marginal_cost\nwind,a,100,2")
    (tmp_path / "loads.csv").write_text("name,bus,p_set\nd,a,60")
    cleared = truthful(imported(tmp_path, tmp_path / "out", producers="wind")[0], 1)[0]
    assert (cleared.lmp[0], cleared.cost, cleared.spill[0]) == pytest.approx((2, 120, 0))


def test_the_command_line(tmp_path):
    source, out = DATA / "pandapower/grid.json", tmp_path / "out"
    command = ["import", "pandapower", str(source), "--out", str(out), "--json"]
    options = "--producers WP --largest 1 --error 0.1 --owner Peaker=Acme --markup gas=9 --withhold gen_5=0.5"
    answer = json.loads(CliRunner().invoke(app, command + options.split()).stdout)
    scenario = load_scenario(answer["scenario"])
    assert_answer(scenario, source)
    assert [(row.name, row.mean, row.std) for row in scenario.producers] == [("sgen_1", 25, 2.5)]
    assert [(row.owner, row.markup, row.offered) for row in scenario.generators[1:3]] == [
        (None, (0, 9), (150, 300)),
        ("Acme", (0, 9), None),
    ]
    assert any("10%" in line for line in answer["simplifications"])
    assert CliRunner().invoke(app, [*command, "--overwrite", "--markup", "gas"]).exit_code == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"producers": "wnd"}, "did you mean 'wind'"),
        ({"producers": "coal"}, "coal cannot be one"),
        ({"producers": "wind", "error": 15}, "from 0 to 1"),
        ({"largest": 3}, "names none"),
        ({"withhold": {"gas": 30}}, "at most 1"),
        ({"owners": {"A": "gas", "B": "chp"}}, "chp is given to both A and B"),
        ({"owners": {"coal": "gas"}}, "the options.*clashes"),
    ],
)
def test_bad_choices_of_players(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        import_pypsa(DATA / "pypsa/grid", tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "file", "old", "new", "message"),
    [
        ("grid", "generators.csv", "600.0", "much", r"generators\.csv, line 2: p_nom: must be a number"),
        ("grid", "generators.csv", "chp,5", "gas,5", "line 4: name: duplicate"),
        ("grid", "loads.csv", "farm,5", "farm,6", "line 6: bus: unknown bus '6'"),
        ("grid", "lines.csv", "bundle 380.0", "bundle 380", "did you mean 'Al/St 240/40 4-bundle 380.0'"),
        ("grid", "loads-p_set.csv", "city", "citty", "citty: is not one of the loads"),
        ("grid", "loads-p_set.csv", "", ",town\n0,5", "has 1 rows, but there are 24 snapshots"),
        ("radial_links", "snapshots.csv", "", ",period,timestep\n0,2030,a\n1,2040,a", r"periods \(2030, 2040\)"),
        ("grid", "scenarios.csv", "", "scenario,weight\nwet,0.5\ndry,0.5", r"stochastic scenarios \(wet, dry\)"),
        ("radial_links", "links.csv", "", "name,bus0,bus1,bus2\nchp,a,b,c", "chp has more than two ends"),
        ("radial_links", "lines.csv", "", "name,bus0,bus1\n1,a,b\n2,b,a", "loop of branches with no impedance"),
        ("radial_links", "generators.csv", "", "name,bus,p_nom_extendable\nnew,a,True", "capacity expansion.*new"),
    ],
)
def test_pypsa_faults_name_their_place(name, file, old, new, message, tmp_path):
    with pytest.raises(InputError, match=message):
        import_pypsa(edited(tmp_path, name, file, old, new), tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        ("line", "to_bus", 8, "net.json, line 4: to_bus: there is no bus with the index 8"),
        ("line", "length_km", None, "line 4: length_km: is missing"),
        ("gen", "min_p_mw", 301, "gen 5: min_p_mw: is above max_p_mw"),
        ("poly_cost", "cp2_eur_per_mw2", -1, "concave"),
        ("ext_grid", "in_service", False, "no ext_grid"),
        ("tcsc", "in_service", True, "tcsc: cannot be modelled"),
    ],
)
def test_pandapower_faults_name_their_place(table, column, value, message, tmp_path):
    with pytest.raises(InputError, match=message):
        import_pandapower(edited_json(tmp_path, table, column, value), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_files_of_the_wrong_kind(tmp_path):
    (tmp_path / "cut.nc").write_bytes((DATA / "pypsa/grid.nc").read_bytes()[:3000])
    h5py.File(tmp_path / "weather.nc", "w").close()
    for read, source, message in (
        (import_pypsa, tmp_path / "cut.nc", "cannot be read as netCDF-4"),
        (import_pypsa, tmp_path / "weather.nc", "is not a PyPSA network"),
        (import_pypsa, tmp_path, "has no buses.csv"),
        (import_pypsa, tmp_path / "none", "no such file"),
        (import_pandapower, tmp_path / "net.p", "to_json"),
        (import_pandapower, DATA / "pypsa/answers.json", "is not a pandapower network"),
    ):
        with pytest.raises(InputError, match=message):
            read(source, tmp_path / "out")


def test_a_network_is_never_written_over(tmp_path):
    folder = shutil.copytree(DATA / "pypsa/steps", tmp_path / "steps")
    with pytest.raises(InputError, match="the network itself"):
        import_pypsa(folder, folder, overwrite=True)


def test_a_folder_that_a_spreadsheet_saved_again_gives_the_same_scenario(tmp_path):
    folder = shutil.copytree(DATA / "pypsa/stored", tmp_path / "stored")
    for path in folder.glob("*.csv"):
        text = re.sub(r"(?<=\d)\.(?=\d)", ",", path.read_text().replace(",", ";")).replace("True", "TRUE")
        path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    before, after = (
        imported(source, tmp_path / "out", overwrite=True)[0] for source in (DATA / "pypsa/stored", folder)
    )
    assert after.fingerprint() == before.fingerprint()


@pytest.mark.parametrize(
    ("first", "spelling", "start"),
    [
        ("2024-01-31", "%d.%m.%Y %H:%M", "2024-01-31"),
        ("2024-01-31", "%m/%d/%Y %I:%M %p", "2024-01-31"),
        ("2024-02-01 12:00", "%d/%m/%Y %H:%M", "2024-02-01T12"),  # month-first would jump a month at midnight
        ("2024-02-01", "%d/%m/%Y %H:%M", "2000-01-01"),
    ],
)
def test_snapshots_keep_the_dates_that_a_spreadsheet_spelt(tmp_path, first, spelling, start):
    folder = shutil.copytree(DATA / "pypsa/grid", tmp_path / "grid")
    times = (datetime.fromisoformat(first) + timedelta(hours=hour) for hour in range(24))
    write(folder, snapshots=",snapshot\n" + "".join(f"{at},{time:{spelling}}\n" for at, time in enumerate(times)))
    scenario, notes = imported(folder, tmp_path / "out")
    assert scenario.period().time.startswith(start)
    assert ("day-first or month-first" in notes) == (start == "2000-01-01")


@pytest.mark.parametrize("name", ["pypsa/grid", "pypsa/grid.nc", "pandapower/grid.json"])
def test_a_network_given_as_a_scenario_names_the_command(name):
    with pytest.raises(InputError, match=f"`gridnash import {name.split('/')[0]} .*grid.* --out DIR`"):
        load_scenario(DATA / name)


@pytest.mark.parametrize("name", SHARED_NETWORKS.split())
def test_a_shared_network_has_its_tools_cost_or_says_why_not(name, shared, tmp_path):
    right = json.loads((shared / "expected/imports.json").read_text())[name]
    scenario, notes = imported(shared / "networks" / (name + ".json" * name.startswith("pp")), tmp_path)
    cost = truthful_day(scenario).system.system_cost[: right["hours"]].sum()
    if name in ("three-hourly-store", "weights-unequal"):
        assert right["or_note_that_names"] and "Expect cost and prices to differ" in notes
    elif name == "typical-day-weight":
        assert (scenario.days, 7 * cost) == (1, pytest.approx(right["cost"]))
        assert right["or_note_that_names"] in notes
    else:
        assert cost == pytest.approx(right["cost"], abs=0.01)


def test_labels_with_tabs_and_line_breaks(tmp_path):
    scenario, _ = imported(DATA / "pandapower2/taps.json", tmp_path, markup={"old works": 5})
    assert (scenario.generators[1].markup, scenario.buses[0].area) == ((0, 5), "north shore")


def test_a_gen_whose_controllable_is_null_is_fixed(tmp_path):
    scenario, notes = imported(edited_json(tmp_path, "gen", "controllable", None), tmp_path / "out")
    assert (scenario.generators[1].name, scenario.generators[1].max) == ("gen_5", 0)
    assert re.search("controllable is null.*differ.*gen_5", notes)
