import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.conf.common.number_formats import digits


@pytest.mark.parametrize(
    ("value", "error", "shown"),
    [
        (0.94712, 0.00354, ("0.9471", "0.0035")),
        (123456, 2345, ("123500", "2300")),
        (-0.0001, 0.0996, ("0.00", "0.10")),
        (3.79e9, 2.1e8, ("3.79e9", "0.21e9")),
        (5.0, 0, ("5", "")),
    ],
)
def test_the_error_has_two_digits_and_the_value_goes_to_the_same_place(value, error, shown):
    assert digits(value, error) == shown


@given(st.floats(-1e15, 1e15), st.floats(1e-9, 10))
def test_digits_never_lose_more_than_a_twentieth_of_the_error(value, share):
    error = share * max(abs(value), 1e-9)
    read_again = [float(text) for text in digits(value, error)]
    assert read_again == pytest.approx([value, error], abs=0.0501 * error, rel=1e-15)
