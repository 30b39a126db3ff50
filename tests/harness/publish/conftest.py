import numpy as np
import pytest
from helpers import LABEL, quiet

from sigmalab.estimators import OverlappingBatchMeans, estimator


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A result with a swept size, a user's label, exact values and missing cells."""
    out = tmp_path_factory.mktemp("result")
    estimators = {"bm": {"batch_size": [5, 20, 80]}, LABEL: OverlappingBatchMeans()}
    quiet(
        processes={"ar1": None}, estimators=estimators, n=[100, 300], level=[0.8, 0.95], reps=300, exact=True, out=out
    )
    return out


@pytest.fixture
def failing():
    """A result in which `flaky` has no answer in some replications, and `broken` in all; and that count."""

    @estimator
    def flaky(x):
        return (x.var() if x[0] < 0 else np.nan), 9

    @estimator
    def broken(x):
        raise ValueError("never")

    with pytest.warns(UserWarning, match="raised errors"):
        result = quiet(processes={"ar1": {"phi": [0.1, 0.5]}}, estimators=[flaky, broken, "bm"], n=[40, 80], reps=100)
    return result, int(result["failures"][0, 0, 0])
