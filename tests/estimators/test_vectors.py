"""Estimates of Σ, and regions."""

import dataclasses
import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, Z, close
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab.estimators import Estimator, estimate, minimum_ess
from sigmalab.processes import VAR1

X = np.loadtxt(DATA / "vector.csv", delimiter=",")
UPPER = tuple(np.array([(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)]).T)
QUADRATIC = [
    ("iid", {}),
    ("ewc", {"terms": 9}),
    *((name, {"batch_size": 31, "lugsail": lugsail}) for name in ("bm", "obm") for lugsail in ("none", "adapt")),
    *(
        ("spectral", {"batch_size": m, "window": w})
        for w in ("bartlett", "parzen", "quadratic_spectral")
        for m in (20, 7.5)
    ),
    ("spectral", {"batch_size": "n", "interval": "z"}),
    ("area", {"folds": 1}),
    ("cvm", {"overlap": True}),
    ("durbin_watson", {}),
    ("combined", {}),
    ("bootstrap", {"batch_size": 12}),
]
FROM_DATA = [
    ("auto", {}),
    ("initial_sequence", {}),
    ("bm", {"batch_size": "auto", "warmup": "mser5"}),
    ("spectral", {"batch_size": "andrews", "lugsail": "over", "negative": "absolute"}),
    ("obm", {"batch_size": "politis_white"}),
]


@pytest.mark.parametrize(("method", "options"), QUADRATIC, ids=str)
def test_a_matrix_is_the_scalar_form_of_sums_and_differences(method, options):
    sigma2 = estimate(X, method, **options).sigma2
    for i, j in itertools.product(range(3), repeat=2):
        plus, minus = (estimate(X[:, i] + sign * X[:, j], method, **options).sigma2 for sign in (1, -1))
        assert sigma2[i, j] == close((plus - minus) / 4)


@pytest.mark.parametrize(
    ("method", "options", "factor", "upper"),
    [  # mcmcse 1.5-0
        (
            "obm",
            {"batch_size": 30, "scaling": "plain"},
            971 / 1000,
            [14.7039338908, -0.995011966525, 4.36137956995, 0.585583647896, 3.51041239445, 5.27031697062],
        ),
        (
            "spectral",
            {"batch_size": 30},
            1,
            [14.8688861653, -0.920889994206, 4.50362936459, 0.578110038048, 3.61081916763, 5.38763603694],
        ),
        (
            "spectral",
            {"batch_size": 30, "lugsail": "over"},
            1,
            [16.8162853993, -2.0398791169, 4.10631397717, -0.54474626734, 3.42774882261, 5.4591463689],
        ),
        (
            "spectral",
            {"batch_size": 30, "window": "tukey_hanning"},
            1,
            [16.2900012993, -1.1048677397, 4.81632026857, 0.664052724326, 3.83563397424, 5.6204393608],
        ),
        (
            "bm",
            {"batch_size": 100, "lugsail": "over", "negative": "fallback"},
            1,
            [13.8322800472, -1.96748202445, 2.80874999006, -0.350464219607, 2.22162026016, 4.89774236946],
        ),
        (
            "initial_sequence",
            {},
            1,
            [16.6828156002, -0.21042253612, 5.80433000443, 1.6829994302, 4.6642580435, 6.49732546296],
        ),
        (
            "initial_sequence",
            {"adjust": True},
            1,
            [16.7200020946, -0.134566291096, 5.95906816939, 1.70630271525, 4.71179411077, 6.51192869735],
        ),
    ],
)
def test_mcmcse(method, options, factor, upper):
    assert factor * estimate(X, method, **options).sigma2[UPPER] == close(upper)


def test_mcmcse_centres_its_batches_on_the_mean_of_all_rows():
    e, shift = estimate(X, "bm", batch_size=30), X[:990].mean(axis=0) - X.mean(axis=0)
    theirs = dataclasses.replace(e, sigma2=e.sigma2 + 990 / 32 * np.outer(shift, shift))
    assert theirs.sigma2[UPPER] == close(
        [15.655721774, 1.09120287816, 4.4307148226, 1.41532014662, 3.53507147238, 5.47064612195]
    )
    # Theirs keeps the bias of each log determinant. A Wishart matrix's determinant is a product of χ² variables.
    bias = [sum(stats.chi2(df - i).expect(np.log) - np.log(df) for i in range(3)) for df in (32, 999)]
    assert theirs.effective_sample_size == close(295.148185195 * np.exp((bias[0] - bias[1]) / 3), 1e-7)
    assert theirs.region(0.95).volume ** (1 / 3) == close(0.370186102867)
    assert dataclasses.replace(theirs, df=np.inf).region(0.95).volume ** (1 / 3) == close(0.338408566436)
    assert [minimum_ess(p) for p in (1, 3, 10)] + [minimum_ess(3, 0.95, 0.142501619602)] == [6146, 8123, 8831, 1000]


@pytest.mark.parametrize(("method", "options"), QUADRATIC + FROM_DATA, ids=str)
def test_units_and_offsets_change_nothing(method, options):
    x, scale, offset = np.round(X * 64) / 64, np.array([2.0**-20, 1, 2.0**20]), np.array([0, 1e9, 0])
    frozen = x * scale + offset
    frozen.flags.writeable = False
    plain, moved = estimate(x, method, **options), estimate(frozen, method, **options)
    assert moved.sigma2 / np.outer(scale, scale) == close(plain.sigma2, 1e-7)
    assert moved.effective_sample_size == close(plain.effective_sample_size, 1e-7)
    assert moved.region().volume == close(plain.region().volume, 1e-7)
    assert moved.region().statistic(offset) == close(plain.region().statistic(0), 1e-4)
    assert moved.batch_size == (plain.batch_size and close(plain.batch_size))


@pytest.mark.parametrize("name", sorted(Estimator.registry.keys() - {"replications", "regenerative", "nskart"}))
def test_one_column_gives_the_scalar_numbers(name):
    options = {"sigma2": 2} if name == "known_variance" else {}
    scalar, column = estimate(X[:, 0], name, **options), estimate(X[:, :1], name, **options)
    assert np.ravel(column.interval(0.9)) == close(scalar.interval(0.9))
    assert column.region(0.9).volume == close(2 * scalar.half_length(0.9)) == scalar.region(0.9).volume


@pytest.mark.parametrize(("n", "p", "samples"), [(100, 12, 20), (1000, 3, 60), (5000, 50, 1)])
@pytest.mark.parametrize(("method", "options"), [("auto", {}), ("bm", {"batches": 51, "interval": "z"})])
def test_the_effective_size_of_independent_rows_is_their_number(n, p, samples, method, options):
    rng = np.random.default_rng(p)
    options = options | {"batches": 20} if options and n == 100 else options
    sizes = [estimate(rng.normal(size=(n, p)), method, **options).effective_sample_size for _ in range(samples)]
    assert np.mean(sizes) == pytest.approx(n, rel=0.1)


@pytest.mark.parametrize("form", [".2f", ".6f", ".3g", ".6g", "single"])
def test_shares_that_sum_to_one_within_their_rounding_are_refused(form):
    rng = np.random.default_rng(1)
    shares = rng.dirichlet([2, 2, 2], 300)
    written = np.float32 if form == "single" else np.vectorize(lambda value: float(format(value, form)))
    with pytest.raises(ValueError, match="column 2 is a linear combination"):
        estimate(written(shares))
    noise = 0.02 if form in (".2f", ".3g") else 1e-4  # which is well above the rounding
    assert estimate(written(shares + noise * rng.normal(size=shares.shape))).region().volume > 0


def test_counts_that_nearly_agree_are_not_taken_as_rounded():
    rng = np.random.default_rng(1)
    arrived = rng.poisson(1000, 300)
    assert estimate(np.c_[arrived, arrived - (rng.random(300) < 0.1)]).region().volume > 0


def test_the_region_is_hotellings():
    e = estimate(X[:40], "iid")
    gap = X[:40].mean(axis=0) - [1, 0, 0]
    statistic = 40 * gap @ np.linalg.solve(np.cov(X[:40].T), gap)
    level = stats.f.cdf(statistic * 37 / (3 * 39), 3, 37)
    assert e.region(level + (1 - level) / 100).contains([1, 0, 0])
    assert not e.region(level - (1 - level) / 100).contains([1, 0, 0])
    assert np.transpose(e.interval(0.8))[1] == close(estimate(X[:40, 1], "iid").interval(0.8))
    assert estimate(X.reshape(8, 125, 3), "replications").sigma2 == close(estimate(X, "bm", batches=8).sigma2)


def test_an_estimate_that_is_not_positive_definite():
    kept, absolute = (estimate(X, "bm", batch_size=100, lugsail="over", negative=rule) for rule in ("keep", "absolute"))
    assert "not positive definite" in kept.notes[0]
    assert np.isnan([kept.region().volume, kept.effective_sample_size]).all()
    assert not kept.region().contains(kept.point)
    units = np.outer(X.std(axis=0), X.std(axis=0))
    assert np.linalg.eigvalsh(absolute.sigma2 / units) == close(np.sort(abs(np.linalg.eigvalsh(kept.sigma2 / units))))


@pytest.mark.parametrize(
    ("x", "method", "options", "words"),
    [
        (X, "bm", {"batches": 3}, "2 df, and 3 columns need at least 3: take more batches"),
        (X, "bm", {"batches": 3, "interval": "z"}, "take more batches"),
        (X, "ewc", {"terms": 2}, "more terms"),
        (X.reshape(2, 500, 3), "replications", {}, "more runs"),
        (X, "arma", {}, "no form for vectors"),
        (X.T, "bm", {}, r"transposed, pass x\.T; or if its rows are chains, give chains=3"),
        (X.reshape(4, 250, 3), "bm", {}, "give chains=4"),
        (X.reshape(250, 4, 3), "bm", {"chains": 4}, "looks transposed"),
        ([X[:, 0], X[1:, 1]], "bm", {"chains": 2}, "unequal lengths, from 999 to 1,000"),
        (pd.DataFrame({"a": X[:, 0], "lp": 0.1}), "auto", {}, "column 'lp' is constant"),
        (X[:, [0, 1, 0]] * [1, 1, -3e9], "auto", {}, "column 2 repeats column 0"),
        (np.column_stack([X, X @ [1, 2, 3]]), "bm", {}, "column 3 is a linear combination"),
        (np.where(np.arange(3000).reshape(-1, 3) == 22, np.nan, X), "bm", {}, r"nan at index \(7, 1\)"),
        (X * [1, 1e200, 1], "bm", {}, "column 1 is beyond"),
        (np.zeros((1002, 1001)), "bm", {}, "1 to 1,000"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input(x, method, options, words):
    with pytest.raises(ValueError, match=words):
        estimate(x, method, **options)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options"), [("auto", {}), ("bm", {"batch_size": "auto"}), ("initial_sequence", {})]
)
def test_five_hundred_columns(method, options):
    e = estimate(np.random.default_rng(1).standard_normal((8000, 500)), method, **options)
    assert e.sigma2.diagonal().mean() == pytest.approx(1, abs=0.25)
    assert 0 < e.region().radius < 10


@given(st.integers(2, 5), st.integers(8, 40), st.integers(0, 99))
def test_the_default_always_gives_a_region_and_says_how(p, n, seed):
    e = estimate(VAR1(p).sample(n, seed))
    assert e.region().contains(e.point)
    assert "ewc with" in e.notes[-1]


def test_the_default_sees_a_slow_direction_that_no_column_shows():
    process, rng = VAR1(phi=((0.49, -0.49), (-0.49, 0.49)), correlation=0.9999), np.random.default_rng(2)
    covered = [estimate(process.sample(4000, rng)).region().contains(0) for _ in range(400)]
    assert abs(np.mean(covered) - 0.95) < Z * np.sqrt(0.95 * 0.05 / 400)
