"""What a form says of itself, against its estimator's own answers."""

import numpy as np
import pytest
from helpers import close
from scipy.linalg import toeplitz

from sigmalab.estimators import Area, CramerVonMises, Estimator, Spectral
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.spectral.windows import WINDOWS
from sigmalab.processes import AR1, MM1

FORMS = [
    Estimator.create("iid"),
    Estimator.create("ewc", terms=7),
    Estimator.create("combined", batch_size=7, weight="f2"),
    *(Estimator.create(name, batch_size=9, lugsail=lugsail) for name in ("bm", "obm") for lugsail in ("none", "over")),
    *(Spectral(batch_size=9, window=window) for window in WINDOWS),
    Spectral(batch_size=7.5),
    Spectral(batch_size=10, window="parzen", lugsail="zero"),
    *(Area(batches=4, weight=w, overlap=o) for w in ("f0", "f2", "cos1") for o in (False, True)),
    *(CramerVonMises(batches=4, weight=w, overlap=o) for w in ("g0", "g2", "g4") for o in (False, True)),
    *(Estimator.create("bootstrap", batch_size=9, kind=kind) for kind in ("moving", "circular", "stationary")),
    *(Estimator.create("durbin_watson", batches=4, overlap=o) for o in (False, True)),
    *(
        Estimator.create(name, batches=4, folds=folds, jackknife=jackknife)
        for name in ("area", "cvm", "durbin_watson")
        for folds, jackknife in ((2, False), (0, True), (1, True))
    ),
]


@pytest.mark.parametrize("estimator", FORMS, ids=lambda e: e.label)
def test_the_matrix_and_the_expectation_describe_the_estimator(estimator):
    n = 47
    x, r = AR1().sample(n, 3), MM1(0.7).autocovariance(np.arange(n))
    blocks = np.add.reduceat(x, estimator.edges(n)[:-1])
    assert blocks @ estimator.matrix(n) @ blocks == close(estimator(x).sigma2)
    # E Q(LZ) is the sum of Q over the columns of L.
    expected = sum(estimator(column).sigma2 for column in np.linalg.cholesky(toeplitz(r)).T)
    assert estimator.expectation(Covariance(r)) == close(expected)


@pytest.mark.parametrize("estimator", [e for e in FORMS if hasattr(e, "batches")], ids=lambda e: e.label)
def test_df_are_twice_sigma4_over_the_limit_variance(estimator):
    large = type(estimator)(
        **estimator.options | {"batches": 48 if estimator.name == "bootstrap" else 12, "batch_size": None}
    )
    a, sizes = large.matrix(1440), np.diff(large.edges(1440))
    variance = 2 * np.sum(a * a * np.outer(sizes, sizes))  # for iid N(0, 1)
    # The lag windows' df, and OBM's, leave out terms of order 1/b; the others are limits in m alone.
    rough = estimator.name in ("spectral", "obm", "bootstrap") or getattr(estimator, "lugsail", "none") != "none"
    assert large.df(1440) == pytest.approx(2 / variance, rel=3 / 12 if rough else 0.01)


@pytest.mark.parametrize("estimator", FORMS, ids=lambda e: e.label)
def test_the_variance_is_twice_the_squared_matrix_of_the_estimator_on_normals(estimator):
    # x = LZ, and the estimator's values on the columns of L and on their sums give its matrix in Z.
    n, r = 24, AR1(0.7).autocovariance(np.arange(24))
    columns = np.linalg.cholesky(toeplitz(r)).T
    sums = estimator.apply(Paths((columns[:, None] + columns).reshape(-1, n))).sigma2.reshape(n, n)
    alone = sums.diagonal() / 4
    matrix = (sums - alone - alone[:, None]) / 2
    assert estimator.form(estimator.size(n)).variance(Covariance(r)) == close(2 * np.sum(matrix**2))
