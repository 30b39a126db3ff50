import pytest
from helpers import assert_within_mcse, cell, quiet

from sigmalab.harness import compare
from sigmalab.processes import MA1, process


def test_compare_pairs_estimators_of_the_same_size():
    sizes = {"batches": [5, 10]}
    result = quiet(processes=MA1(0.5), estimators={"bm": sizes, "obm": sizes}, n=200, reps=4000, exact=True)
    paired = compare(result, "obm")
    assert paired["baseline"].values.tolist() == ["obm(batches=5)", "obm(batches=10)"] * 2
    values = cell(paired, estimator="bm(batches=10)")
    alone = cell(result, estimator="bm(batches=10)")
    for name in ("variance_ratio", "mse_ratio", "half_length_ratio", "coverage_difference"):
        assert_within_mcse(values, name, values[f"{name}_exact"])
    assert values["variance_ratio"] == pytest.approx(
        alone["variance"] / cell(result, estimator="obm(batches=10)")["variance"]
    )
    assert values["coverage_difference_mcse"] < alone["coverage_mcse"]
    assert cell(compare(result.sel(n=200), "obm(batches=5)"), estimator="obm(batches=5)")["mse_ratio"] == 1
    with pytest.raises(ValueError, match="Did you mean obm"):
        compare(result, "obn")


def test_compare_pairs_by_the_estimators_size_though_a_process_has_one():
    @process(mean=0, sigma2=1)
    def arrivals(n, rng, batch_size: int = 1, batches: int = 1):
        return rng.normal(size=n)

    sizes = {"batch_size": [5, 10]}
    result = quiet(processes=arrivals, estimators={"bm": sizes, "obm": sizes}, n=100, reps=20)
    assert compare(result, "bm")["baseline"].values.tolist() == ["bm(batch_size=5)", "bm(batch_size=10)"] * 2
