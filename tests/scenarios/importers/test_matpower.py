"""Each feature of a MATPOWER case, on a grid small enough to solve on paper."""

import json
import os
import random
import re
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
    path.write_text(text + extra, encoding="utf-8")
    return path


@pytest.fixture
def case(tmp_path):
    return lambda **changes: load_scenario(write_m(tmp_path / "small.m", **changes))


def clear(scenario):
    return scenario.build_market().clear_day_ahead([])


@pytest.mark.parametrize(("rating", "flow", "lmp"), [(0, 100, 10), ("NaN", 100, 10), (60, 60, 30)])
def test_a_rating_of_zero_or_nan_is_unlimited(case, rating, flow, lmp):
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
    ("statements", "loads"),
    [
        ("mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;", [0, 0.1]),
        ("[~, ~, ~, ~, ~, ~, P] = idx_bus; pf = 0.6; mpc.bus(:, P) = mpc.bus(:, P) * sin(acos(pf));", [0, 80]),
        ("mpc.bus(end, 3) = -2^2 + 2^3^2 * 2^-1 - 8/4/2;", [0, 27]),
        ("mpc.bus(1:2, PD) = [1 - 2, 3] .* [5 -7];", [-5, -21]),
        ("mpc.bus(:, PD) = 6./[2; 3] + [1 2]';", [4, 4]),
        ("mpc.bus(:, PD) /= 2 + 2;", [0, 25]),
        ("old = mpc.bus; mpc.bus(2, PD) = 1; mpc.bus(1, PD) = old(2, PD);", [100, 1]),
        ("on = 0;\nif on\nmpc = f(mpc);\nelseif 2\nmpc.bus(1, PD) = 7;\nelse\nmpc.bus(1, PD) = 8;\nend", [7, 100]),
        ("if 0, if 1, x = 1; else, mpc.bus(1, PD) = 8; end, else mpc.bus(1, PD) = 9; end", [9, 100]),
    ],
)
def test_arithmetic_after_the_tables_is_applied_with_a_note(case, statements, loads):
    scenario = case(extra="define_constants;\n" + statements)
    assert scenario.period().load == pytest.approx(loads)
    assert "was applied to mpc.bus" in scenario.notes[0]


def test_ohms_become_per_unit_and_cells_may_hold_formulas(case):
    ohms = "z = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);\nmpc.branch(:, 3:4) = mpc.branch(:, 3:4) / z;"
    scenario = case(base="50/3", extra=ohms, bus=[bus(1, "1 + 1"), bus(2, "sqrt( 16 )*(1 -3)")], branch=[branch(x=6)])
    assert scenario.lines[0].reactance == pytest.approx(6 * 50 / 3 / 230**2)
    assert scenario.period().load.tolist() == [2, -8]


@pytest.mark.parametrize(
    "statements",
    [
        "disp('mpc.bus = 1'); x = rand(3); mpc.bus(:, VM) = x(:, 1);",
        "for i = 1:2\nmpc.gen(i, [QMAX QMIN]) = 0;\nend",
        "mpc.gen(:, APF) = 1; mpc.gencost(find(x), STARTUP) = 0;",
        "if nargin > 0, error('no arguments'); end",
        "return\nmpc.baseMVA = 1;",
        "end\nfunction mpc = other\nmpc.baseMVA = 1;",
        "#{\nmpc.baseMVA = 1;\n#{\n#}\nmpc.baseMVA = 2;\n#}",
    ],
)
def test_statements_that_cannot_reach_the_data_change_nothing(case, statements):
    assert case(extra=statements).fingerprint() == case().fingerprint()


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("mpc = scale_load(2, mpc);", "'scale_load' is neither"),
        ("[mpc, x] = scale_load(2, mpc);", "scale_load"),
        ("k = rand(); mpc.bus(:, QD) = k; mpc.bus(:, PD) = mpc.bus(:, QD);", "'rand' is neither"),
        ("mpc.branch(mpc.branch(:, RATE_A) == 0, RATE_A) = 9;", "not plain arithmetic at '='"),
        ("mpc.bus(:, column) = 0;", "'column' is neither"),
        ("for i = 1:2, mpc.bus(i, PD) = 1; end", "a loop is not followed"),
        ("c = QD; while more(), mpc.bus(:, c) = 1; c = PD; end", "in a loop"),
        ("k = 1; if nargin, k = 2; end; mpc.baseMVA = k;", "under a condition"),
        ("if nargin, return; end; mpc.baseMVA = 1;", "under a condition"),
        ("if 1 mpc.baseMVA = 1; end", "may change the data"),
        ("mpc.bus(:, QD) = [];", "deleting"),
        ("mpc.bus(end + 1, QD) = 1;", "adding rows"),
        ("mpc.bus = [mpc.bus; mpc.bus];", "not joined"),
        ("mpc.bus(5) = 1;", "not a row and a column"),
        ("mpc.('bus') = 1;", "assigning to"),
        ("mpc.bus(:, PD) = [1 2 3];", "do not fit"),
        ("mpc.bus(:, 3:4) = mpc.bus(:, 3:4) * mpc.bus(:, 3:4);", "linear algebra"),
        ("mpc.branch(1, RATE_A) = sqrt(-1);", "not a real number"),
        ("k = 2; mpc.baseMVA = --k;", "not plain arithmetic at '--'"),
        ("load other.mat", "may change the data"),
        ("fix_units;", "may change the data"),
        ("x = evalc('mpc.baseMVA = 1');", "may change the data"),
        ("x = 1:1e5; y = x' + x;", "more arithmetic than the limit"),
    ],
)
def test_any_other_statement_that_can_reach_the_data_is_refused(case, statements, words):
    with pytest.raises(ScenarioError, match=f"small.m, line 19: .*{words}"):
        case(extra=statements)


@pytest.mark.parametrize("header", ["function [baseMVA, bus, gen, branch, areas, gencost] = old", ""])
def test_format_1_reads_as_format_2_and_its_flows_are_no_angle_limits(case, tmp_path, header):
    lines = write_m(tmp_path / "old.m", branch=[branch(angle=30)]).read_text().replace("mpc.", "").splitlines()
    (tmp_path / "old.m").write_text("\n".join([header, *lines[2:], "areas = [1 1];"]))
    scenario = load_scenario(tmp_path / "old.m")
    assert (scenario.fingerprint(), scenario.notes) == (case().fingerprint(), ())


def test_a_pypower_case_is_named_and_never_run(tmp_path):
    (tmp_path / "case9.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nppc = {{'baseMVA': 100}}")
    for source in (tmp_path / "case9.py", {"grid": {"matpower": tmp_path / "case9.py"}}):
        with pytest.raises(ScenarioError, match="is a PYPOWER case"):
            load_scenario(source)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("rating", "flows", "lmp"), [(0, [75, 75, 25], [10] * 3), (60, [60, 60, 20], [10, 10 / 3, 30])]
)
def test_a_branch_with_no_reactance_holds_its_buses_at_one_angle(case, rating, flows, lmp):
    """One more MW at bus 2 puts 1/4 MW against the full tie, so 1/3 MW can move from G2 to G1."""
    branches = [branch(1, 2), branch(2, 3, x=0, rating=rating), branch(1, 3, x=0.3)]
    scenario = case(bus=[bus(1), bus(2), bus(3, 100)], gen=[gen(1), gen(3)], branch=branches)
    assert (*clear(scenario).flow, *clear(scenario).lmp) == pytest.approx((*flows, *lmp), rel=1e-5)
    assert "no reactance" in scenario.notes[0]


def test_repeated_points_count_once(case):
    costs = [[1, 0, 0, 4, 0, 0, 50, 500, 50, 500, 200, 3500], [1, 0, 0, 3, 0, 7, 0, 7, 0, 7]]
    assert clear(case(gen=[gen(1), gen(2, most=0)], gencost=costs)).cost == pytest.approx(1507)
    with pytest.raises(ScenarioError, match="G2: one point gives no cost"):
        case(gencost=costs)


def test_a_curve_with_no_limits_goes_on_past_both_ends(case, tmp_path):
    costs = [[1, 0, 0, 2, 0, 0, 40, 400], poly(30, 0)]
    scenario = case(gen=[gen(1, most="Inf", least="-Inf"), gen(2)], gencost=costs)
    assert clear(scenario).dispatch == pytest.approx([100, 0])
    offer = load_scenario(scenario.with_overrides({"grid.ramp_share": 0.1}).save(tmp_path)).period().offers[0]
    assert (offer.min, offer.max, offer.ramp) == (-np.inf, np.inf, np.inf)


def test_ramp_share_lets_a_dispatchable_load_move(case):
    scenario = case(gen=[gen(1), gen(2, most=0, least=-40)]).with_overrides({"grid.ramp_share": 0.25})
    assert [offer.ramp for offer in scenario.period().offers] == [125, 10]


@pytest.mark.parametrize("name", ["format-1", "formula", "nan-rating", "repeated-points", "rescaled", "zero-reactance"])
def test_cases_as_other_tools_write_them(shared, name):
    expected = json.loads((shared / "expected/files.json").read_text())[f"case-{name}"]
    assert clear(load_scenario(shared / "files" / f"case-{name}")).cost == pytest.approx(expected["cost"])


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
        ({"branch": [branch(end=3)]}, "unknown bus '3'"),
        ({"bus": [bus(1), bus(2, "NaN")]}, r"mpc.bus\(2, PD\)"),
        ({"bus": [bus(1), bus(2, "peak")]}, "line 6: mpc.bus: 'peak' is neither"),
        ({"bus": [bus(1), bus(2)[:5]]}, "has 5 columns"),
        ({"bus": [bus(1), bus(2), bus(2)]}, "duplicate"),
        ({"base": "base()"}, "line 3: mpc.baseMVA: .*savecase"),
        ({"extra": "mpc.version = '3';"}, "only formats 1 and 2"),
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


@pytest.mark.filterwarnings("error")
def test_damaged_statements_load_or_are_refused(case):
    text = """[PQ, PV, REF, NONE, BUS_I] = idx_bus; k = [1 -2; 3/4, sqrt(2)]'; on = 1;
    if on, mpc.bus(:, [PD QD]) = mpc.bus(1:end, 3:4) .* k(1, 2)^-2; else mpc.baseMVA /= 2; end
    for i = 1:2, x = f(i); end
    mpc.gencost(2, :) = [1 0 0 3 0 0 5 9 5 9]; mpc.branch(1, BR_X) = 0; mpc.gen(2, PMAX) = Inf;"""
    rng, pieces, loaded = random.Random(0), re.findall(r"\w+|\W", text), 0
    words = [*pieces, "[]", "1e300", "1e11", "NaN", "-", "...\n", "#{\n", "function", "return", "é", "{", "}"]
    rounds = 5 * int(os.environ.get("GRIDNASH_FUZZ_ROUNDS", "100"))
    for _ in range(rounds):
        damaged = list(pieces)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(damaged))
            damaged[at : at + rng.randint(0, 2)] = [rng.choice(words)]
        try:
            assert np.isfinite(case(extra="".join(damaged)).period().load).all()
            loaded += 1
        except ScenarioError as error:
            assert all("small.m" in fault.file and fault.message for fault in error.faults)
    assert 0.05 < loaded / rounds < 0.95
