import pytest
from helpers import LABEL, quiet

from sigmalab.estimators import OverlappingBatchMeans


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A result with a swept size, a user's label, exact values and missing cells."""
    out = tmp_path_factory.mktemp("result")
    estimators = {"bm": {"batch_size": [5, 20, 80]}, LABEL: OverlappingBatchMeans()}
    quiet(
        processes={"ar1": None}, estimators=estimators, n=[100, 300], level=[0.8, 0.95], reps=300, exact=True, out=out
    )
    return out
