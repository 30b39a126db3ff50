"""Time series, against closed forms."""

import numpy as np
import pytest
from scipy.signal import lfilter

from sigmalab.processes import (
    AR1,
    ARMA,
    MA1,
    Markov,
)


def test_ar1():
    assert AR1(0.9).sigma2 == pytest.approx(19)


def test_the_signs_of_an_ar1_follow_the_arcsine_law():
    lags = np.arange(300)
    assert AR1(0.99, transform="indicator").autocovariance(lags) == pytest.approx(np.arcsin(0.99**lags) / (2 * np.pi))


def test_ma1():
    assert MA1(0.5).sigma2_n(10) == pytest.approx(2.25 - 0.1)


def test_an_arma_has_the_autocovariances_of_its_impulse_response():
    psi = lfilter([1, 0.4], [1, -0.5, -0.3], np.eye(1, 500)[0])
    assert ARMA().autocovariance(0) == pytest.approx(psi @ psi)
    assert ARMA().autocovariance(3) == pytest.approx(psi[3:] @ psi[:-3])


def test_a_chain_of_two_states():
    assert Markov().sigma2 == pytest.approx(0.1 * 0.2 * (2 - 0.3) / 0.3**3)
