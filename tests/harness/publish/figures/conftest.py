import pytest
from helpers import quiet


@pytest.fixture(scope="session")
def rivals():
    """A result in which IID is far from six others, which nearly agree."""
    estimators = ["iid", "bm", "obm", {"spectral": {"window": ["bartlett", "parzen"], "interval": ["t", "z"]}}]
    return quiet(processes="ar1", estimators=estimators, n=[1000, 4000], reps=1000)
