import numpy as np
import pytest

from gridnash.iso.errors import InputError
from gridnash.scenarios import ScenarioError, load_scenario

ROWS = [
    {"name": "b", "bus": 1, "mean": 60, "std": 9},
    {"name": "c", "bus": 1, "mean": 10, "std": 8},
    {"name": "a", "bus": 1, "mean": 45, "std": 12},
]


def scenario(rows=ROWS, overrides=(), **uncertainty):
    return load_scenario({"grid": {"buses": [{"id": 1}]}, "producers": rows, "uncertainty": uncertainty}, overrides)


def test_a_sample_has_the_given_moments():
    matrix = [[1, 0.5, -0.2], [0.5, 1, 0], [-0.2, 0, 1]]
    sample = scenario(correlation=matrix).period().sample(4096)
    assert sample.mean(axis=0) == pytest.approx([60, 10, 45], abs=0.01)
    assert sample.std(axis=0) == pytest.approx([9, 8, 12], abs=0.03)
    assert np.corrcoef(sample.T) == pytest.approx(np.array(matrix), abs=0.005)
    assert sample.min() < 0
    assert np.array_equal(sample, scenario(correlation={"b": {"c": 0.5, "a": -0.2}}).period().sample(4096))


def test_row_order_and_batch_size_change_nothing():
    forward, backward = (scenario(rows, correlation=0.4).period() for rows in (ROWS, ROWS[::-1]))
    assert np.array_equal(forward.sample(64, seed=3), backward.sample(64, seed=3)[:, ::-1])
    assert np.array_equal(forward.sample(64)[:16], forward.sample(16))
    assert not np.array_equal(forward.sample(16), forward.sample(16, seed=1))
    z = np.random.default_rng(0).normal(size=(50, 3))
    assert np.array_equal(forward.outputs(z), backward.outputs(z[:, ::-1])[:, ::-1])
    assert np.array_equal(forward.outputs(z), np.vstack([forward.outputs(row[None]) for row in z]))


def test_perfect_correlation_and_certainty():
    period = scenario(correlation=1).period()
    errors = (period.sample(32) - period.mean) / period.std
    assert np.ptp(errors, axis=1).max() < 1e-12 < errors.std()
    certain = scenario(overrides={"producers.*.std": 0}).period()
    assert (certain.sample(64).tolist(), certain.sample_is_exact(1)) == ([[60, 10, 45]], True)
    assert not period.sample_is_exact(2**20)
    with pytest.raises(InputError, match="between 1 and"):
        period.sample(2**20 + 1)


@pytest.mark.parametrize("distribution", ["normal", "beta"])
def test_expected_output_is_the_mean_of_bounded_outputs(distribution):
    period = scenario(overrides={"producers.*.capacity": 65}, distribution=distribution, correlation=0.3).period()
    sample = period.sample(8192)
    assert 0 <= sample.min() <= sample.max() <= 65
    assert sample.mean(axis=0) == pytest.approx(period.expected_output, abs=0.01)
    if distribution == "beta":
        assert sample.std(axis=0) == pytest.approx([9, 8, 12], abs=0.05)
    else:
        assert period.expected_output[0] < period.mean[0] - 1


def test_a_table_keeps_its_rows_together(tmp_path):
    (tmp_path / "past.csv").write_text("day,a,B,c\nMon,1,10,0.1\nTue,2,20,0.2\nWed,6,60,0.6\nThu,3,30,0.3\n")
    rows = [{"name": name, "bus": 1} for name in "bca"]
    loaded = scenario(rows, table=tmp_path / "past.csv")
    for copy in (loaded, load_scenario(loaded.save(tmp_path / "run"))):
        period = copy.period()
        assert period.sample(4).tolist() == [[10, 0.1, 1], [20, 0.2, 2], [60, 0.6, 6], [30, 0.3, 3]]
        assert (period.sample_is_exact(4), period.sample_is_exact(2), len(period.sample(2))) == (True, False, 2)
        assert period.mean == pytest.approx([30, 0.3, 3]) == period.expected_output
        drawn = period.outputs(np.random.default_rng(0).normal(size=(4000, 3)))
        assert np.array_equal(drawn[:, 0], 10 * drawn[:, 2])
        assert np.unique(drawn[:, 2], return_counts=True)[1] == pytest.approx([1000] * 4, rel=0.1)
        assert copy.fingerprint() == loaded.fingerprint()


@pytest.mark.parametrize(
    ("uncertainty", "words"),
    [
        ({"correlation": [[1, 0], [0, 1]]}, "3 × 3"),
        ({"correlation": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}, "symmetric"),
        ({"correlation": 1.5}, "between -1 and 1"),
        ({"correlation": {"a": {"d": 0.1}}}, "unknown producer"),
        ({"distribution": "beta"}, "needs a capacity"),
        ({"distribution": "table"}, "needs a file"),
    ],
)
def test_an_impossible_distribution_is_refused(uncertainty, words):
    with pytest.raises(ScenarioError, match=words):
        scenario(**uncertainty)
