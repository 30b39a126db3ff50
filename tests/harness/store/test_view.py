"""A result knows its methods and its replications, whatever has been selected from it."""

import gc
import pickle
import shutil
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from drawn import legend
from helpers import DATA, quiet
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.conf.common.labels import Label
from sigmalab.estimators import Estimator, Stopping, estimator
from sigmalab.estimators.result import Fit
from sigmalab.harness import best, compare, load, load_replications, plot, rank, table
from sigmalab.harness.compute import measures
from sigmalab.harness.store.view import View
from sigmalab.processes import AR1, process


def paper(result, **keys):
    return table(result, "coverage", format="markdown", **keys)


def test_a_classs_display_name_is_shown_though_the_class_is_gone():
    @dataclass(frozen=True)
    class Mine(Estimator):
        name = "mine"
        display_name = "My method"

        def fit(self, paths):
            return Fit(paths.mean, paths.x.var(axis=1), 9, paths.n)

    @dataclass(frozen=True)
    class Named(AR1):
        name = "named"
        display_name = "Tide"

    @dataclass(frozen=True)
    class Unnamed(AR1):
        name = "unnamed"

    estimators = [Mine, "bm", Stopping(Mine(), half_width=0.5)]
    quiet(process=[Named, Unnamed], estimator=estimators, n=[100, 200], reps=25, out="o")
    del Estimator.registry["mine"]
    text = paper("o")
    for words in ("| My method |", "Sequential My method", "Tide, φ = 0.9", "unnamed, φ = 0.9"):
        assert words in text
    assert "AR(1)" not in text
    assert "My method" in legend(plot("o"))
    assert "My method" in table(rank("o"), format="markdown")
    assert "against My method" in paper("o", relative_to="mine")


def test_a_users_own_option_is_not_given_the_meaning_of_ours():
    @process(mean=0)
    def model(n, rng, warmup: float = 0.1, rho: float = 0.5):
        return rng.normal(size=n)

    @estimator
    def mine(x):
        return x.var(), 9

    result = quiet(process={"model": {"warmup": [0.1, 0.2]}}, estimator=mine(warmup=0.3), n=50, reps=5)
    assert "model, ρ = 0.5**\n\n| Estimator | warmup = 0.1 | warmup = 0.2 |" in paper(result)
    assert "mine, first 30% cut" in paper(result)
    assert "% cut" not in paper(result, rows="warmup").replace("first 30% cut", "")
    assert plot(result, x="warmup").axes[0].get_xlabel() == "Warmup"
    assert "draws, warmup = 0.1" in paper(DATA / "plugins")


def test_a_key_or_a_plug_in_with_a_built_in_name_is_not_called_by_its_paper_name():
    with pytest.warns(UserWarning, match="built-in"):

        @estimator
        def cvm(x):
            return x.var(), 9

    text = paper(quiet(process="iid", estimator={"cvm": None, "bm": {"method": "obm"}}, n=50, reps=2))
    assert "CvM" not in text
    assert "NBM" not in text


@pytest.fixture(scope="module")
def swept():
    sizes = {"bm": {"batch_size": [5, 6, 40]}, "obm": {"batch_size": [5, 6, 40]}}
    return quiet(process="ar1", estimator=sizes, n=[500, 1000], reps=200)


SELECTIONS = {
    "where": lambda result: result.where(result.n > 600, drop=True),
    "sel": lambda result: result.sel(n=1000, level=0.95),
    "assign": lambda result: result.assign(mine=result["mse"] * 2).isel(n=[1]),
    "copy": lambda result: result.copy(deep=True).sortby("n", ascending=False).head(n=1),
    "pickle": lambda result: pickle.loads(pickle.dumps(result)).sel(n=[1000]),
}


@pytest.mark.parametrize("how", SELECTIONS)
def test_a_selection_keeps_its_replications(swept, how):
    chosen, expected = SELECTIONS[how](swept), compare(swept, "bm").sel(n=[1000])
    np.testing.assert_array_equal(compare(chosen, "bm")["mse_ratio_mcse"], expected["mse_ratio_mcse"])
    assert table(chosen) == table(swept, where={"n": 1000})
    assert best(chosen)["remark"].values.tolist() == best(swept.sel(n=[1000]))["remark"].values.tolist()
    assert rank(chosen).equals(rank(swept, where={"n": 1000}))


def test_so_do_a_masked_result_and_one_that_plain_xarray_opened(swept):
    masked = table(swept.where(swept["batch_size"] > 5), "coverage")
    assert masked.count("–") == 4
    with xr.open_dataset(DATA / "format2" / "results.nc") as plain:
        assert load_replications(plain.where(plain.n > 0, drop=True))["sigma2"].notnull().any()


def test_a_temporary_folder_lasts_as_long_as_any_selection():
    result = quiet(process="iid", estimator="iid", n=[5, 9], reps=3)
    folder, result = View(result).origin.folder, result.where(result.n > 6, drop=True)
    gc.collect()
    assert load_replications(result)["point"].notnull().all()
    del result
    gc.collect()
    assert not folder.exists()


def test_a_result_is_still_plain_data_and_its_labels_can_be_changed(swept):
    swept.to_netcdf("copy.nc", engine="h5netcdf")
    assert table(xr.load_dataset("copy.nc")) == table(swept)
    assert "| F |" in paper(swept.assign_coords(estimator=list("ABCDEF")))


@pytest.mark.parametrize("name", [name for name in measures.MEASURES if name != measures.SECONDS])
def test_every_measure_is_paired(swept, name):
    if np.isfinite(swept[name]).any():
        assert "not paired" not in " ".join(best(swept, by=name)["remark"].values.ravel())


def test_the_pairing_of_misses_is_that_of_their_differences(swept):
    # Batches of 5 and 6 miss on nearly the same paths, so a gap that is within their own errors still shows.
    pair = swept.isel(estimator=[0, 1], n=[1])
    low = (load_replications(pair)["high"].values.reshape(2, -1) < 0).astype(float)
    gap, error = abs(np.mean(low[0] - low[1])), np.std(low[0] - low[1]) / np.sqrt(200)
    assert 2 * error < gap < 2 * np.hypot(*pair["miss_low_mcse"].values.ravel())
    assert not best(pair, by="miss_low")["within_error"].item()


def test_a_new_measure_gives_way_to_a_plug_ins_option_of_its_name(monkeypatch):
    @estimator
    def mine(x, reach: float = 1.0):
        return reach * x.var(), 9

    study = {"process": "iid", "estimator": {"mine": {"reach": [1, 4]}}, "n": 50, "reps": 20}
    quiet(**study, out="before")
    monkeypatch.setitem(measures.MEASURES, "reach", None)  # so that it is taken out again

    @measures.measure("greatest value in the interval", measures.Kind.SIZE, by_level=True)
    def reach(s):
        return s.high

    for result in (load("before"), quiet(**study, out="after"), load("after")):
        assert result.coords["reach"].values.tolist() == [1, 4]
        upper = load_replications(result)["high"].mean("rep").values.ravel()
        assert f"{upper[1]:.3f}" in table(result, "reach", where={"reach": 4}, digits=3)
    assert quiet(process="iid", estimator="iid", n=50, reps=2)["reach"].dims[-1] == "level"


def test_an_old_result_keeps_its_coordinate_that_a_later_measure_has_the_name_of():
    shutil.copytree(DATA / "format1", "old")
    stored = xr.load_dataset("old/results.nc")
    stored.assign_coords(rmse=("estimator", [1.0, 2.0])).to_netcdf("old/results.nc", engine="h5netcdf")
    assert load("old").coords["rmse"].values.tolist() == [1, 2]
    assert table("old", "rmse") == table(DATA / "format1", "rmse")
    assert load("old")["relative_rmse"].notnull().all()


WORDS = st.from_regex(r"[a-z_]{1,6}", fullmatch=True)
VALUES = st.sampled_from(["1", "-2.5e-07", "[1,[2,3]]", "min(auto,0.1*n)", "area(weight=f2,overlap=true)", "a,b"])


@given(WORDS, st.dictionaries(WORDS, VALUES, max_size=4), st.sampled_from(["", "old", "a+b/c"]))
def test_a_label_is_read_as_it_was_rendered_with_or_without_spaces(name, options, tag):
    text = str(Label(name, options, tag))
    for spelling in (text, text.replace(", ", ",")):
        assert Label.parse(spelling) == Label(name, options, tag, spelling)


@given(st.text())
def test_any_key_is_a_label_that_reads_as_it_was_typed(text):
    assert str(Label.parse(text)) == text
