"""The waits in single-server queues, against closed forms."""

import numpy as np
import pytest

from sigmalab.processes import (
    MG1,
    MM1,
    GeoG1,
)


@pytest.mark.parametrize(
    ("rho", "mean", "variance", "correlation", "sigma2", "gamma"),
    [(0.5, 1, 3, 0.7777778, 29, -160), (0.8, 4, 24, 0.9629630, 1976, -1e5), (0.9, 9, 99, 0.9904306, 35901, -8.1e6)],
)
def test_daleys_values(rho, mean, variance, correlation, sigma2, gamma):
    queue = MM1(rho)
    r0, r1 = queue.autocovariance([0, 1])
    assert queue.mean == pytest.approx(mean, rel=1e-7)
    assert r0 == pytest.approx(variance, rel=1e-7)
    assert r1 / r0 == pytest.approx(correlation, rel=1e-7)
    assert queue.sigma2 == pytest.approx(sigma2, rel=1e-7)
    assert queue.gamma == pytest.approx(gamma, rel=1e-7)


def test_the_hundredth_wait_from_an_empty_queue():
    assert MM1(0.9, start="empty").expected_path(100)[-1] == pytest.approx(6.3992337, abs=1e-7)


@pytest.mark.parametrize("service", ["erlang", "hyperexponential"])
def test_mg1_with_exponential_service_is_mm1(service):
    lags = np.arange(300)
    assert MG1(0.7, service, 1).autocovariance(lags) == pytest.approx(MM1(0.7).autocovariance(lags), rel=1e-8)


def test_the_mean_wait_in_discrete_time():
    assert GeoG1(0.2, (0, 0, 1)).mean == pytest.approx(0.2 * 6 / (2 * 0.4))  # p E S(S−1) / (2(1−ρ))


def test_a_long_queue_is_a_prefix_of_a_longer_one():
    np.testing.assert_array_equal(MM1().sample(9000, 1), MM1().sample(20_000, 1)[:9000])
