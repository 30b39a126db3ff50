import json

import pytest
import xarray as xr
from helpers import GRID, assert_within_mcse, cell, quiet

from sigmalab.harness import compare, load, table
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.processes import MA1, process


def test_cells_that_cannot_exist_are_nan_with_a_reason():
    estimators = [{"bm": {"batch_size": 60}}, "regenerative", {"quantile": {"p": 0.95}}]
    result = quiet(processes="ar1", estimators=estimators, n=[50, 200], reps=20, level=[0.5, 0.99])
    assert result["coverage"].notnull().squeeze().values.tolist() == [
        [[False, False], [True, True]],
        [[False, False], [False, False]],
        [[True, False], [True, True]],
    ]
    reasons = result["reason"].values[0, :, 0]
    assert ["120" in reasons[0], "regeneration" in reasons[1], "0.99" in reasons[2]] == [True] * 3
    assert not result["failures"].any()


def test_the_schema():
    result = quiet(**GRID, out="out", seed=2**100)
    xr.testing.assert_identical(result, load("out"))
    with xr.open_dataset("out/results.nc") as plain, xr.open_dataset("out/replications.nc") as replications:
        xr.testing.assert_equal(plain, result)
        assert replications["low"].dims == ("process", "estimator", "n", "level", "rep")
        assert replications["point"].shape == (2, 6, 2, 60)
    assert result["process"].values.tolist() == ["ar1(phi=0.9)", "mm1(rho=0.8)"]
    assert result["estimator"].values[1] == "obm(batches=20)"
    assert (result["phi"].values[0], result["batches"].values[1], result["estimator_name"].values[1]) == (
        0.9,
        20,
        "obm",
    )
    assert json.loads(result.attrs["config"])["seed"] == int(result.attrs["seed"]) == 2**100
    assert {"numpy", "sigmalab"} <= json.loads(result.attrs["versions"]).keys()
    for name in MEASURES.keys() - {"seconds"}:
        assert result[name].dims == result[f"{name}_mcse"].dims == result[f"{name}_exact"].dims


def test_compare_pairs_estimators_of_the_same_size():
    sizes = {"batches": [5, 10]}
    result = quiet(processes=MA1(0.5), estimators={"bm": sizes, "obm": sizes}, n=200, reps=4000, exact=True)
    paired = compare(result, "obm")
    assert paired["baseline"].values.tolist() == ["obm(batches=5)", "obm(batches=10)"] * 2
    values, alone = cell(paired, estimator="bm(batches=10)"), cell(result, estimator="bm(batches=10)")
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


def test_a_selection_of_one_label_keeps_its_names_and_options():
    result = quiet(processes=["ar1", "mm1"], estimators=["bm", "obm"], n=100, reps=20)
    one = result.sel(process="ar1(phi=0.9)", estimator="obm(batches=20)")
    where = {"process": "ar1", "estimator": "obm", "phi": 0.9, "batches": 20}
    assert table(one, where=where) == table(result, where=where)
