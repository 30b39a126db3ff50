import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab.harness.publish.shares import bound_text, exact_bound, off_nominal


@pytest.mark.parametrize(("coverage", "marked"), [(0.943, True), (0.944, False), (0.956, False), (0.957, True)])
def test_coverage_is_marked_beyond_three_standard_errors(coverage, marked):
    assert off_nominal(coverage, 0.95, 10_000) == marked


@given(st.integers(1, 100_000))
def test_the_bounds_are_scipys_and_are_rounded_outwards(reps):
    lowest, highest = stats.binomtest(reps, reps).proportion_ci().low, stats.binomtest(0, reps).proportion_ci().high
    assert exact_bound(1, reps) == pytest.approx(lowest)
    assert exact_bound(0, reps) == pytest.approx(highest, abs=1e-10)
    assert lowest - 1 / reps <= float(bound_text(1, reps).removeprefix("≥ ")) <= lowest
    assert highest <= float(bound_text(0, reps).removeprefix("≤ ")) <= highest + 1 / reps
