import json
import pickle

import numpy as np
import pytest

from sigmalab.estimators import estimate, estimator
from sigmalab.estimators.result import Flag
from sigmalab.estimators.result.notes import Remark, kind_of
from sigmalab.processes import AR1

X = AR1(0.5).sample(400, 1)


@pytest.mark.parametrize(
    ("x", "method", "options", "kind"),
    [
        ([1, -1] * 10, "spectral", {"window": "truncated", "batch_size": 1}, Remark.NEGATIVE),
        (np.ones(40), "bm", {}, Remark.CONSTANT),
        (X[:399], "bm", {}, Remark.DROPPED),
        (AR1(0.99).sample(300, 1), "auto", {}, Flag.TOO_SHORT),
        (np.append(X, np.zeros(100)), "obm", {}, Remark.STUCK),
        ([X, X], "obm", {"chains": 2}, Remark.IDENTICAL_RUNS),
        ([X, X + 9], "obm", {"chains": 2}, Remark.UNMIXED_RUNS),
    ],
)
def test_a_note_is_a_string_that_keeps_its_kind(x, method, options, kind):
    notes = estimate(x, method, **options).notes
    assert kind in map(kind_of, notes)
    assert json.loads(json.dumps(notes)) == list(notes)
    assert list(map(kind_of, pickle.loads(pickle.dumps(notes)))) == list(map(kind_of, notes))


def test_a_plugin_that_hands_on_an_estimate_says_each_thing_once():
    @estimator
    def handed_on(x):
        return estimate(x, "auto")

    x = AR1(0.99).sample(300, 1)
    assert estimate(x, "handed_on").notes == estimate(x, "auto").notes
