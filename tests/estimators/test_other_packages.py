"""The methods of other packages, against those packages' own answers."""

import numpy as np
import pytest
from helpers import DATA, assert_mean, close
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.estimators import Estimator, estimate
from sigmalab.estimators.autocorrelation.moment_ls import tuned_delta
from sigmalab.estimators.forms.form import Size
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.spectral.prewhitening import whitened
from sigmalab.estimators.standardized.bridge import batch_limits
from sigmalab.estimators.steps.size_rules import Asymptotics, Pilot, newey_west_ratio
from sigmalab.processes import AR1, MM1

X, LONG = np.loadtxt(DATA / "series.txt"), np.loadtxt(DATA / "long.txt")
JOINED = np.loadtxt(DATA / "vector.csv", delimiter=",").T.ravel()
QS = {"window": "quadratic_spectral", "batch_size": "andrews"}


@pytest.mark.parametrize(
    ("method", "options", "sigma2"),
    [
        ("autocorrelation", {}, 16.9990986859 * X.var()),  # emcee 3.1.6
        ("autocorrelation", {"rule": "wolff"}, 1200 * 0.502500715191**2),  # pyerrors 2.17.0
        ("autocorrelation", {"rule": "wolff", "factor": 1.5}, 1200 * 0.514759176653**2),
        ("autocorrelation", {"rule": "first_zero"}, 20.9665003443 * X.var()),  # pymbar 4.0.3
        ("autocorrelation", {"rule": "first_zero", "fast": True}, 24.2648680952 * X.var()),
        ("split_ess", {}, 1200 * 0.53565412515**2),  # ArviZ 0.23.4
        ("spectral", QS | {"prewhiten": True}, 440.990515479),  # sandwich 3.0-2
        ("spectral", QS, 284.717064125 * 1199 / 1200),
        ("spectral", {"batch_size": "newey_west", "prewhiten": True}, 458.557584734),
        ("spectral", {"batch_size": "newey_west"}, 212.28335079 * 1199 / 1200),
        ("spectral", {"batch_size": "ceil(1.3*sqrt(n))"}, 250.687347898),
        ("moment_ls", {}, 319.068473986),  # momentLS 1.0
        ("moment_ls", {"delta": 0.01}, 318.955837365),
        ("heidelberger_welch", {}, 389.127240478),  # from here on, by plain loops written apart from sigmalab
        ("ewc", {"terms": "0.4*n^(2/3)"}, 249.880244062),
        ("bootstrap", {"batch_size": 70}, 224.376806677),
        ("bootstrap", {"batch_size": 70, "kind": "circular"}, 255.064317738),
        ("bootstrap", {"batch_size": 70, "kind": "moving"}, 260.121931898),
        ("durbin_watson", {}, 111.159743317),
        ("area", {"jackknife": True}, 416.379516015),
        ("cvm", {"jackknife": True}, 293.423839025),
        ("durbin_watson", {"jackknife": True}, 170.468162034),
    ],
)
def test_estimates(method, options, sigma2):
    rough = method == "moment_ls" or options.get("prewhiten") or "window" in options  # the peers cut sums short
    assert estimate(X, method, **options).sigma2 == close(sigma2, 1e-6 if rough else 1e-9)


@pytest.mark.parametrize(
    ("method", "weight", "sigma2"),
    [("area", "f0", 151.423331887), ("area", "f2", 120.338155164), ("cvm", "g0", 103.783057918)],
)
def test_the_first_folding_level(method, weight, sigma2):
    plain, both = (estimate(X, method, weight=weight, folds=folds).sigma2 for folds in (0, 1))
    assert 2 * both - plain == close(sigma2)


@pytest.mark.parametrize(
    ("method", "options", "variance", "bias"),
    [
        ("area", {"folds": 1}, 1, 3),
        ("area", {"folds": 2, "weight": "f2"}, 2 / 3, 0),
        ("cvm", {"folds": 1}, 0.5, 6.5),
        ("cvm", {"folds": 1, "weight": "g2"}, 0.935, 0.25),
        ("durbin_watson", {}, 0.4, 7),
        ("area", {"jackknife": True}, 8, 0),
        ("cvm", {"jackknife": True}, 2.8, 0),
        ("durbin_watson", {"jackknife": True}, 1.2, 0),
    ],
)
def test_limits_of_the_standardized_forms(method, options, variance, bias):
    estimator = Estimator.create(method, **options)
    assert 40 / estimator.df(1000) == pytest.approx(variance, abs=1e-3)
    assert batch_limits(estimator.form(Size(96, 96, 1))).bias == pytest.approx(bias, abs=1e-3)


def test_lags_and_sizes():
    wolff = estimate(X, "autocorrelation", rule="wolff", interval="t")
    assert wolff.order == 49
    assert wolff.standard_error / np.sqrt(2 * wolff.df) == close(0.102058377714)
    assert estimate(X, "autocorrelation", rule="wolff", factor=1.5).order == 41
    assert "too short" in estimate(X[:300], "autocorrelation").notes[0]
    assert estimate(X, "spectral", **QS, prewhiten=True).batch_size == close(1.40446458521)
    for window, m in (("bartlett", 26), ("parzen", 26.5193953552), ("quadratic_spectral", 11.2797692898)):
        assert estimate(X, "spectral", batch_size="newey_west", window=window).batch_size == close(m)
    for path, lags, bandwidth in ((Paths(X[None]), 6, 25.1810822395), (whitened(Paths(X[None]))[0], 5, 3.85723844037)):
        (ratio,) = newey_west_ratio(Pilot(path, 1200, Asymptotics(1, 1, 4 / 3), lags))
        assert 1.1447 * (1200 * ratio**2) ** (1 / 3) == close(bandwidth)
    for x, stationary, circular in (
        (X, 41.5322472934, 47.542555002),
        (LONG, 112.533901769, 128.819160125),
    ):  # arch 9.0.0
        assert estimate(x, "bootstrap").batch_size == close(stationary)
        assert estimate(x, "spectral", batch_size="politis_white").batch_size == close(circular)
        assert estimate(x, "bootstrap", kind="circular").batch_size == int(circular)
    assert tuned_delta(X - X.mean()) == close(0.8 * 0.0797593342692)


def test_blocking():
    for x, level, error, variance in (
        (X, 7, 0.546224357076, 0.186221588997),
        (LONG, 9, 0.176542657679, 0.0295571499544),
    ):
        e = estimate(x, "blocking")  # pyblock 0.6
        assert e.batch_size == 2**level
        assert e.standard_error == close(error)
        assert estimate(x, "blocking", rule="jonsson").standard_error ** 2 == close(variance)
    none = estimate(np.arange(100), "blocking")
    assert np.isnan(none.interval()).all()
    assert "no block size" in none.notes[0]


def test_heidelberger_welch():  # kim-convergence 0.1.0
    for points, half_length in ((50, 1.27936286752), (25, 1.25752998635)):
        assert estimate(X, "heidelberger_welch", points=points, degree=3).half_length() == close(half_length, 1e-8)
    dfs = [estimate(X, "heidelberger_welch", points=k, degree=d).df for k in (25, 50) for d in (1, 2, 3)]
    assert dfs == [18, 7, 3, 37, 16, 8]


def test_nskart():  # kim-convergence 0.1.0
    e = estimate(LONG, "nskart")
    assert e.point == close(2.14531057732)
    assert e.batches == 516
    assert e.batch_size == 19
    assert np.subtract(e.interval(), e.point) == close([-0.25812915495, 1.41688555993], 1e-8)
    e = estimate(JOINED, "nskart")
    assert e.point == close(-0.00191642314119)
    assert e.batches == 798
    assert e.batch_size == 3
    assert e.point - e.interval()[0] == close(0.600407471091)
    assert "too short" in estimate(AR1(0.999).sample(2000, 1), "nskart").notes[0]


@given(
    st.lists(st.integers(-9, 9), min_size=10, max_size=25), st.integers(1, 5), st.sampled_from(["moving", "circular"])
)
def test_the_bootstrap_against_every_block(values, m, kind):
    n, twice = len(values), values * 2
    starts = range(n if kind == "circular" else n - m + 1)
    whole, rest = (np.var([sum(twice[s : s + j]) for s in starts]) for j in (m, n % m))
    assert estimate(values, "bootstrap", batch_size=m, kind=kind).sigma2 == pytest.approx((n // m * whole + rest) / n)


@pytest.mark.slow
def test_the_low_bias_mean():
    x = np.array([5, 0, 2, 1, 0, 3, 0, 0, 4, 2.0])
    e, ages = estimate(x, "regenerative", state=0, low_bias=True), [0, 1, 2, 0, 1, 0, 0, 1, 2]
    assert e.point == close(x[1:].mean() + ages @ (x[1:] - x[1:].mean()) / 81)
    assert e.sample_size == 9
    rng, queue = np.random.default_rng(1), MM1(0.5, start="empty")
    runs = np.array([queue.sample(100, rng) for _ in range(40_000)])
    fit = Estimator.create("regenerative", state=0, low_bias=True).apply(Paths(runs))
    assert_mean(fit.point - runs.mean(axis=1), 0.04 - 0.0091)
