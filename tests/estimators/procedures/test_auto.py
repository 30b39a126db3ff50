"""What `auto` promises, on series of the kinds that it has to see through."""

import numpy as np
import pytest
from helpers import Z
from scipy import stats

from sigmalab.estimators import Auto
from sigmalab.estimators.diagnostics.posterior import posterior_sigma2
from sigmalab.estimators.paths import Paths
from sigmalab.processes import AR1, ARMA, IID, MA1, ARSum

REPS = 600


def intervals(draw):
    rng = np.random.default_rng(1)
    fit = Auto().apply(Paths(np.array([draw(rng) for _ in range(REPS)])))
    return *fit.interval(0.95), fit


def assert_at_most(samples, bound):
    assert samples.mean() <= bound + Z * samples.std() / np.sqrt(samples.size)


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: ARMA((0,) * 11 + (0.85,), ()).sample(2000, rng),
        lambda rng: ARMA((1, -0.9), ()).sample(2000, rng) + 0.8 * AR1(0.975).sample(2000, rng),
        lambda rng: ARSum((0, 0.993), (1, 0.22)).sample(2000, rng),
    ],
    ids=["seasonal", "a cycle beside a slow part", "a weak slow part"],
)
def test_a_slow_part_is_seen_behind_a_cycle_or_noise(draw):
    low, high, _ = intervals(draw)
    assert_at_most((low > 0) | (high < 0), 0.05)


@pytest.mark.parametrize("process", [AR1(-0.9), AR1(0.5), AR1(0.9), MA1(0.9)], ids=lambda p: p.label)
def test_easy_output_costs_little_length(process):
    low, high, _ = intervals(lambda rng: process.sample(2000, rng))
    assert_at_most((high - low) / (2 * 1.96 * np.sqrt(process.sigma2 / 2000)), 1.1)
    assert_at_most((low > 0) | (high < 0), 0.05)


@pytest.mark.parametrize("period", [12, 50, 77.7, 365])
def test_a_strong_cycle_does_not_swell_the_interval(period):
    angles = 2 * np.pi * np.arange(2000) / period
    low, high, fit = intervals(lambda rng: np.sin(angles + rng.uniform(0, 2 * np.pi)) + 0.1 * rng.normal(size=2000))
    assert_at_most((high - low) / (2 * 1.96 * fit.point.std()), 2)
    assert_at_most((low > 0) | (high < 0), 0.05)


@pytest.mark.parametrize("n", [10, 20, 50])
def test_a_few_independent_values_get_nearly_the_t_interval(n):
    low, high, _ = intervals(lambda rng: IID().sample(n, rng))
    assert_at_most((high - low) / (2 * stats.t.isf(0.025, n - 1) * stats.chi.mean(n - 1) / np.sqrt(n * (n - 1))), 1.3)


def test_the_posterior_follows_a_spectrum_without_noise():
    j, signs = np.arange(1, 201), np.resize([1, 1, -1, -1], 200)
    flat, humped = (
        posterior_sigma2(signs * np.sqrt(s), 100_000) for s in (np.full(200, 3.0), 1 + 99 / (1 + (j / 20) ** 2))
    )
    assert flat.sigma2 == pytest.approx(3, rel=0.2)
    assert humped.sigma2 == pytest.approx(100, rel=0.2)
    assert flat.df > 100 > humped.df
    assert humped.time == pytest.approx(2 * 100_000 / (np.pi * 20), rel=0.2)
