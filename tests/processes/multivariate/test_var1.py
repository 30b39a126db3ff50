"""Vector autoregressions, and the Gibbs sampler."""

import numpy as np
import pytest
from helpers import assert_mean, composed

from sigmalab.processes import VAR1, Gibbs

GENERAL = VAR1(
    phi=((0.8, 0.1, 0), (-0.2, 0.6, 0.1), (0, 0.3, 0.4)), correlation=((1, 0.5, 0.2), (0.5, 1, 0.3), (0.2, 0.3, 1))
)


def test_values_that_were_derived_apart():
    assert GENERAL.sigma2[np.triu_indices(3)] == pytest.approx(
        [21.1248285322, -2.56515775034, 0.877914951989, 5.24005486968, 3.60768175583, 5.07544581619]
    )
    assert Gibbs(0.9).sigma2 == pytest.approx(np.array([[181, 180], [180, 181]]) / 19)


@pytest.mark.parametrize("process", [GENERAL, VAR1(4, -0.5, 0.7), Gibbs(0.8)], ids=lambda p: p.name)
def test_paths_match_the_truth(process):
    rng = np.random.default_rng(1)
    x = np.array([process.sample(8, rng) for _ in range(4000)])
    for lag in (0, 1, 7):
        assert_mean(x[:, lag, :, None] * x[:, 0, None], process.autocovariance(lag))
    assert_mean(8 * x.mean(axis=1)[:, :, None] * x.mean(axis=1)[:, None], process.sigma2_n(8))
    assert process.sigma2_n(300) == pytest.approx(process.sigma2 + process.gamma / 300)
    np.testing.assert_array_equal(process.sample(5, 3), process.sample(9, 3)[:5])


def test_a_fixed_start_and_sweeps():
    assert VAR1(phi=0.5, start=(4, 8)).expected_path(2).tolist() == [[4, 8], [2, 4]]
    assert Gibbs(start=3).sample(1, 1).tolist() == [[3, 3]]
    assert len(composed("process=var1 process.var1.phi=0.5,0.9").processes) == 2
    assert len(composed("process=var1 process.var1.phi=[[0.5,0],[0,0.9]]").processes) == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"phi": ((1, 0), (0, 0.5))}, "not stationary"),
        ({"dimension": 3, "phi": ((0, 0), (0, 0))}, "3 × 3"),
        ({"correlation": ((1, 2), (2, 1))}, "positive definite"),
        ({"start": (1, 2, 3)}, "2 of them"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        VAR1(**options)
