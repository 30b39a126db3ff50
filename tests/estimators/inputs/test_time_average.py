import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigmalab import estimators as se


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(-9, 9)), min_size=2, max_size=20), st.integers(1, 7))
def test_time_averages(steps, intervals):
    times, values = np.cumsum([gap for gap, _ in steps]), [value for _, value in steps]
    end = times[-1] + 2
    ticks = np.repeat(values, intervals * np.diff(times, append=end))  # the function on a grid that fits every edge
    assert se.time_averages(times, values, intervals, end=end) == pytest.approx(
        ticks.reshape(intervals, -1).mean(axis=1)
    )


def test_time_must_not_go_back():
    with pytest.raises(ValueError, match="index 2"):
        se.time_averages([0, 2, 1], [1, 1, 1], 2)
