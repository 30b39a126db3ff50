import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.conf.common.formula import canonical, floor_at, read, read_size, values_of


@given(st.integers(2, 464), st.sampled_from([(1, 2), (1, 3), (2, 3), (3, 4)]))
def test_the_floor_is_exact_at_perfect_powers(base, power):
    top, bottom = power
    formula, n = f"n^({top}/{bottom})", base**bottom
    assert [floor_at(formula, n - 1), floor_at(formula, n)] == [base**top - 1, base**top]


@given(st.integers(1, 10**8), st.integers(1, 999))
def test_a_share_of_n_is_whole_number_arithmetic(n, thousandths):
    assert floor_at(f"{thousandths / 1000}*n", n) == n * thousandths // 1000


@pytest.mark.parametrize(
    ("typed", "spelt", "at_2000"),
    [
        ("n ** (2/3)", "n^(2/3)", 158),
        ("1.3*n^0.5", "1.3*n^0.5", 58),
        ("0.1n", "0.1*n", 200),
        ("ceil(1.3*sqrt(n))", "ceil(1.3*sqrt(n))", 59),
        ("4*(n/100)^(2/9) + 1", "4*(n/100)^(2/9)+1", 8),
        ("n/log(n)", "n/log(n)", int(2000 / math.log(2000))),
    ],
)
def test_spellings(typed, spelt, at_2000):
    assert read_size(typed) == spelt
    assert canonical(typed) == spelt
    assert floor_at(spelt, 2000) == at_2000


@pytest.mark.parametrize("text", ["2^5", "-n", "n^(1/0)", "n^n^n^n", "9^9^9^9*n", "n.real", "n if n else n", "sqrt", 5])
def test_what_is_no_formula_for_a_size(text):
    assert read_size(text) is None


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("t^", "cannot be read"),
        ("m^2", "unknown name m"),
        ("exit(t)", "unknown function exit"),
        ("True*t", "cannot be read"),
        ("t(1-t)", "needs its sign"),
        ("min(t)", "min takes two values"),
        ("(t, t)", "cannot be read"),
    ],
)
def test_a_faulty_formula_is_refused_with_the_reason(text, reason):
    with pytest.raises(ValueError, match=reason):
        read(text, ["t"])


def test_every_function_on_arrays_and_in_sizes():
    t = np.array([0.1, 0.7])
    formula = read("max(sin(2pi*t), abs(cos(t))) * exp(-t) + min(sqrt(t), log(1+t)) + floor(3t) - ceil(t)", ["t"])
    expected = np.maximum(np.sin(2 * np.pi * t), abs(np.cos(t))) * np.exp(-t) + np.minimum(t**0.5, np.log1p(t))
    assert values_of(formula, t=t) == pytest.approx(expected + np.array([-1, 1]))
    assert floor_at("max(100*abs(sin(n)), exp(2))", 1) == 84
    assert floor_at("min(auto, 0.1*n)", 500, auto=70) == 50


def test_a_formula_with_no_value_gives_nan_and_no_warning():
    assert np.isnan(values_of("sqrt(t-1)+(-8)^(1/3)/0", t=np.zeros(1))).all()
