"""What earlier releases stored opens whole and grows."""

import json
import shutil

import h5py
import numpy as np
import pytest
import xarray as xr
from helpers import DATA, assert_same_numbers, quiet

from sigmalab.harness import compare, load, load_replications, table
from sigmalab.harness.compute.exact import ExactTask

BASE = {"processes": ["ar1"], "estimators": ["bm", "auto"], "n": [100], "reps": 5, "exact": True}

#: The estimator in the fixture of format 1 that still gives the same answers. The other, auto, has been corrected.
UNCORRECTED = {"estimator": "bm(batches=20)"}


def test_format_1_opens_whole():
    result = load(DATA / "format1")
    assert result.attrs["format_version"] == 1
    assert result["true_sigma2"].item() == pytest.approx(19)
    with load_replications(result) as stored:
        assert stored["sigma2"].mean("rep").values == pytest.approx(result["sigma2_mean"].values)
    assert "bm(batches=20)" in table(result, relative_to="auto")
    assert compare(result, "bm")["mse_ratio"].values[0, 0, 0] == 1
    # Its config still gives its numbers, so the streams have not moved.
    again = quiet(DATA / "format1" / "config.yaml")
    for name in ("sigma2_mean", "half_length", "coverage_exact"):
        np.testing.assert_allclose(again[name].sel(UNCORRECTED), result[name].sel(UNCORRECTED), rtol=1e-9)


def test_format_1_gets_the_later_measures_with_or_without_its_replications():
    old = load(DATA / "format1")
    new = quiet(DATA / "format1" / "config.yaml")
    assert old.keys() == new.keys()
    for name in (name for name in new.keys() - {"reason", "note"} if not name.endswith("_exact")):
        np.testing.assert_allclose(old.sel(UNCORRECTED)[name], new.sel(UNCORRECTED)[name], rtol=1e-9, err_msg=name)
    alone = load(shutil.copy(DATA / "format1" / "results.nc", "results.nc"))
    assert alone["relative_rmse"].equals(old["relative_rmse"])
    assert alone["miss_low"].isnull().all()
    with xr.open_dataset(DATA / "format1" / "results.nc") as plain:
        assert table(plain, "interval_score") == table(old, "interval_score")


def test_format_1_grows_and_its_checkpoints_resume(computed):
    shutil.copytree(DATA / "format1", "o")
    shutil.copytree(DATA / "format1_checkpoints", "o/checkpoints")  # replications 5 to 7
    with pytest.raises(ValueError, match=r"^the estimator auto changed"):
        quiet(**BASE | {"reps": 9}, out="o")
    assert quiet(**BASE | {"reps": 9}, out="o", refresh=True).attrs["reps"] == 9
    assert {rep for key, rep in computed if key.estimator != "auto"} == {8, "exact"}  # it has no exact critical values
    assert {rep for key, rep in computed if key.estimator == "auto"} == set(range(9))


def test_exact_values_that_an_old_result_lacks_are_added_as_it_grows(monkeypatch):
    """The first release had no exact batch size, and a process with a cold start has few other exact values."""
    study = BASE | {"processes": {"ar1": {"start": 10}}, "estimators": "bm", "n": [100, 200]}
    solve = ExactTask.__call__

    def without_batch_sizes(task):
        solved = solve(task)
        for theory in solved.cells.values():
            del theory["batch_size_used"]
        return solved

    with monkeypatch.context() as old:
        old.setattr(ExactTask, "__call__", without_batch_sizes)
        assert quiet(**study, out="o")["batch_size_used_exact"].isnull().all()
    grown = quiet(**study | {"reps": 8}, out="o")
    assert grown["batch_size_used_exact"].values.ravel().tolist() == [5, 10]
    assert_same_numbers(grown, quiet(**study | {"reps": 8}))


def assert_close_numbers(first, second):
    """Every measure and every replication, to the rounding that growing allows."""
    xr.testing.assert_allclose(first, second, rtol=1e-7, atol=1e-9)
    with load_replications(first) as one, load_replications(second) as other:
        xr.testing.assert_allclose(one, other, rtol=1e-7, atol=1e-9)


def test_format_2_opens_whole():
    stored = load(DATA / "format2")
    fresh = quiet(DATA / "format2" / "config.yaml")
    assert stored.attrs["format_version"] == 2
    assert stored["true_columns"].values.tolist() == [2, 1]
    assert stored.keys() == fresh.keys()
    fresh["sigma2_coverage_exact"][:] = np.nan  # which a stored result gains only as it grows
    assert_close_numbers(stored.reset_coords(drop=True), fresh.reset_coords(drop=True))
    assert "bm(batches=5, chains=2)" in table(stored, relative_to="auto")


def test_format_2_grows_to_equal_a_fresh_run(computed):
    shutil.copytree(DATA / "format2", "o")
    grown = quiet("o/config.yaml", reps=8, out="o")
    assert {rep for _, rep in computed} == {5, 6, 7, "exact"}  # it has no exact coverage of σ²
    assert_close_numbers(grown, quiet("o/config.yaml", reps=8))


def test_a_newer_format_gets_a_clear_message(cli):
    shutil.copytree(DATA / "format1", "o")
    with h5py.File("o/results.nc", "r+") as file:
        file.attrs["format_version"] = 3
        assert json.loads(file.attrs["config"])
    for words in ("table o", "plot o", "run o/config.yaml out=o"):
        done = cli(words)
        assert done.status == 2
        assert "upgrade sigmalab" in done.err


PLUGINS = DATA / "plugins"


def test_a_result_with_plug_ins_opens_whole_and_joins_todays():
    stored = load(PLUGINS)
    with xr.open_dataset(PLUGINS / "results.nc") as plain:
        xr.testing.assert_identical(stored, plain)
    assert "Short, b = 5" in table(stored, "coverage", format="markdown", relative_to="chunks(batch_size=10)")
    assert stored["relative_length"].sel(estimator="quantile(p=0.5)").isnull().all()
    new = quiet(PLUGINS / "config.yaml", plugins=PLUGINS / "mine.py", n=150)
    joined = compare([stored, new], "chunks(batch_size=10)")
    for role in ("process", "estimator"):
        assert joined[role].values.tolist() == stored[role].values.tolist()


def test_a_result_with_plug_ins_grows_to_equal_a_fresh_run(computed):
    shutil.copytree(PLUGINS, "o")
    grown = quiet("o/config.yaml", plugins="o/mine.py", reps=8, out="o")
    assert {rep for _, rep in computed} == {6, 7}
    xr.testing.assert_allclose(grown, quiet("o/config.yaml", plugins="o/mine.py", reps=8), rtol=1e-7, atol=1e-9)
