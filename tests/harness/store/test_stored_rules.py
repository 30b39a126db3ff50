"""Stopping rules as version 0.1.0 stored them: `stopping` by its second release, and `looked_ahead` by its first."""

import shutil

import numpy as np
import pytest
from helpers import DATA, quiet

from sigmalab.estimators.result import Flag
from sigmalab.harness import load, load_replications, table

pytestmark = pytest.mark.filterwarnings("ignore:relative=2 allows")


def test_they_open_with_their_totals_and_show_each_rule_at_its_own_level():
    old = load(DATA / "stopping")
    rules = old.isel(estimator=old["estimator_name"] == "stopping")
    assert np.allclose(rules["total_sample_size"], rules["sample_size"] + rules["warmup_cut"])
    assert old["total_sample_size"].sel(estimator="bm(batches=20)").values.ravel().tolist() == [3000, 100_000]
    assert table(old, "coverage", where={"level": 0.9}).count("stopping(") == 5
    assert not load_replications(old)["extra_draws"].any()


@pytest.mark.slow
def test_they_grow_with_the_same_labels_and_numbers(computed):
    shutil.copytree(DATA / "stopping", "old")
    grown = load_replications(quiet("old/config.yaml", out="old", reps=8)).load()
    assert {rep for _, rep in computed} == {6, 7}
    fresh = load_replications(quiet("old/config.yaml", out="fresh", reps=8)).load()
    assert grown["estimator"].values.tolist() == load(DATA / "stopping")["estimator"].values.tolist()
    for each in (grown, fresh):  # an end may lie near 0, where it magnifies the error of SciPy's t quantile
        each["below"], each["above"] = each["point"] - each["low"], each["high"] - each["point"]
    for name in ("point", "sigma2", "df", "sample_size", "warmup_cut", "extra_draws", "below", "above"):
        np.testing.assert_allclose(grown[name], fresh[name], rtol=1e-10)
    np.testing.assert_allclose(*(each["coverage_conditional"].sel(n=3000) for each in (grown, fresh)), atol=1e-10)
    assert set(np.unique(grown["flags"] - fresh["flags"])) == {0, -Flag.LARGE_CUT}


def test_a_cut_from_the_whole_budget_is_never_mixed_with_one_from_what_was_read():
    shutil.copytree(DATA / "looked_ahead", "old")
    with pytest.raises(ValueError, match="refresh=true"):
        quiet("old/config.yaml", out="old", reps=8)
    text = table(["old", quiet("old/config.yaml", out="new", seed=5)], "warmup_cut")
    assert text.count("stopping(") == 3
    assert text.count("warmup=mser5") == 2
