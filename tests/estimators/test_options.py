"""Formulas, fractional bandwidths, critical values and negative estimates."""

import math

import definitions
import numpy as np
import pytest
from helpers import assert_mean
from scipy import stats

from sigmalab.estimators import Estimator, Spectral, estimate, estimator, fixed_b
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.pivot import Pivot, solve_for_level
from sigmalab.processes import AR1

X = AR1(0.6).sample(1000, 1)
#: So antithetic that the estimates below are negative.
SAW = np.tile([1.0, -1.0], 30) + 0.01 * X[:60]


def lag_sum(x, window, m):
    y = x - x.mean()
    weights = [definitions.WINDOWS[window](k / m) if k else 1 for k in range(x.size)]
    return sum((2 if k else 1) * w * (y[k:] @ y[: x.size - k]) for k, w in enumerate(weights)) / x.size


@pytest.mark.parametrize("name", ["bm", "obm", "spectral", "area", "cvm", "combined"])
def test_a_formula_is_its_floor_after_the_warmup(name):
    assert estimate(X, name, batch_size="n^(1/3)") == estimate(X, name, batch_size=10)
    assert estimate(X, name, batch_size="0.1*n", warmup=100).batch_size == 90
    with pytest.raises(ValueError, match="m = 2,000 at n = 1,000"):
        estimate(X, name, batch_size="2*n")
    with pytest.raises(ValueError, match="m = 0 at n = 50"):
        estimate(X[:50], name, batch_size="0.01*n")


def test_terms_by_a_formula():
    assert estimate(X, "ewc", terms="0.4*n**(2/3)") == estimate(X, "ewc", terms=40)
    with pytest.raises(ValueError, match="1,000 terms"):
        estimate(X, "ewc", terms="n")


@pytest.mark.parametrize("window", definitions.WINDOWS)
@pytest.mark.parametrize("m", [1.5, 7.25, 39.5, 40])
def test_fractional_bandwidths_up_to_n(window, m):
    if window == "truncated" and m > 39:
        with pytest.raises(ValueError, match="at least"):
            estimate(X[:40], "spectral", window=window, batch_size=m)
    else:
        e = estimate(X[:40], "spectral", window=window, batch_size=m)
        assert (e.sigma2, e.batch_size) == (pytest.approx(lag_sum(X[:40], window, m)), m)


def test_a_share_typed_as_a_size_is_refused_with_the_fix():
    with pytest.raises(ValueError, match=r"write 0.1\*n"):
        Spectral(batch_size=0.1)


@pytest.mark.parametrize(("size", "second"), [(7.5, 2.5), (8, 2), ("andrews", None)])
def test_the_lugsails_second_bandwidth_keeps_a_fraction(size, second):
    e = estimate(X, "spectral", batch_size=size, lugsail="over")
    wide, narrow = (lag_sum(X, "bartlett", m) for m in (e.batch_size, second or e.batch_size / 3))
    assert e.sigma2 == pytest.approx(2 * wide - narrow)


@pytest.mark.parametrize(
    ("name", "options", "b", "q"),
    [("bm", {}, 14, 1), ("obm", {}, 1000 / 70, 1), ("spectral", {"window": "parzen"}, 1000 / 70, 2)],
)
def test_the_adaptive_lugsail(name, options, b, q):
    c = (math.log(b) + 1) / (2**q * math.log(b) + 1)
    wide, narrow = (estimate(X, name, batch_size=m, **options).sigma2 for m in (70, 35))
    assert estimate(X, name, batch_size=70, lugsail="adapt", **options).sigma2 == pytest.approx(
        (wide - c * narrow) / (1 - c)
    )


@pytest.mark.parametrize("name", sorted(Estimator.registry.keys() - {"quantile", "stopping", "auto", "nskart"}))
def test_z_on_every_estimator_of_sigma2(name):
    options = {"state": 0} if name == "regenerative" else {}
    e, plain = (estimate(np.round(np.tile(X, 2)[:1300]), name, interval=kind, **options) for kind in "zt")
    assert (e.sigma2, e.half_length(0.9)) == (plain.sigma2, pytest.approx(stats.norm.isf(0.05) * plain.standard_error))


def test_a_plugin_takes_the_options_too_unless_it_has_its_own():
    @estimator
    def below(x):
        return -4.0, 3

    @estimator
    def own(x, interval: str = "wide"):
        return len(interval), 3

    assert estimate(X, "below", interval="z", negative="absolute").half_length() == pytest.approx(
        1.959964 * 2 / 1000**0.5
    )
    assert estimate(X, "own", interval="z").df == 3


#: At 95%, for n = 500, by another formula: Craig's integral over the eigenvalues.
FIXED_B = {
    "bartlett": [2.0122, 2.2343, 3.4739, 4.7711],
    "parzen": [2.0009, 2.1774, 3.3893, 5.6266],
    "quadratic_spectral": [2.0343, 2.3846, 5.6349, 12.1873],
}


@pytest.mark.parametrize("window", FIXED_B)
def test_fixed_b_values(window):
    found = [estimate(X[:500], "spectral", window=window, batch_size=m, interval="fixed_b") for m in (10, 50, 250, 500)]
    assert [e.half_length() / e.standard_error for e in found] == pytest.approx(FIXED_B[window], abs=6e-5)


@pytest.mark.parametrize("name", ["bm", "ewc", "iid", "replications"])
def test_fixed_b_is_t_where_t_is_exact(name):
    assert estimate(X, name, interval="fixed_b").interval(0.8) == estimate(X, name).interval(0.8)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("obm", {"batches": 3}),
        ("area", {"batch_size": 4, "weight": "f2"}),
        ("cvm", {"batches": 2, "overlap": True}),
        ("combined", {"batches": 3}),
        ("bm", {"batch_size": 5, "lugsail": "zero"}),
        ("spectral", {"batch_size": 24, "lugsail": "over", "negative": "absolute"}),
        ("spectral", {"batch_size": 24, "lugsail": "over", "negative": "fallback"}),
        ("spectral", {"batch_size": 20, "window": "truncated", "negative": "fallback"}),
    ],
    ids=str,
)
def test_fixed_b_gives_the_level_on_white_noise(name, options):
    fit = Estimator.create(name, interval="fixed_b", **options).apply(
        Paths(np.random.default_rng(1).normal(size=(12_000, 48)))
    )
    for level in (0.5, 0.8):
        low, high = fit.interval(level)
        assert_mean((low <= 0) & (high >= 0), level)


@pytest.mark.parametrize(
    ("name", "options"),
    [("obm", {"batch_size": 9}), ("area", {"batch_size": 130}), ("bm", {"batch_size": 51, "lugsail": "adapt"})],
    ids=str,
)
def test_a_long_runs_stand_in_gives_its_level(monkeypatch, name, options):
    method = Estimator.create(name, interval="fixed_b", negative="absolute", **options)
    monkeypatch.setattr(fixed_b, "DENSE", 400)
    sizes = np.sqrt(np.diff(method.edges(901)))
    whole = Pivot(np.linalg.eigvalsh(method.matrix(901) * np.outer(sizes, sizes)))
    assert whole.coverage(method.critical(901, 0.95), absolute=True) == pytest.approx(0.95, abs=5e-4)


def test_fixed_b_at_a_size_from_the_data_is_that_of_the_size():
    e = estimate(X[:300], "spectral", batch_size="andrews", interval="fixed_b")
    fixed = estimate(X[:300], "spectral", batch_size=e.batch_size, interval="fixed_b")
    assert e.half_length() == pytest.approx(fixed.half_length(), rel=2e-4)


def test_fixed_b_says_when_no_value_gives_the_level():
    with pytest.raises(ValueError, match="negative=absolute"):
        estimate(X[:100], "spectral", batch_size=50, lugsail="over", interval="fixed_b").interval()


@pytest.mark.parametrize("df", [1, 4, 300])
def test_the_pivot_against_students_t(df):
    for pivot in (Pivot(np.full(df, 1 / df)), Pivot(np.ones(1), copies=df)):
        assert solve_for_level(pivot.coverage, 0.99) == pytest.approx(stats.t.isf(0.005, df), rel=1e-8)


def test_the_pivot_of_an_indefinite_form():
    pivot = Pivot(np.array([1.0, 1, -0.5, -0.5]))  # an exponential of mean 2, less one of mean 1
    assert (pivot.negative, pivot.absolute_moment(1)) == pytest.approx((1 / 3, 5 / 3))


@pytest.mark.parametrize(
    ("name", "options", "other"),
    [
        ("bm", {"batch_size": 10, "lugsail": "over"}, ("bm", {"batch_size": 10})),
        ("obm", {"batch_size": 2, "lugsail": "zero"}, ("obm", {"batch_size": 2})),
        ("spectral", {"batch_size": 3, "window": "truncated"}, ("spectral", {"batch_size": 3})),
    ],
)
def test_negative_estimates(name, options, other):
    kept, absolute, fallback = (
        estimate(SAW, name, negative=rule, **options) for rule in ("keep", "absolute", "fallback")
    )
    assert absolute.sigma2 == -kept.sigma2 > 0
    assert fallback.interval() == estimate(SAW, other[0], **other[1]).interval()
    assert absolute.notes == fallback.notes == ("a negative estimate of σ² was replaced",)
    assert estimate(X, name, negative="fallback", **options) == estimate(X, name, **options)
