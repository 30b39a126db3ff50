"""Independent observations, replications and quantiles, on plain arrays."""

import math

import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab import estimators as se
from sigmalab.estimators import estimate
from sigmalab.estimators.diagnostics.moments import spread_and_correlation


def test_worked_examples():
    e = estimate([3.2, 4.3, 5.1, 4.2, 4.6], "iid")
    assert e.point == pytest.approx(4.28, abs=1e-5)
    assert e.sigma2 == pytest.approx(0.487, abs=1e-5)
    assert e.interval() == pytest.approx((3.41350, 5.14650), abs=1e-5)
    e = estimate(np.loadtxt(DATA / "sample50.txt"), "iid")
    sd = math.sqrt(e.sigma2)
    assert e.point == pytest.approx(11.89348, abs=1e-5)
    assert sd == pytest.approx(24.952923, abs=1e-5)
    assert e.interval() == pytest.approx((4.80194, 18.98502), abs=1e-5)
    assert e.interval(0.99) == pytest.approx((2.43626, 21.35070), abs=1e-5)
    assert se.runs_needed(sd, 2, rule="z") == 598
    assert se.runs_needed(sd, 2) == 601
    e = estimate([5, 7, 6, 8, 7, 6, 9, 5, 7, 8], "iid", interval="z")
    assert e.point == pytest.approx(6.8, abs=1e-6)
    assert e.sigma2 == pytest.approx(1.733333, abs=1e-6)
    assert e.half_length() == pytest.approx(0.815998, abs=1e-6)
    waits = np.array([2, 4, 6, 5, 4, 7, 5, 6, 4, 5, 7, 6, 5, 6, 5.0])
    sd, rho = spread_and_correlation(waits)
    half = estimate(waits, "autocorrelation", lags=1).half_length()
    assert sd**2 == pytest.approx(1.695238, abs=1e-6)
    assert rho == pytest.approx(0.0132959, abs=1e-6)
    assert half == pytest.approx(0.667601, abs=1e-6)


def test_replications_of_unequal_length_with_deletion():
    runs = [[9, 1, 2, 3], [9, 4, 6], [9, 7, 8, 9, 12]]
    e, expected = estimate(runs, "replications", warmup=1), estimate([2, 5, 9], "iid")
    assert e.interval() == pytest.approx(expected.interval())
    assert e.sample_size == 9
    assert e.warmup == 1
    assert e.df == 2
    x = np.arange(12.0) ** 2
    assert estimate(x, "replications", runs=3) == estimate(x.reshape(3, 4), "replications")
    with pytest.raises(ValueError, match="equal runs"):
        estimate(x, "replications", runs=5)


def test_wilson():
    e = estimate([1] * 3 + [0] * 17, "iid", interval="wilson")
    assert e.interval(0.9) == pytest.approx(tuple(stats.binomtest(3, 20).proportion_ci(0.9, "wilson")))
    e = estimate([0] * 1000, "stopping", rule="proportion", interval="wilson", half_width=0.01)
    assert e.sample_size == 189
    assert e.interval()[0] == 0
    with pytest.raises(ValueError, match="0 or 1"):
        estimate([0, 2], "iid", interval="wilson")


def test_quantile_ranks():
    ranks = np.random.default_rng(1).permutation(1000) + 1
    e = estimate(ranks, "quantile", p=0.9)
    assert e.point == 900
    assert e.interval() == (881, 920)
    assert math.isnan(e.sigma2)
    low, high = estimate(ranks, "quantile", p=0.9, interval="exact").interval()
    law = stats.binom(1000, 0.9)
    assert law.cdf(low - 1) <= 0.025 < law.cdf(low)
    assert law.sf(high - 1) <= 0.025 < law.sf(high - 2)


@pytest.mark.parametrize("interval", ["normal", "exact"])
@given(p=st.floats(0.01, 0.99), level=st.floats(0.5, 0.999))
def test_the_quantile_sample_size_is_the_least_that_works(interval, p, level):
    p, level = round(p, 4) + 1e-6, round(level, 4)  # off the ties, which rounding decides
    n = se.quantile_sample_size(p, level, interval)
    assert np.isfinite(estimate(np.arange(n), "quantile", p=p, interval=interval).interval(level)).all()
    with pytest.raises(ValueError, match=f"at least {n:,}"):
        estimate(np.arange(n - 1), "quantile", p=p, interval=interval).interval(level)
