"""Loading, faults, extends, overrides and saving."""

import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from places import ROOT

from gridnash.iso.errors import InputError
from gridnash.scenarios import ScenarioError, StrategySpec, load_scenario, presets, scenario_schema, write_template

CASE = ROOT / "tests/data/scenarios/four_bus.m"


def faults(source, overrides=()):
    with pytest.raises(ScenarioError) as caught:
        load_scenario(source, overrides)
    return {fault.field or fault.place: fault for fault in caught.value.faults}


def write(folder, text, name="scenario.yaml"):
    (folder / name).parent.mkdir(exist_ok=True)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def test_paper_gives_its_period():
    scenario = load_scenario("paper")
    period = scenario.period()
    assert period is scenario.period(10**6)
    assert (period.producers, period.producer_bus.tolist()) == (("W4", "W11"), [4, 11])
    assert (period.low.tolist(), period.high.tolist()) == ([35, 25], [140, 100])
    assert period.grid.limit[period.grid.lines.index("L19")] == 32
    assert period.offers[3][:5] == ("R5", 5, "rt", 0.24, 9.35)
    assert (period.price_cap, period.price_floor, scenario.notes) == (10_000, -1_000, ())
    with pytest.raises(ValueError, match="read-only"):
        period.mean[0] = 1
    with pytest.raises(AttributeError):
        scenario.name = "other"


@pytest.mark.parametrize("when", [(0, 0), (-1, 0), (1, 1), (1.5, 0)])
def test_a_period_out_of_range_is_bad_input(when):
    with pytest.raises(InputError):
        load_scenario("paper").period(*when)


@pytest.mark.parametrize("name", presets())
def test_presets_survive_saving_and_pickling(name, tmp_path):
    scenario = load_scenario(name)
    for copy in (load_scenario(scenario.save(tmp_path)), pickle.loads(pickle.dumps(scenario))):
        assert (copy.name, copy.fingerprint()) == (name, scenario.fingerprint())
        assert copy.period().offers == scenario.period().offers
        assert np.array_equal(copy.period().sample(16), scenario.period().sample(16))


def test_shared_scenarios_load_unchanged(shared):
    for name in (*presets(), "on-a-step", "grid118", "grid500", "grid2000"):
        scenario = load_scenario(
            shared / "scenarios" / (name if (shared / "scenarios" / name).is_dir() else f"{name}.yaml")
        )
        assert name not in presets() or scenario.fingerprint() == load_scenario(name).fingerprint()


def test_every_fault_is_reported_at_once_with_its_line(tmp_path):
    path = write(
        tmp_path,
        """format: 1
grid:
  buses: [{id: north, load: .nan}, {id: south}]
  lines:
    - {name: a, from: north, to: suoth, reactance: 0}
    - {name: a, from: north, to: south, reactance: 1, limit: 0}
generators:
  - {name: g, bus: north, alpha: -1, min: 5, max: 2}
  - {name: h, bus: north, curve: [[0, 0], [1, 9], [2, 10]], rt_beta: 3}
producers:
  - {name: A, bus: north, mean: 5, std: -1}
  - {name: B, bus: north, maen: 5}
  - {name: C, bus: north, mean: 5, std: 1, capacity: 4}
uncertainty: {correlation: -0.9}
markte: {}
events: [{day: 0, line: b, load: 3}]
""",
    )
    found = faults(path)
    expected = {
        "buses.north.load": (3, "must be a number"),
        "lines.a.to": (5, "did you mean 'south'"),
        "lines.a.reactance": (5, "zero"),
        "lines.a.name": (6, "duplicate"),
        "lines.a.limit": (6, "leave it out"),
        "generators.g.alpha": (8, "at least 0"),
        "generators.g.min": (8, "above max"),
        "generators.h.curve": (9, "convex"),
        "generators.h.rt_beta": (9, "curve"),
        "producers.A.std": (11, "at least 0"),
        "producers.B.maen": (12, "did you mean 'mean'"),
        "producers.B.mean": (12, "missing"),
        "producers.C.mean": (13, "capacity"),
        "uncertainty.correlation": (14, "positive semidefinite"),
        "markte": (15, "did you mean 'market'"),
        "events.1.day": (16, "at least 1"),
        "events.1.line": (16, "unknown line"),
        "events.1.load": (16, "does not apply"),
    }
    assert found.keys() == expected.keys()
    for field, (line, words) in expected.items():
        assert found[field][:2] == (str(path), f"line {line}")
        assert words in found[field].message
    error = ScenarioError(found.values())
    assert pickle.loads(pickle.dumps(error)).faults == error.faults


def test_names_stay_as_typed_and_numbers_may_be_spelt_any_way(tmp_path):
    text = "grid:\n  buses: [{id: NO, load: 1e3}, {id: 007, load: '010'}, {id: 7}, {id: 1e3}, {id: 'null'}, {id: <b>}]"
    scenario = load_scenario(write(tmp_path, text), {"name": "<b>"})
    for copy in (scenario, load_scenario(scenario.save(tmp_path / "saved"))):
        assert copy.period().grid.buses == ("NO", "007", "7", "1e3", "null", "<b>")
        assert copy.period().load[:2].tolist() == [1000, 10]
    assert "<b>" not in scenario._repr_html_()


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 30}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("format: 2\nanything: 1", "upgrade"),
        ("", "empty"),
        ("- 1", "must be a map"),
        ("extends: paper\nsplit: 1\nsplit: 2", "given twice"),
        ("extends: paper\n---\nsplit: 2", "second YAML document"),
        ("grid:\n\tbuses: []", "tabs"),
        ("# from a page\nextends:\xa0paper\nsplit: 2", "line 2 has a no-break space"),
        ("```yaml\nextends: paper\n```", "remove the ```"),
        ("name: \x8c", "save it as UTF-8"),
        ("grid: {buses: [{id: a, load: 43,4}]}", "decimals with a point"),
        ("name: !!python/name:os.getcwd x", "plain data"),
        ("a: " + "[" * 40 + "]" * 40, "nested deeper"),
        ("a: " + "[" * 100_000, "nest"),
        ("a: &a [*a]", "anchor"),
        (ALIASES, "limit of 1,000,000 values"),
        ("#" * (16 * 2**20 + 1), "larger than"),
        ("extends: paper\nuncertainty: {samples: 2000000}", "at most 1,048,576"),
        ("extends: scenario.yaml", "circle"),
        ("extends: papre", "did you mean 'paper'"),
        ("extends: paper\ngrid: {min_alpha: 1}", "only to `grid.matpower`"),
        ("extends: paper\nmarket: {price_cap: 5, price_floor: 6}", "below price_cap"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_cause(text, words, tmp_path):
    with pytest.raises(ScenarioError, match=words):
        load_scenario(write(tmp_path, text))


def test_an_unclosed_bracket_is_not_blamed_on_a_tab(tmp_path):
    with pytest.raises(ScenarioError, match="not valid YAML") as caught:
        load_scenario(write(tmp_path, "name: [a,\tb"))
    assert "tabs" not in caught.value.faults[0].message


def test_anchors_merge_keys_and_json(tmp_path):
    text = "extends: one-bus\nproducers:\n- &a {name: C, bus: hub, mean: 5, std: 1}\n- {<<: *a, name: D, std: 2}"
    assert load_scenario(write(tmp_path, text)).period().std.tolist() == [9, 8, 1, 2]
    path = write(tmp_path, json.dumps({"extends": "paper", "name": "𠮷"}, indent="\t"), "same.json")
    assert load_scenario(path).fingerprint() == load_scenario("paper").fingerprint()


def test_cancelling_reactances_are_a_fault():
    lines = [{"name": name, "from": 1, "to": 2, "reactance": x} for name, x in (("a", 0.1), ("b", -0.1))]
    assert "cancel" in faults({"grid": {"buses": [{"id": 1}, {"id": 2}], "lines": lines}})["grid.lines"].message


def test_extends_merges_rows_by_name(tmp_path):
    write(tmp_path, "name,bus,mean,std\nW.1,3,20,2\nW4,,,14\n", "base/more.csv")
    write(tmp_path, "extends: paper\nproducers: more.csv\nmarket: {price_cap: 900}", "base/base.yaml")
    scenario = load_scenario(write(tmp_path, "extends: base/base.yaml\nproducers: [{name: W11, remove: true}]"))
    assert [(row.name, row.mean, row.std) for row in scenario.producers] == [("W4", 70, 14), ("W.1", 20, 2)]
    assert (scenario.period().price_cap, scenario.period().low[0]) == (900, 35)
    (tmp_path / "base/more.csv").unlink()
    assert scenario.with_overrides(["producers.W.1.std=3"]).period().std.tolist() == [14, 3]
    assert load_scenario({"extends": "paper", "producers": []}).producers == ()


def test_an_inherited_matrix_is_not_applied_to_other_producers(tmp_path):
    base = write(tmp_path, "extends: one-bus\nuncertainty: {correlation: [[1, 0.9], [0.9, 1]]}")
    rows = [{"name": "A", "remove": True}, {"name": "C", "bus": "hub", "mean": 1, "std": 1}]
    assert "written for A, B" in faults({"extends": str(base), "producers": rows})["uncertainty.correlation"].message


def test_overrides_reach_every_field():
    paper = load_scenario("paper")
    changed = paper.with_overrides(
        [
            "producers.*.std=14",
            "grid.lines.L19.limit=null",
            "buses.4.load=1e2",
            "market.commitment_range=[0, 1]",
            "producers.V={bus: 3, mean: 0, min_commitment: -5, max_commitment: 5}",
            "generators.R12=null",
            "strategy=fixed",
            "strategy.commitment=70",
            "events=[{day: 3, bus: 4, load: 1}]",
            "events.1.day=5",
        ]
    ).with_overrides({"split": np.int64(3), "uncertainty.samples": 64})
    period = changed.period()
    assert (period.std.tolist(), period.low.tolist(), period.high.tolist()) == ([14, 14, 0], [0, 0, -5], [70, 50, 5])
    assert (period.grid.limit[18], period.load[4], len(period.offers)) == (np.inf, 100, 4)
    assert period.strategies[0] == StrategySpec("fixed", {"commitment": 70})
    assert (changed.regime_starts, period.split, changed.samples) == ((1, 5), 3, 64)
    assert paper.with_overrides({"name": "x"}).fingerprint() == paper.fingerprint() != changed.fingerprint()


def test_bad_overrides_are_all_named():
    found = faults("paper", ["producers.W44.std=1", "producers.W4.sdt=1", "split", "market.commitment_range.1=2"])
    assert "did you mean 'W4'" in found["producers.W44.std"].message
    assert "did you mean 'std'" in found["producers.W4.sdt"].message
    assert len(found) == 4


def test_a_strategy_file_is_carried_but_never_run(tmp_path):
    code = write(tmp_path, "raise SystemExit", "a/mine.py")
    path = write(tmp_path, "extends: paper\nstrategy: {name: 'mine.py:Mine', tag: '1e3', rate: 1e-3}", "a/s.yaml")
    scenario = load_scenario(path)
    assert scenario.period().strategies[0] == (f"{code}:Mine", {"tag": "1e3", "rate": 0.001})
    saved = load_scenario(scenario.save(tmp_path / "run"), allow_code=True)
    assert saved.period().strategies[0].name.startswith(str(tmp_path / "run"))
    assert (scenario.allow_code, saved.with_overrides(["split=2"]).allow_code) == (False, True)
    code.write_text("pass")
    assert saved.fingerprint() == scenario.fingerprint() != load_scenario(path).fingerprint()


def test_real_time_fields_of_other_generators_are_noted_and_dropped():
    scenario = load_scenario("paper", {"generators.G7.ramp": 3})
    assert scenario.period().offers[0].ramp == np.inf
    assert "ramp is ignored for G7" in scenario.notes[0]


@pytest.mark.parametrize("grid", [None, CASE])
def test_a_template_is_ready_to_run(grid, tmp_path):
    path = write_template(tmp_path / "new/s.yaml", grid=grid)
    period = load_scenario(path).period()
    for commitments in (period.low, period.high):
        assert period.build_market().clear_day_ahead(commitments).lmp.max() < 100
    uncommented = re.sub(r"^# (strategy|events|  -)", r"\1", path.read_text(), flags=re.M)
    assert load_scenario(write(path.parent, uncommented)).regime_starts == (1, 50, 81, 100)
    with pytest.raises(InputError, match="exists"):
        write_template(path)


def test_the_published_schema_is_current():
    assert json.loads((ROOT / "docs/scenario.schema.json").read_text(encoding="utf-8")) == scenario_schema()


@pytest.mark.parametrize("page", ["scenarios.md", "changes.md", "series.md", "files.md", "matpower.md"])
def test_the_scenarios_in_the_docs_load(page, tmp_path):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    write(tmp_path, CASE.read_text(), "case.m")
    for name, table in re.findall(r"`(\w+\.csv)`:\n\n```csv\n(.*?)```", text, re.S):
        write(tmp_path, table, name)
    hours = "".join(f"2024-06-01 {hour:02}:00,60,40\n" for hour in range(24))
    for name in ("forecast.csv", "actual.csv"):
        write(tmp_path, "time,A,B\n" + hours, name)
    write(tmp_path, "time,electricity,other\n" + hours, "a.csv")
    write(tmp_path, "time,other,B\n" + hours, "b.csv")
    long = "".join(hours.replace("\n", f",{area},day-ahead\n") for area in ("DK1", "DK2"))
    write(tmp_path, "HourDK,Onshore,Offshore,PriceArea,ForecastType\n" + long, "download.csv")
    examples = re.findall(r"```yaml\n(format: 1\n.*?)```", text, re.S)
    assert examples
    for example in examples:
        load_scenario(write(tmp_path, example)).period()


def test_loading_a_preset_imports_no_heavy_reader():
    code = "import sys, gridnash.scenarios as s; s.load_scenario('paper'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pandas", "openpyxl", "scipy.stats", "scipy.io"} & set(modules)
