"""The interval from S²(1 + 2Σρ̂_k)/n."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.estimators import estimate
from sigmalab.processes import AR1


@given(st.floats(-0.3, 0.95), st.integers(30, 300), st.integers(0, 12), st.integers(0, 99))
def test_it_is_the_plain_sum(phi, n, lags, seed):
    x = AR1(phi).sample(n, seed)
    z = x - x.mean()
    rho = [z[:-k] @ z[k:] / (z @ z) for k in range(1, n)]
    significant = next(k for k, each in enumerate(rho) if abs(each) <= 1.96 / np.sqrt(n))
    for options, last in (({"lags": lags}, lags), ({"rule": "significant"}, significant)):
        expected = x.var(ddof=1) * (1 + 2 * sum(rho[:last]))
        if expected > 0:
            assert estimate(x, "autocorrelation", **options).sigma2 == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lags": 2, "rule": "wolff"}, "leave out either"),
        ({"rule": "fixed"}, "the last lag"),
        ({"lags": 9}, "11"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        estimate(np.arange(10.0), "autocorrelation", **options)
