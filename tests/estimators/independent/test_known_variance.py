import math
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import assert_within_mcse, cell, quiet
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg, stats

from sigmalab.estimators import KnownVariance, estimate
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.processes import AR1, VAR1

X = AR1(0.5).sample(120, 1)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.floats(0.01, 100), st.integers(0, 29), st.integers(1, 4), st.sampled_from([1e-140, 1.0, 1e140]))
def test_the_z_interval_from_what_the_chains_keep(sigma2, warmup, chains, scale):
    runs = X.reshape(chains, -1)
    x = scale * (runs if chains > 1 else X)
    e = estimate(x, "known_variance", sigma2=sigma2 * scale**2, warmup=warmup, chains=chains)
    kept = runs[:, warmup:]
    expected = stats.norm.interval(0.9, kept.mean(), math.sqrt(sigma2 / kept.size))
    assert np.divide(e.interval(0.9), scale) == pytest.approx(expected)


def test_the_region_is_chi_squared():
    x, sigma2 = X.reshape(60, 2), np.array([[2, 0.5], [0.5, 1]])
    region = estimate(x, "known_variance", sigma2=sigma2).region(0.9)
    assert region.critical == pytest.approx(stats.chi2.ppf(0.9, 2))
    assert region.statistic(0) == pytest.approx(60 * x.mean(axis=0) @ np.linalg.solve(sigma2, x.mean(axis=0)))


@pytest.mark.parametrize(
    ("x", "sigma2", "words"),
    [
        (X, None, "give it as the option sigma2"),
        (X, -1, "at least 0"),
        (X, [[1, 0], [0, 1]], "the data need 1 × 1"),
        (X.reshape(60, 2), 1, "the data need 2 × 2"),
        (X, [[1, 2], [2, 1]], "positive definite"),
        (X, [[1, 0.5], [0, 1]], "symmetric"),
        (X, [[1, 0], [0]], "symmetric"),
    ],
)
def test_a_missing_or_bad_sigma2(x, sigma2, words):
    with pytest.raises(ValueError, match=words):
        estimate(x, "known_variance", sigma2=sigma2)


@pytest.mark.parametrize(
    ("sigma2", "words"), [(math.nan, "does not give"), (math.inf, "infinite"), (np.ones((2, 2)), "singular")]
)
def test_a_truth_that_gives_no_interval(sigma2, words):
    with pytest.raises(ValueError, match=words):
        KnownVariance().for_process(SimpleNamespace(mean=0, sigma2=sigma2), 100)


def test_exact_values_against_the_covariance_matrix_and_the_simulation():
    estimators = [KnownVariance(), KnownVariance(chains=2, warmup=5), KnownVariance(sigma2=4)]
    result = quiet(processes=AR1(0.8), estimators=estimators, n=30, level=0.8, reps=3000, exact=True)
    for estimator, n, sigma2 in zip(estimators, [30, 10, 30], [9, 9, 4], strict=True):
        values = cell(result, estimator=estimator.label)
        sigma2_n = linalg.toeplitz(0.8 ** np.arange(n)).sum() / n
        coverage = 2 * stats.norm.cdf(stats.norm.ppf(0.9) * math.sqrt(sigma2 / sigma2_n)) - 1
        assert values["coverage_exact"] == pytest.approx(coverage)
        assert values["half_length_variance"] == 0
        assert "no exact values" not in values["note"]
        for name in MEASURES.keys() - {"seconds"}:
            if np.isfinite(exact := values[f"{name}_exact"]):
                assert values[name] == pytest.approx(exact, abs=4.5 * values[f"{name}_mcse"] + 1e-9), name


def test_exact_coverage_of_the_region():
    process = VAR1(dimension=2, phi=((0.9, 0.1), (0, 0.2)), correlation=0.5)
    values = cell(quiet(processes=process, estimators="known_variance", n=15, level=0.6, reps=3000, exact=True))
    assert values["coverage_exact"] > 0.65
    assert_within_mcse(values, "coverage", values["coverage_exact"])
    assert values["mse"] == 0


def test_exact_coverage_at_any_n_on_stationary_gaussian_processes_alone():
    result = quiet(processes=["ar1", AR1(start=5), "mm1"], estimators="known_variance", n=100_000, reps=0)
    assert result["coverage_exact"].values.ravel() == pytest.approx([0.95, np.nan, np.nan], abs=1e-4, nan_ok=True)
    assert result["relative_length_exact"].values.ravel() == pytest.approx(1)


def test_vectors_after_a_warm_up():
    values = cell(quiet(processes=VAR1(2, 0.0), estimators=KnownVariance(warmup=10), n=50, reps=1000))
    assert_within_mcse(values, "coverage", 0.95)
