"""Stored results must go on growing, so no estimator's answers may move by more than the tolerance of that check."""

import gzip
import json

import pytest
import released_answers

from sigmalab.estimators.diagnostics import faults
from sigmalab.estimators.result import vector_estimate
from sigmalab.estimators.result.notes import Flag, Remark, kind_of
from sigmalab.harness.provenance.agreement import TOLERANCE

STORED = json.loads(gzip.decompress(released_answers.STORED.read_bytes()))
#: This Σ̂ has a condition number of 1.4e9, which magnifies rounding in its determinant and so in the effective size.
NEARLY_SINGULAR = (
    "'f2', 'folds': 1, 'jackknife': True, 'batch_size': 'auto', 'chains': 3, 'pooling': 'average'} on plain 2"
)
EFFECTIVE_SIZE = 16
#: A stopping rule took these cuts from its whole budget, and so looked ahead. So did the variance behind the effective
#: size of one column. tests/estimators/procedures/sequential holds the corrected answers.
LOOKED_AHEAD = ("'warmup': 0.1", "'warmup': 'mser5'")
EFFECTIVE_SIZE_OF_ONE_COLUMN = 4
#: The warnings about the data that `estimate` has gained. It must still give each one that it gave.
GAINED = (
    Flag.TOO_SHORT,
    Remark.CLOSE_RUNS,
    Remark.CORRELATED,
    Remark.COUNTER,
    Remark.DISTANT_RUNS,
    Remark.INTERLEAVED,
    Remark.TRANSIENT,
    Remark.TREND,
)


@pytest.fixture(autouse=True)
def without_corrections(monkeypatch):
    """Two answers were wrong, and have tests of their own: a vector's effective size, and R̂ that is high by chance."""
    monkeypatch.setattr(vector_estimate, "log_determinant_bias", lambda df, p: 0.0)
    monkeypatch.setattr(faults, "_is_beyond_chance", lambda rhat, runs: True)


def nearly(value):
    return pytest.approx(value, rel=TOLERANCE, abs=1e-12, nan_ok=True) if isinstance(value, float) else value


@pytest.mark.slow
@pytest.mark.parametrize("name", STORED)
def test_the_answers_are_those_of_the_release(name):
    released_answers.register_plugins()
    found = released_answers.answers(name)
    assert found.keys() == STORED[name].keys()
    for case, stored in STORED[name].items():
        if name == "stopping" and any(warmup in case for warmup in LOOKED_AHEAD):
            continue
        if name == "stopping" and " on " in case and len(stored) > EFFECTIVE_SIZE_OF_ONE_COLUMN:
            found[case][EFFECTIVE_SIZE_OF_ONE_COLUMN] = stored[EFFECTIVE_SIZE_OF_ONE_COLUMN]
        if name == "area" and NEARLY_SINGULAR in case and "warmup" not in case:
            assert found[case][EFFECTIVE_SIZE] == pytest.approx(stored[EFFECTIVE_SIZE], rel=1.4e9 * 2**-52)
            found[case][EFFECTIVE_SIZE] = stored[EFFECTIVE_SIZE]
        kept = [value for value in found[case] if kind_of(value) not in GAINED or value in stored]
        assert kept == list(map(nearly, stored)), case
