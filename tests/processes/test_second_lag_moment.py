"""Σ k² R_k, which gives a smooth lag window its optimal size, and autocovariances at very long lags."""

import dataclasses

import numpy as np
import pytest
from helpers import close, quiet
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from sigmalab.processes import AR1, MG1, MM1, GeoG1, Markov, Process, process


def daleys_moment(rho):
    """Integrate 2 Σ k² t^k against Daley's spectral density of the M/M/1 waits, by QUADPACK."""
    top = 4 * rho / (1 + rho) ** 2

    def integrand(t):
        density = (1 - rho**2) / (2 * np.pi * rho**2) * t**1.5 * np.sqrt(top - t) / (1 - t) ** 3
        return density * 2 * t * (1 + t) / (1 - t) ** 3

    return quad(integrand, 0, top, points=top - np.geomspace(1e-9, 0.1, 9), epsrel=1e-9, limit=200)[0]


@pytest.mark.parametrize("rho", [0.5, 0.99, 0.999])
def test_mm1_has_daleys_moment(rho):
    assert MM1(rho).second_lag_moment() == close(daleys_moment(rho), 1e-7)


@pytest.mark.parametrize("rho", [0.5, 0.99])
def test_mg1_with_exponential_service_has_daleys_moment(rho):
    assert MG1(rho, "erlang", 1).second_lag_moment() == close(daleys_moment(rho), 1e-7)


@pytest.mark.parametrize("queue", [MG1(0.999, "erlang", 1), MG1(service="lognormal"), MM1(discipline="lifo")], ids=str)
def test_a_queue_with_no_autocovariances_has_no_moment_as_in_stored_studies(queue):
    assert np.isnan(queue.autocovariance(1))
    assert np.isnan(queue.second_lag_moment())


@pytest.mark.parametrize(("rho", "n"), [(0.99, 1000), (0.95, 100_000)])
def test_a_study_in_heavy_traffic_has_andrews_optimal_size(rho, n):
    queue = MG1(rho, "hyperexponential", 1)
    result = quiet(processes=queue, estimators=[{"spectral": {"window": "parzen"}}], n=n, reps=2)
    ratio = daleys_moment(rho) / MM1(rho).sigma2
    andrews = 2.6614 * (ratio**2 * n) ** (1 / 5)
    assert result["optimal_batch_size"].item() == pytest.approx(min(andrews, n // 2), abs=1)


def test_no_built_in_process_sums_its_autocovariances_for_the_moment():
    scalar = [method for method in Process.registry.values() if not method().observation_shape]
    assert [method for method in scalar if method.second_lag_moment is Process.second_lag_moment] == []


def test_a_chain_that_takes_millions_of_steps_to_mix():
    leave = 1e-7
    chain, ratio = Markov(((1 - leave, leave), (leave, 1 - leave))), 1 - 2 * leave
    assert chain.second_lag_moment() == close(0.5 * ratio * (1 + ratio) / (2 * leave) ** 3, 1e-7)
    lags = np.array([1, 1000, 3_000_000])
    assert chain.autocovariance(lags) == close(0.25 * ratio**lags, 1e-8)


def test_long_lags_in_heavy_traffic_are_those_of_daleys_integral():
    lags = np.arange(50_000)
    np.testing.assert_allclose(MG1(0.99, "erlang", 1).autocovariance(lags), MM1(0.99).autocovariance(lags), rtol=1e-9)


@settings(max_examples=10)
@given(load=st.floats(0.05, 0.85), weights=st.lists(st.integers(1, 9), min_size=2, max_size=4))
def test_a_discrete_queue_is_the_markov_chain_of_its_waits(load, weights):
    service = np.array(weights) / sum(weights)
    arrival, states = load / (service @ np.arange(1, service.size + 1)), 250
    transition = np.zeros((states, states))
    for wait in range(states):
        for slots, chance in enumerate(service, 1):
            gaps = np.arange(1, wait + slots)
            following = np.minimum(wait + slots - gaps, states - 1)
            np.add.at(transition[wait], following, chance * arrival * (1 - arrival) ** (gaps - 1))
            transition[wait, 0] += chance * (1 - arrival) ** gaps.size
    steady = np.linalg.matrix_power(transition, 2**13)[0]  # a solver would lose the small probabilities of the tail
    centred = np.arange(states) - steady @ np.arange(states)
    expected, ahead = [], centred
    for _ in range(100):
        expected.append(steady @ (centred * ahead))
        ahead = transition @ ahead
    found = GeoG1(arrival, tuple(service)).autocovariance(np.arange(100))
    assert found == pytest.approx(expected, abs=1e-8 * expected[0])


def test_a_users_own_autocovariances_are_summed():
    @process(autocovariance=lambda lags: 0.5**lags)
    def declared(n, rng):
        return AR1(0.5).sample(n, rng)

    @dataclasses.dataclass(frozen=True)
    class Doubled(AR1):
        def first_autocovariances(self, count):
            return 4 * super().first_autocovariances(count)

    assert declared().second_lag_moment() == close(12)
    assert Doubled(0.5).second_lag_moment() == close(48)


@pytest.mark.slow
def test_a_users_sum_that_does_not_settle_is_not_known():
    @process(autocovariance=lambda lags: (1.0 + lags) ** -2.5)
    def slow(n, rng):
        return rng.standard_normal(n)

    assert np.isnan(slow().second_lag_moment())
