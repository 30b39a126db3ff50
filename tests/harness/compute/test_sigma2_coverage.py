"""The coverage of σ², and the variance of the half-length."""

import numpy as np
import pytest
from helpers import DATA, Z, cell, quiet
from scipy import stats

from sigmalab.estimators import estimator
from sigmalab.harness import load, load_replications, table
from sigmalab.harness.compute import mcse
from sigmalab.processes import AR1, MA1, process


def share_that_hold(truth, estimates, dfs, level):
    hits = 0
    for estimate, df in zip(estimates, dfs, strict=True):
        low, high = stats.chi2.interval(level, df)
        hits += df * estimate / high <= truth <= df * estimate / low
    return hits / len(estimates)


def test_against_a_loop_with_negative_estimates_and_df_from_the_data():
    estimators = [{"bm": {"batches": 4, "lugsail": "over"}}, "initial_sequence"]
    result = quiet(processes=AR1(0.2), estimators=estimators, n=60, reps=150, level=0.8)
    stored = load_replications(result).squeeze().load()
    assert (stored["sigma2"][0] < 0).any()
    assert np.unique(stored["df"][1]).size > 1
    for label in result["estimator"].values:
        values, own = cell(result, estimator=label), stored.sel(estimator=label)
        share = share_that_hold(1.5, own["sigma2"].values, own["df"].values, 0.8)
        assert values["sigma2_coverage"] == pytest.approx(share)
        assert values["sigma2_coverage_mcse"] == pytest.approx(np.sqrt(share * (1 - share) / 150))
        halves = (own["high"] - own["low"]).values / 2
        assert values["half_length_variance"] == pytest.approx(np.nanvar(halves, ddof=1))
        assert values["half_length_variance_mcse"] == pytest.approx(mcse.variance(halves)[1])


def test_batch_means_of_white_noise_have_the_closed_forms():
    result = quiet(processes="iid", estimators={"bm": {"batches": 2}}, n=100, level=[0.5, 0.95], reps=0)
    assert result["sigma2_coverage_exact"].values.ravel() == pytest.approx([0.5, 0.95], abs=1e-8)
    t = stats.t.ppf([0.75, 0.975], 1)
    assert result["half_length_variance_exact"].values.ravel() == pytest.approx(t**2 / 100 * (1 - 2 / np.pi))


@pytest.mark.parametrize("negative", ["keep", "absolute"])
def test_exact_coverage_agrees_with_simulation(negative):
    lugsail = {"obm": {"batches": 3, "lugsail": "over", "negative": negative}}
    estimators = [lugsail, "iid", {"cvm": {"batches": [4, 20]}}]
    result = quiet(processes=AR1(0.5), estimators=estimators, n=60, reps=4000, level=0.8, exact=True)
    exact = result["sigma2_coverage_exact"].values
    assert np.all(np.abs(result["sigma2_coverage"].values - exact) <= Z * np.sqrt(exact * (1 - exact) / 4000) + 1e-9)


@pytest.mark.filterwarnings("ignore:some replications raised errors")
def test_a_failure_is_a_miss():
    @estimator
    def fickle(x, always: bool = False):
        if always or x[0] > 0:
            raise RuntimeError("no answer")
        return 1.0, 9

    result = quiet(processes="iid", estimators=[fickle(), fickle(True)], n=20, reps=40)
    assert result["sigma2_coverage"].values.ravel() == pytest.approx(1 - result["failure_rate"].values.ravel())
    assert "are misses" in table(result, "sigma2_coverage")


def test_cells_that_cannot_be_judged_are_nan_and_the_table_says_why():
    @process(mean=0)
    def unknown_noise(n, rng):
        return rng.normal(size=n)

    estimators = ["bm", {"bm": {"interval": "z"}}, {"quantile": {"p": 0.5, "interval": "batch"}}]
    result = quiet(processes=["iid", "var1", unknown_noise()], estimators=estimators, n=100, reps=10, exact=True)
    for name in ("sigma2_coverage", "sigma2_coverage_exact"):
        assert np.argwhere(result[name].notnull().values).tolist() == [[0, 0, 0, 0]]
    assert "finite df" in table(result, "sigma2_coverage")
    assert "finite df" not in table(result, "coverage")


def test_a_true_value_of_zero_is_never_covered():
    values = cell(quiet(processes=MA1(-1), estimators="bm", n=100, reps=10, exact=True))
    assert values["sigma2_coverage"] == values["sigma2_coverage_exact"] == 0


@pytest.mark.parametrize("folder", ["format1", "format2"])
def test_stored_results_gain_both(folder):
    result = load(DATA / folder).isel(process=[-1], estimator=[0], n=[0], level=[0])
    values, stored = cell(result), load_replications(result).squeeze()
    share = share_that_hold(values["true_sigma2"], stored["sigma2"].values, stored["df"].values, result["level"].item())
    assert values["sigma2_coverage"] == pytest.approx(share)
    assert values["half_length_variance"] == pytest.approx(np.var((stored["high"] - stored["low"]).values / 2, ddof=1))


def test_the_shipped_standings_gain_both():
    standings = load("benchmark")
    np.testing.assert_allclose(standings["half_length_variance"], standings["half_length_sd"] ** 2)
    assert standings["half_length_variance"].notnull().any()
    assert standings["sigma2_coverage"].dims == standings["coverage"].dims
