import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.conf.formula import canonical, floor_at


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
    assert canonical(typed) == spelt
    assert floor_at(spelt, 2000) == at_2000


@pytest.mark.parametrize(
    "text",
    ["n^", "m^2", "2^5", "-n", "n^(1/0)", "n^n^n^n", "9^9^9^9*n", "exit(n)", "n.real", "n if n else n", "True*n", 5],
)
def test_what_is_no_formula(text):
    assert canonical(text) is None
