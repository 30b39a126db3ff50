"""Notes that are worked out when they are read."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

from sigmalab.estimators import estimate, estimator
from sigmalab.estimators.diagnostics import checks
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.result import pending
from sigmalab.processes import AR1

X = AR1(0.99).sample(2000, 1)


@pytest.fixture
def calls(monkeypatch):
    """The checks of data that have been done."""
    made, check = [], checks.of_column
    monkeypatch.setattr(checks, "of_column", lambda *arguments: made.append(1) or check(*arguments))
    return made


def test_data_are_checked_once_and_only_when_the_notes_are_read(calls):
    e = estimate(X, "obm")
    e.interval()
    assert not calls
    assert "too short" in e.notes[-1]
    assert e.notes is e.notes
    assert len(calls) == 1


def test_a_plugin_that_hands_on_an_estimate_costs_a_study_no_check(calls):
    @estimator
    def handed_on(x):
        return estimate(x, "obm")

    handed_on().apply(Paths(X.reshape(4, -1)))
    assert not calls


@pytest.mark.parametrize(
    "again", [copy.copy, copy.deepcopy, dataclasses.replace, lambda e: pickle.loads(pickle.dumps(e))]
)
def test_a_copy_has_the_notes_and_not_the_data(again):
    made = again(estimate(X, "obm"))
    assert made == estimate(X, "obm")
    assert made.notes
    assert len(pickle.dumps(made)) < X.nbytes / 4


def test_the_notes_are_of_the_data_as_they_were():
    x = X.copy()
    e = estimate(x, "obm")
    x[:] = np.arange(x.size)
    assert e.notes == estimate(X, "obm").notes


def test_estimates_that_are_kept_hold_only_so_much_data(calls, monkeypatch):
    monkeypatch.setattr(pending, "_Pending", type("CountedAnew", (pending._Pending,), {"bytes_held": [0]}))
    monkeypatch.setattr(pending, "MOST_BYTES", 3 * X.nbytes)
    for _ in range(10):
        estimate(X, "obm")
    assert not calls
    kept = [estimate(X, "obm") for _ in range(10)]
    assert len(calls) == len(kept) - 3
