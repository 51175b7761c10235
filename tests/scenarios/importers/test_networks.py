"""PyPSA and pandapower networks, against the answers of those tools. The scripts in tests/data/networks made both."""

import json
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from typer.testing import CliRunner

from gridnash.cli.main import app
from gridnash.iso import InputError
from gridnash.scenarios import import_pandapower, import_pypsa, load_scenario

DATA = Path(__file__).resolve().parents[2] / "data" / "networks"


def imported(source, out, **options):
    notes = (import_pandapower if source.suffix == ".json" else import_pypsa)(source, out, **options)
    return load_scenario(out), "\n".join(notes)


def truthful(scenario, hours):
    periods = [scenario.period(1, hour) for hour in range(hours)]
    return [period.build_market().clear(period.mean, period.mean).day_ahead for period in periods]


def assert_answer(scenario, source, weight=1):
    answer = json.loads((source.parent / "answers.json").read_text())[source.stem]
    lmp = np.repeat(np.array(list(answer["lmp"].values())).T, weight, axis=0)
    cleared, buses = truthful(scenario, len(lmp)), [bus.id for bus in scenario.buses]
    assert [bus for bus in buses if not bus.startswith(("trafo3w", "tank"))] == list(answer["lmp"])
    assert sum(hour.cost + hour.grid.cost_of(hour.flow) for hour in cleared) == pytest.approx(answer["cost"], rel=1e-6)
    assert np.array([hour.lmp[: lmp.shape[1]] for hour in cleared]) == pytest.approx(lmp, abs=0.002)
    flows = dict(zip(cleared[0].grid.branches.names, cleared[0].flow, strict=True))
    for name, flow in answer.get("flow", {}).items():
        assert flows.get(name, 0) == pytest.approx(flow, abs=0.002)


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
        *(f"pypsa/{name}" for name in ("grid", "radial_links", "meshed_links", "solved", "steps", "joined")),
        *(f"pypsa/{name}.nc" for name in ("grid", "steps", "joined")),
        *(f"pandapower/{name}.json" for name in ("grid", "steps", "dc_lines")),
    ],
)
def test_a_network_clears_as_in_its_own_tool(name, tmp_path):
    scenario, _ = imported(DATA / name, tmp_path)
    assert_answer(scenario, DATA / name, weight=3 if "radial" in name else 1)


@pytest.mark.parametrize("name", ["joined", "joined.nc"])
def test_what_is_left_out_is_listed_with_its_size(name, tmp_path):
    _, notes = imported(DATA / "pypsa" / name, tmp_path)
    for pattern in (
        r"storage units that hold 100 MWh are left out \(1, 25 MW\): dam",
        r"stores that hold 700 MWh",
        r"Sector coupling.*tank \(H2\)",
        r"No unit commitment.*\(1, 80 MW\): coal",
        r"No ramp limits.*\(1, 90 MW\): slow",
        r"total energy.*slow",
        r"hourly marginal_cost of generators is replaced by its mean.*fuel \(10 to 40\)",
        r"co2 \(<= 1,000\)",
        r"fill 4 hours.* 20 more",
    ):
        assert re.search(pattern, notes)
    assert "# - No unit commitment" in (tmp_path / "scenario.yaml").read_text()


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
        ({"owners": {"coal": "gas"}}, "grid, once imported.*clashes"),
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
    folder = shutil.copytree(DATA / "pypsa/joined", tmp_path / "joined")
    for path in folder.glob("*.csv"):
        text = re.sub(r"(?<=\d)\.(?=\d)", ",", path.read_text().replace(",", ";")).replace("True", "TRUE")
        path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    before, after = (
        imported(source, tmp_path / "out", overwrite=True)[0] for source in (DATA / "pypsa/joined", folder)
    )
    assert after.fingerprint() == before.fingerprint()


@pytest.mark.parametrize("name", ["pypsa/grid", "pypsa/grid.nc", "pandapower/grid.json"])
def test_a_network_given_as_a_scenario_names_the_command(name):
    with pytest.raises(InputError, match=f"`gridnash import {name.split('/')[0]} .*grid.* --out DIR`"):
        load_scenario(DATA / name)
