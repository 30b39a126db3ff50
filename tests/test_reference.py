"""Values computed apart from sigmalab: with dense matrices, and by R's packages."""

import numpy as np
import pytest
from helpers import DATA, assert_within_mcse, cell, quiet, reference

from sigmalab.estimators import Estimator, estimate
from sigmalab.processes import Process

SERIES = np.loadtxt(DATA / "series.txt")
EXACT = reference("exact.csv")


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


@pytest.mark.parametrize("name", ["ar1", "ma1", "mm1"])
def test_exact_values_and_the_simulation_beside_them(name):
    rows = [row for row in EXACT if row["process"] == name]
    process = Process.lookup(name)(float(rows[0]["parameter"]))
    estimators = [Estimator.create(row["estimator"], **row["options"]) for row in rows]
    result = quiet(processes=process, estimators=estimators, n=1000, reps=4000, exact=True)
    for row, estimator in zip(rows, estimators, strict=True):
        values = cell(result, estimator=estimator.label)
        assert values["sigma2_mean_exact"] == pytest.approx(float(row["mean"]), rel=1e-8)
        assert_within_mcse(values, "sigma2_mean", float(row["mean"]))
        if row["variance"]:
            assert values["variance_exact"] == pytest.approx(float(row["variance"]), rel=1e-8)
            assert values["mse_exact"] == pytest.approx(values["bias_exact"] ** 2 + float(row["variance"]))
            assert_within_mcse(values, "variance", float(row["variance"]))
            assert_within_mcse(values, "coverage_conditional", values["coverage_exact"])
        else:
            assert np.isnan([values["variance_exact"], values["coverage_exact"], values["coverage_conditional"]]).all()
        if row["coverage_95"]:
            coverage = float(row["coverage_95"])
            assert estimator.df(1000) == float(row["df"])
            assert values["coverage_exact"] == pytest.approx(coverage, abs=1e-6)
            assert abs(values["coverage"] - coverage) <= 4.5 * np.sqrt(coverage * (1 - coverage) / 4000) + 1 / 4000
            assert_within_mcse(values, "half_length", values["half_length_exact"])
            assert_within_mcse(values, "half_length_sd", values["half_length_sd_exact"])
