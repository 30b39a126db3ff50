import numpy as np
import pytest
from scipy import stats

from sigmalab.estimators.numerics.imhof import Pivot, solve_for_level


@pytest.mark.parametrize("df", [1, 4, 300])
def test_the_pivot_against_students_t(df):
    for pivot in (Pivot(np.full(df, 1 / df)), Pivot(np.ones(1), copies=df)):
        assert solve_for_level(pivot.coverage, 0.99) == pytest.approx(stats.t.isf(0.005, df), rel=1e-8)


def test_the_pivot_of_an_indefinite_form():
    pivot = Pivot(np.array([1.0, 1, -0.5, -0.5]))  # an exponential of mean 2, less one of mean 1
    assert pivot.negative == pytest.approx(1 / 3)
    assert pivot.absolute_moment(1) == pytest.approx(5 / 3)
