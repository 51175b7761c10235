"""Each feature of a MATPOWER case, on a grid small enough to solve on paper."""

import json
import struct
import zlib

import numpy as np
import pytest
from places import DATA
from scipy.io import savemat

from gridnash.scenarios import ScenarioError, load_scenario

CASE = DATA / "scenarios/four_bus.m"


def bus(number, load=0, kind=1, shunt=0):
    return [number, kind, load, 0, shunt, 0, 1, 1, 0, 230, 1, 1.1, 0.9]


def gen(at, most=500, least=0, status=1):
    return [at, 0, 0, 0, 0, 1, 100, status, most, least]


def branch(start=1, end=2, x=0.1, rating=0, tap=0, shift=0, status=1, angle=360):
    return [start, end, 0.01, x, 0, rating, 0, 0, tap, shift, status, -angle, angle]


def poly(*coefficients):
    return [2, 0, 0, len(coefficients), *coefficients] + [0] * (6 - len(coefficients))


TWO_BUS = {
    "bus": [bus(1), bus(2, 100)],
    "gen": [gen(1), gen(2)],
    "branch": [branch()],
    "gencost": [poly(10, 0), poly(30, 0)],
}


def write_m(path, extra="", base=100, **changes):
    text = f"function mpc = small\nmpc.version = '2';\nmpc.baseMVA = {base};\n"
    for name, rows in (TWO_BUS | changes).items():
        text += f"mpc.{name} = [\n" + "".join("\t".join(map(str, row)) + ";\n" for row in rows) + "];\n"
    path.write_text(text + extra)
    return path


@pytest.fixture
def case(tmp_path):
    return lambda **changes: load_scenario(write_m(tmp_path / "small.m", **changes))


def clear(scenario):
    return scenario.build_market().clear_day_ahead([])


@pytest.mark.parametrize(("rating", "flow", "lmp"), [(0, 100, 10), (60, 60, 30)])
def test_a_rating_of_zero_is_unlimited(case, rating, flow, lmp):
    result = clear(case(branch=[branch(rating=rating)]))
    assert (result.flow[0], result.lmp[1]) == pytest.approx((flow, lmp))


@pytest.mark.parametrize(
    ("second", "flows"),
    [
        (branch(start=2, end=1), [50, -50]),
        (branch(tap=1.5), [60, 40]),
        (branch(x=-0.3), [150, -50]),
        (branch(status=0, rating=1), [100, 0]),
    ],
    ids=["parallel", "tap", "negative reactance", "out of service"],
)
def test_parallel_branches_share_the_flow(case, second, flows):
    assert clear(case(branch=[branch(), second])).flow == pytest.approx(flows)


@pytest.mark.parametrize("base", [100, 10])
def test_a_phase_shifter_pushes_power_around_the_loop(case, base):
    loop = base * np.radians(3) / (0.1 + 0.3)
    flow = clear(case(base=base, branch=[branch(), branch(x=0.2, tap=1.5, shift=3)])).flow
    assert flow == pytest.approx([75 + loop, 25 - loop])


def test_shunts_and_negative_loads_count(case):
    scenario = case(bus=[bus(1, -20), bus(2, 100, shunt=5)])
    assert clear(scenario).dispatch == pytest.approx([85, 0])
    doubled = scenario.with_overrides({"events": [{"day": 1, "bus": "*", "load_scale": 2}]})
    assert doubled.period().load.tolist() == [-40, 205]


def test_a_generator_out_of_service_costs_nothing_and_keeps_its_name(case):
    costs = [poly(1, 0, 0, 0), poly(10, 99), poly(30, 0)]
    scenario = case(gen=[gen(1, status=0), gen(1, least=50, status=0), gen(2)], gencost=costs)
    assert [row.name for row in scenario.generators] == ["G2", "G3"]
    assert clear(scenario).cost == pytest.approx(3000)
    assert "left out: G1" in scenario.notes[0]


def test_isolated_buses_islands_and_gaps_in_the_numbers(case):
    scenario = case(
        bus=[bus(1), bus(2, 100), bus(70, 999, kind=4), bus(900, 10)],
        gen=[gen(70), gen(1), gen(900)],
        branch=[branch(2, 70), branch()],
        gencost=[poly(1, 0), poly(10, 0), poly(30, 0)],
    )
    assert (scenario.period().grid.buses, scenario.period().grid.lines) == (("1", "2", "900"), ("L2",))
    assert clear(scenario).lmp == pytest.approx([10, 10, 30])
    assert "isolated buses" in scenario.notes[0]


@pytest.mark.parametrize(
    ("cost", "total", "lmp"),
    [
        (poly(10, 7), 1007, 10),
        (poly(0.05, 10, 7), 1507, 20),
        (poly(0, 0.05, 10, 7), 1507, 20),
        (poly(7), 7, 0),
        ([1, 0, 0, 3, 0, 5, 40, 405, 80, 1205], 1605, 20),
        ([1, 0, 0, 3, 0, 0, 33.33333, 333.33334, 200, 2000], 1000, 10),
    ],
    ids=["linear", "quadratic", "leading zero", "constant", "curve past its end", "rounded curve"],
)
def test_costs(case, cost, total, lmp):
    result = clear(case(gencost=[cost, poly(30, 0)]))
    assert (result.cost, result.lmp[1]) == pytest.approx((total, lmp), rel=1e-6, abs=1e-9)


def test_minimums_and_dispatchable_loads(case):
    gens, costs = [gen(1), gen(2, least=20), gen(2, most=0, least=-40)], [poly(10, 0), poly(30, 0), poly(25, 0)]
    result = clear(case(gen=gens, gencost=costs))
    assert result.dispatch == pytest.approx([120, 20, -40])
    assert result.cost == pytest.approx(1200 + 600 - 1000)


def test_flat_offers_clear_the_same_every_time(case):
    scenario = case(gencost=[poly(10, 0), poly(10, 0)]).with_overrides({"producers.W": {"bus": 2, "mean": 9}})
    used = scenario.build_market()
    used.clear_day_ahead([-700])
    assert np.array_equal(used.clear_day_ahead([9]).dispatch, scenario.build_market().clear_day_ahead([9]).dispatch)


def test_what_is_left_out_is_reported(case, tmp_path):
    costs = [poly(10, 0), poly(30, 0), poly(1, 1, 1, 1), poly(99, 0)]
    scenario = case(branch=[branch(angle=30)], gencost=costs, dcline=[[1, 2, 1]], extra="mpc.if.lims = [1 2 3];")
    for words in ("angle limits", "reactive", "DC lines", "mpc.if"):
        assert words in scenario.notes[0]
    assert clear(scenario).cost == pytest.approx(1000)
    assert load_scenario(scenario.save(tmp_path / "run")).notes == scenario.notes


@pytest.mark.parametrize(
    "statement",
    ["mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", "mpc = scale_load(2, mpc);", "if 0\nmpc.baseMVA = 1;\nend"],
)
def test_a_statement_is_never_run_and_never_silent(case, statement):
    scenario = case(extra="define_constants;\n" + statement)
    assert scenario.notes[0].startswith("WARNING")
    assert "line 20" in scenario.notes[0]
    assert scenario.fingerprint() == case().fingerprint()


def test_matlab_spellings(tmp_path):
    text = CASE.read_text().replace("mpc", "s").replace("\t80.5\t", ", 8.05D1, ... it's more\n").replace("0.9;", "0.9")
    text = text.replace("230", "400/sqrt(3)") + "%{\ns.baseMVA = 1;\n%}\ns.bus_name = {'50% ]'; 'it''s'}; % é\nend\n"
    (tmp_path / "other.m").write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    scenario = load_scenario(tmp_path / "other.m")
    assert (scenario.fingerprint(), scenario.notes) == (load_scenario(CASE).fingerprint(), ())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"gencost": [poly(1, 0, 0, 0), poly(1, 0)]}, "line 16: .*cubic"),
        ({"gencost": [poly(-1, 0, 0), poly(1, 0)]}, "line 16: generators.G1.alpha"),
        ({"gencost": [[1, 0, 0, 3, 0, 0, 1, 9, 2, 10], poly(1, 0)]}, "convex"),
        ({"gencost": [poly(1, 0)]}, "a row for each"),
        ({"branch": [branch(x=0)]}, "line 13: lines.L1.reactance"),
        ({"branch": [branch(end=3)]}, "unknown bus '3'"),
        ({"bus": [bus(1), bus(2, "NaN")]}, r"mpc.bus\(2, PD\)"),
        ({"bus": [bus(1, "1 + 1"), bus(2, "2 + 2")]}, "expressions are not run"),
        ({"bus": [bus(1), bus(2)[:5]]}, "has 5 columns"),
        ({"bus": [bus(1), bus(2), bus(2)]}, "duplicate"),
        ({"base": "50/3"}, "is computed"),
        ({"extra": "mpc.version = '1';"}, "only format 2"),
        ({"extra": "mpc.areas = [1 2"}, "cut short"),
    ],
)
def test_a_case_that_cannot_be_read_rightly_is_refused(case, changes, words):
    with pytest.raises(ScenarioError, match=words):
        case(**changes)


def test_min_alpha_and_ramp_share_give_way_to_the_users_values(tmp_path):
    scenario = load_scenario(CASE, {"grid.min_alpha": 0.5, "grid.ramp_share": 0.1})
    assert [(offer.alpha, offer.ramp) for offer in scenario.period().offers] == [(0.5, 30), (0, 20)]
    assert scenario.with_overrides({"grid.min_alpha": 0.01}).period().offers[0].alpha == 0.04
    own = scenario.with_overrides(["generators.G1.alpha=0.1", "generators.G1.ramp=1", "lines.L2.limit=9"]).period()
    assert (own.offers[0].alpha, own.offers[0].ramp, own.grid.limit[1]) == (0.1, 1, 9)
    assert load_scenario(scenario.save(tmp_path)).period().offers == scenario.period().offers
    assert len(scenario.with_overrides({"grid.matpower": write_m(tmp_path / "small.m")}).buses) == 2


def test_a_mat_file_equals_its_m_file(case, tmp_path):
    matrices = {"branch": [branch(tap=1.1, shift=2, rating=50)], "dcline": [[1, 2, 1]]}
    savemat(
        tmp_path / "small.mat", {"mpc": {"version": "2", "baseMVA": 100, **TWO_BUS, **matrices}}, do_compression=True
    )
    scenario = load_scenario(tmp_path / "small.mat")
    assert scenario.fingerprint() == case(**matrices).fingerprint()
    assert "DC lines" in scenario.notes[0]


def test_damaged_and_oversized_mat_files_are_refused(tmp_path):
    path = tmp_path / "bad.mat"
    savemat(path, {"mpc": TWO_BUS})
    whole, packed = path.read_bytes(), zlib.compress(bytes(101 * 2**20), 1)
    oversized = whole[:128] + struct.pack("<II", 15, len(packed)) + packed
    for data, words in [(whole[:300], "damaged"), (b"MATLAB 7.3" + whole[10:], "-v7"), (oversized, "limit of 100 MB")]:
        path.write_bytes(data)
        with pytest.raises(ScenarioError, match=words):
            load_scenario(path)


def test_public_cases_give_matpowers_costs_and_prices(shared):
    for name, expected in json.loads((shared / "expected/matpower.json").read_text()).items():
        scenario = load_scenario(shared / "cases" / f"{name}.m")
        result = clear(scenario)
        lmp = dict(zip(scenario.period().grid.buses, result.lmp, strict=True))
        assert result.cost == pytest.approx(expected["cost"], rel=1e-6), name
        assert {bus: lmp[bus] for bus in expected["lmp"]} == pytest.approx(expected["lmp"], abs=0.01), name
