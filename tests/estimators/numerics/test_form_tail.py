import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from sigmalab.estimators.numerics.form_tail import chance_above


@pytest.mark.parametrize("df", [1, 2, 19, 2000])
@pytest.mark.parametrize("chance", [1e-9, 0.025, 0.4, 0.5, 0.975, 1 - 1e-6])
def test_equal_eigenvalues_give_chi_squared(df, chance):
    assert chance_above(np.full(df, 3e-7), 3e-7 * stats.chi2.isf(chance, df)) == pytest.approx(chance, abs=1e-9)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.floats(1.1, 100), st.floats(-100, 1), st.floats(0.001, 1000))
def test_two_double_eigenvalues_give_a_mixture_of_exponentials(first, second, x):
    expected = sum(a / (a - b) * np.exp(-x / (2 * a)) for a, b in [(first, second), (second, first)] if a > 1e-9)
    assert chance_above(np.repeat([first, second], 2), x) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("large", [1.0, -1.0])
@pytest.mark.parametrize("x", [0.2, 0.95, 3])
def test_one_large_eigenvalue_among_many_small_ones(large, x):
    small = stats.chi2(200, scale=1 / 200)
    expected = integrate.quad(lambda z: 2 * stats.norm.pdf(z) * small.sf(x - large * z * z), 0, 9)[0]
    assert chance_above(np.append(np.full(200, 1 / 200), large), x) == pytest.approx(expected, abs=1e-7)


def test_points_far_out_and_forms_that_are_never_positive():
    assert chance_above(np.ones(500), 1e-3) == 1
    assert chance_above(np.ones(500), 1e9) == 0
    assert chance_above(np.array([-1.0, 0.0]), 1) == 0
