import json

import xarray as xr
from helpers import GRID, quiet

from sigmalab.harness import load, table
from sigmalab.harness.compute.measures import MEASURES


def test_cells_that_cannot_exist_are_nan_with_a_reason():
    estimators = [{"bm": {"batch_size": 60}}, "regenerative", {"quantile": {"p": 0.95}}]
    result = quiet(processes="ar1", estimators=estimators, n=[50, 200], reps=20, level=[0.5, 0.99])
    assert result["coverage"].notnull().squeeze().values.tolist() == [
        [[False, False], [True, True]],
        [[False, False], [False, False]],
        [[True, False], [True, True]],
    ]
    of_bm, of_regenerative, of_quantile = result["reason"].sel(n=50).values.ravel()
    assert "120" in of_bm
    assert "regeneration" in of_regenerative
    assert "0.99" in of_quantile
    assert not result["failures"].any()


def test_the_schema():
    result = quiet(**GRID, out="out", seed=2**100)
    xr.testing.assert_identical(result, load("out"))
    with xr.open_dataset("out/results.nc") as plain, xr.open_dataset("out/replications.nc") as replications:
        xr.testing.assert_equal(plain, result)
        assert replications["low"].dims == ("process", "estimator", "n", "level", "rep")
        assert replications["point"].shape == (2, 6, 2, 60)
    assert result["process"].values.tolist() == ["ar1(phi=0.9)", "mm1(rho=0.8)"]
    one = result.sel(process="ar1(phi=0.9)", estimator="obm(batches=20)")
    assert one["phi"] == 0.9
    assert one["batches"] == 20
    assert one["estimator_name"] == "obm"
    assert json.loads(result.attrs["config"])["seed"] == int(result.attrs["seed"]) == 2**100
    assert {"numpy", "sigmalab"} <= json.loads(result.attrs["versions"]).keys()
    for name in MEASURES.keys() - {"seconds"}:
        assert result[name].dims == result[f"{name}_mcse"].dims == result[f"{name}_exact"].dims


def test_a_selection_of_one_label_keeps_its_names_and_options():
    result = quiet(processes=["ar1", "mm1"], estimators=["bm", "obm"], n=100, reps=20)
    one = result.sel(process="ar1(phi=0.9)", estimator="obm(batches=20)")
    where = {"process": "ar1", "estimator": "obm", "phi": 0.9, "batches": 20}
    assert table(one, where=where) == table(result, where=where)
