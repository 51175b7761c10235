"""What was stored stays good when a later release adds a column, a table or a field."""

import json
import shutil

import pandas as pd
import pyarrow as pa
import pytest
from places import DATA
from pydantic import create_model

from gridnash.agents.storage import history
from gridnash.analysis import load_run, simulate
from gridnash.analysis.experiments import runs
from gridnash.iso import InputError
from gridnash.scenarios import load_scenario
from gridnash.scenarios.loading import saving

STORED = DATA / "run-format-1"


@pytest.fixture
def grown(tmp_path, monkeypatch):
    """A stored run of 30 days, and a history that has since gained three columns and two tables, one of them unused."""
    take = history.History.take

    def take_more(self, day):
        if tables := take(self, day):
            days = tables["system"]["day"]
            tables["system"] = tables["system"].add_column(2, "fee", pa.array([2.5] * len(days)))
            tables["system"] = tables["system"].append_column("rule", pa.array(["new"] * len(days)).dictionary_encode())
            tables["system"] = tables["system"].append_column("no_default", days)
            tables["toys"] = pa.table({"day": days})
        return tables

    monkeypatch.setattr(history.History, "take", take_more)
    for module in (history, runs):
        monkeypatch.setattr(module, "TABLES", (*module.TABLES, "toys", "unused"))
    monkeypatch.setattr(history, "ADDED_COLUMNS", {"system": {"fee": 0.0, "rule": "old"}})
    return shutil.copytree(STORED, tmp_path / "run")


def test_an_old_run_opens_with_the_added_columns_and_exports_its_own_tables(grown):
    run = load_run(grown)
    then = pd.read_parquet(grown / "system" / "part-000001.parquet")
    pd.testing.assert_frame_equal(run.system, then.assign(fee=0.0, rule="old"))
    assert run.table("system", ["fee"], days=(2, 4))["fee"].tolist() == [0, 0, 0]
    assert run.toys.empty
    assert len(run.export_csv(grown / "csv")) == 5
    with pytest.raises(InputError, match="has no column 'fees'"):
        run.table("system", ["fees"])


def test_an_old_run_resumes_with_more_columns_and_tables(grown):
    scenario = load_run(grown).scenario
    for days in (32, 33):
        run = simulate(scenario, grown, days=days, resume=True)
    assert run.system["fee"].tolist() == [0] * 30 + [2.5] * 3
    assert run.system["rule"].tolist() == ["old"] * 30 + ["new"] * 3
    assert run.system["no_default"].isna().tolist() == [True] * 30 + [False] * 3
    assert (run.toys["day"].tolist(), run.unused.empty, run.info["format"]) == ([31, 32, 33], True, 1)
    exported = {path.stem: pd.read_csv(path) for path in run.export_csv(grown / "csv")}
    assert len(exported) == 6
    for name in ("fee", "load"):
        assert exported["system"][name].tolist() == pytest.approx(run.system[name].tolist())
    (grown / "toys" / "part-000002.parquet").unlink()
    with pytest.raises(InputError, match=r"cannot read .*part-000002"):
        load_run(grown).table("toys")


def test_overwriting_removes_only_the_tables_that_the_run_had(grown):
    scenario = load_run(grown).scenario
    simulate(scenario, grown, days=31, resume=True)
    (grown / "unused").write_text("the user's own")
    assert simulate(scenario, grown, days=2, overwrite=True).toys["day"].tolist() == [1, 2]
    assert [path.name for path in (grown / "toys").iterdir()] == ["part-000001.parquet"]
    assert (grown / "unused").read_text() == "the user's own"


def test_new_fields_at_their_defaults_leave_the_fingerprint_alone(monkeypatch):
    spec, pinned = load_scenario(STORED / "scenario")._spec, json.loads((STORED / "run.json").read_text())

    def widened(row):
        model = create_model("Wider", __base__=type(row), links=(tuple[str, ...], ()), loss=(float, 0.5))
        return model.model_construct(row.model_fields_set, **dict(row))

    rows = {key: tuple(map(widened, getattr(spec, key))) for key in ("buses", "lines", "generators", "producers")}
    sections = {key: widened(getattr(spec, key)) for key in ("header", "market", "uncertainty")}
    wider = type(spec)(**vars(spec) | rows | sections)
    content = saving._content

    def with_links(links):
        def more(*arguments):
            now = content(*arguments)
            return now | {"grid": now["grid"] | {"links": links}, "firms": []}

        monkeypatch.setattr(saving, "_content", more)
        return saving.fingerprint(wider)

    assert with_links([]) == pinned["scenario_fingerprint"] != with_links([{"name": "DC1"}])
