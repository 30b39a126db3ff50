"""Estimates computed apart from sigmalab: with dense matrices, and by R's packages."""

import numpy as np
import pytest
from helpers import DATA, reference

from sigmalab.estimators import estimate

SERIES = np.loadtxt(DATA / "series.txt")


@pytest.mark.parametrize("row", reference("estimates.csv"), ids=lambda row: f"{row['estimator']}{row['options']}")
def test_dense_matrix_estimates(row):
    assert estimate(SERIES, row["estimator"], **row["options"]).sigma2 == pytest.approx(float(row["sigma2"]), rel=1e-9)


@pytest.mark.parametrize(
    ("method", "options", "value"),
    [
        ("bm", {"batch_size": 60}, 203.619422003),  # mcmcse 1.5-0
        ("spectral", {"batch_size": 60}, 255.9355848),
        ("spectral", {"batch_size": 60, "window": "tukey_hanning"}, 279.835568274),
        ("bm", {"batch_size": 60, "lugsail": "over"}, 220.696294603),
        ("obm", {"batch_size": 60, "scaling": "plain"}, 265.841695229),  # mcmc 0.9-7
        ("initial_sequence", {"kind": "positive"}, 306.846901255),
        ("initial_sequence", {"kind": "monotone"}, 306.846901255),
        ("initial_sequence", {"kind": "convex"}, 306.647322436),
        ("spectral", {"batch_size": 60, "window": "quadratic_spectral"}, 285.156550725),  # sandwich 3.0-2
        ("spectral", {"batch_size": 60, "window": "parzen"}, 265.879537613),
        ("arma", {}, 400.062215322),  # coda 0.19-4
        ("arma", {"p": 6}, 400.062215322),
    ],
)
def test_r_estimates(method, options, value):
    assert estimate(SERIES, method, **options).sigma2 == pytest.approx(value, rel=1e-9)


def test_r_sizes():
    assert estimate(SERIES, "arma").order == 6
    assert estimate(SERIES, "spectral", batch_size="andrews").batch_size == pytest.approx(73.883884654, rel=1e-9)
    # mcmcse's pilot is AR(1), and AIC gives ours order 6.
    assert estimate(SERIES, "bm", batch_size="auto").batch_size == pytest.approx(64, rel=0.1)
    assert estimate(SERIES, "obm", batch_size="auto").batch_size == pytest.approx(73, rel=0.1)
