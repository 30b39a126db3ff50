import numpy as np
import pytest

from sigmalab.estimators.autocorrelation.lag_sums import leading_pairs
from sigmalab.estimators.paths import Paths
from sigmalab.processes import AR1


@pytest.mark.parametrize(("phi", "n"), [(-0.9, 5), (0, 4), (0.5, 17), (0.9, 501), (0.99, 6000), (0.9995, 6000)])
def test_the_leading_pairs_are_those_of_all_the_lags(phi, n):
    paths = Paths(np.array([AR1(phi).sample(n, seed) for seed in range(6)]))
    for row, x in enumerate(paths.x):
        r = np.correlate(x - x.mean(), x - x.mean(), "full")[n - 1 :] / n
        expected = []
        for k in range(n // 2):
            expected.append(r[2 * k] + r[2 * k + 1])
            if expected[-1] <= 0:
                break
        assert leading_pairs(paths, row) == pytest.approx(expected, abs=1e-12)
