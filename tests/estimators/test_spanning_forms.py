"""A user's form that spans several batches, or the whole run."""

import numpy as np
import pytest
from helpers import DATA, assert_within_mcse, cell, close, quiet
from hypothesis import given
from hypothesis import strategies as st
from pandas import read_csv

from sigmalab.estimators import estimate, estimator

SERIES = np.loadtxt(DATA / "series.txt")


def weights(m):
    return np.repeat([-1, 1], m) / np.sqrt(2 * m)


@pytest.fixture
def dbm():
    @estimator(form=True)
    def dbm(m):
        return weights(m)

    return dbm


@pytest.mark.parametrize("row", read_csv(DATA / "spanning.csv").to_dict("records"))
def test_the_reference_values(dbm, row):
    method = dbm(batch_size=row["batch_size"], overlap=row["overlap"])
    found = estimate(SERIES, method)
    assert (found.sigma2, found.df) == close((row["sigma2"], row["satterthwaite_df"]), 1e-8)
    values = cell(quiet(process="ar1", estimator=method, n=SERIES.size, reps=0))
    assert values["sigma2_mean_exact"] == close(row["mean_on_ar1"])
    assert values["variance_exact"] == close(row["variance_on_ar1"])


@pytest.mark.filterwarnings("ignore")
@given(st.integers(1, 9), st.integers(0, 20), st.integers(60, 99), st.booleans(), st.booleans())
def test_it_is_the_mean_over_its_stretches(m, more, n, overlap, as_matrix):
    a = np.cos(np.arange(m + more))

    @estimator(form=True)
    def stated(m):
        return np.outer(a, a) if as_matrix else a

    z = SERIES[:n] - SERIES[:n].mean()
    starts = range(n - a.size + 1) if overlap else range(0, n // m * m - a.size + 1, m)
    expected = np.mean([(a @ z[start : start + a.size]) ** 2 for start in starts])
    assert estimate(SERIES[:n], stated(batch_size=m, overlap=overlap)).sigma2 == close(expected)


def test_with_a_batch_of_n_a_form_is_the_whole_run():
    @estimator(form=True)
    def bartlett(m):
        lags = np.abs(np.subtract.outer(np.arange(m), np.arange(m)))
        return np.maximum(1 - lags / 25, 0) / m

    methods = [bartlett(batch_size="n", interval="z"), "spectral(batch_size=25, interval=z)"]
    result = quiet(process="ar1", estimator=methods, n=300, reps=20, exact=True)
    for name in ("sigma2_mean", "coverage_exact", "mse_exact"):
        np.testing.assert_allclose(*result[name].values[0], rtol=1e-8)


@pytest.mark.parametrize("overlap", [False, True])
@pytest.mark.parametrize(("process", "options"), [("iid", {}), ("iid", {"chains": 2}), ("var1(phi=0)", {})])
def test_fixed_b_gives_the_level_with_chains_and_vectors(dbm, overlap, process, options):
    method = dbm(batches=8, overlap=overlap, interval="fixed_b", **options)
    assert_within_mcse(cell(quiet(process=process, estimator=method, n=240, reps=6000)), "coverage", 0.95)


def test_a_size_rule_uses_its_own_constants(dbm):
    sizes = [60, 80, 105, 140, 185, 245, "optimal"]
    result = quiet(process="ar1", estimator={"dbm": {"batch_size": sizes}}, n=20_000, reps=0)
    *on_grid, optimal = result["mse_exact"].values.ravel()
    assert optimal < 1.02 * min(on_grid)
    assert estimate(SERIES, dbm(batch_size="auto")).sigma2 > 0


def test_a_refused_size_says_why(dbm):
    with pytest.raises(ValueError, match="spans 120 observations at m = 60, and whole batches hold only 60"):
        estimate(SERIES[:100], dbm(batch_size=60))
    result = quiet(process="ar1", estimator=dbm(batch_size=60, overlap=True), n=[100, 200], reps=2)
    assert "spans 120 observations at m = 60, and the run has 100" in cell(result, n=100)["reason"]
