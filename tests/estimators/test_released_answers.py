"""Stored results must go on growing, so no estimator's answers may move by more than the tolerance of that check.

The deliberate corrections since the release are the constants and the functions at the top. Each has tests of its own.
"""

import math
import re

import numpy as np
import pytest
import released_answers
from scipy.special import digamma

from sigmalab.estimators import Estimator
from sigmalab.estimators.inputs.user_data import UserData
from sigmalab.estimators.result.notes import Flag, Remark, kind_of
from sigmalab.harness.provenance.agreement import TOLERANCE

#: A stopping rule took these cuts from its whole budget, and so looked ahead.
LOOKED_AHEAD = ("'warmup': 0.1", "'warmup': 'mser5'")
#: The release warned of these values of R̂, which settled runs reach by chance.
BY_CHANCE = re.compile(r"the runs disagree \(R̂ = 1\.0[345]\)")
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


def wishart_bias(df, p):
    """Return E log det Σ̂ − log det Σ, over p."""
    if math.isinf(df):
        return 0.0
    df = max(df, p)
    return np.mean([digamma((df - i) / 2) for i in range(p)]) - math.log(df / 2)


def corrected_effective_size(released, name, options, x):
    """A vector's effective size was too high, as it left in the biases of its two determinants."""
    df, p = released["df"], len(released["point"])
    if math.isinf(df):  # a normal interval does not show the df of Σ̂
        method = Estimator.create(name, **options)
        df = np.ravel(method.apply(UserData.read(x, method.independent_runs).paths(())).own_df or df).item()
    log_factor = wishart_bias(df, p) - wishart_bias(released["sample_size"] - 1, p)
    return released["effective_sample_size"] * math.exp(log_factor)


def corrected_estimate(released, name, options, x):
    """Return a released estimate with the corrections made. It lacks a key whose value cannot be corrected."""
    if "point" not in released:
        return released
    expected = released | {"notes": [note for note in released["notes"] if not BY_CHANCE.search(note)]}
    if name == "stopping":  # its effective size rested on the variance of the whole budget, and so looked ahead
        del expected["effective_sample_size"]
    elif len(released["point"]) > 1:
        expected["effective_sample_size"] = corrected_effective_size(released, name, options, x)
    return expected


#: A plug-in that draws is seeded by the bits of its data. Those of these data come from `np.exp`, which differs with
#: the CPU, so nothing that rests on the draw can be pinned there.
SEEDED_BY_THE_CPU = "on plain chains"
FROM_THE_DRAW = ("sigma2", "standard_error", "effective_sample_size", "low", "high", "radius", "notes")
#: The stored numbers have 11 digits.
STORED_ROUNDING = 5e-11
#: What is 0 in exact arithmetic keeps the rounding of the data, which are of order 1.
NOISE = 1e-12
#: An entry of Σ̂ is a sum over up to 1,303 rows, each of which may round it.
ENTRY_ROUNDING = 1303 * np.finfo(float).eps


def allowed_errors(expected):
    """Return how far each number may move, where that is not just `TOLERANCE` times its size."""
    errors = {}
    if "low" in expected:  # a point or an end may lie near 0 by chance
        half_lengths = np.nan_to_num(np.subtract(expected["high"], expected["low"]) / 2, posinf=0)
        for key in ("point", "low", "high"):
            errors[key] = TOLERANCE * half_lengths + 2 * STORED_ROUNDING * np.abs(expected[key])
    p = len(expected.get("standard_error", ()))
    if p > 1 and np.isfinite(expected["sigma2"]).all():
        matrix = np.reshape(expected["sigma2"], (p, p))
        scales = np.sqrt(np.abs(np.outer(matrix.diagonal(), matrix.diagonal())))
        errors["sigma2"] = TOLERANCE * scales.ravel()
        # These rest on the determinant, which magnifies the rounding of the entries by the condition number.
        share = TOLERANCE + ENTRY_ROUNDING * np.linalg.cond(matrix / scales)
        errors |= {key: share * expected[key] for key in ("radius", "effective_sample_size") if key in expected}
    return errors


def differences(found, expected):
    """Return the keys at which two answers differ, each with what was found and what was expected."""
    errors, differing = allowed_errors(expected), {}
    for key, value in expected.items():
        answer = found.get(key)
        if key == "notes":
            same = [note for note in answer or () if kind_of(note) not in GAINED or note in value] == value
        elif isinstance(value, str) or answer is None or np.shape(answer) != np.shape(value):
            same = answer == value
        else:
            error = np.nan_to_num(errors.get(key, TOLERANCE * np.abs(value)), posinf=0)
            same = np.allclose(answer, value, rtol=0, atol=error + NOISE, equal_nan=True)
        if not same:
            differing[key] = answer, value
    return differing


@pytest.mark.slow
@pytest.mark.parametrize("name", released_answers.OWN)
@pytest.mark.parametrize("table", released_answers.TABLES)
def test_the_answers_are_those_of_the_release(table, name):
    released_answers.register_plugins()
    found, stored = dict(released_answers.TABLES[table](name)), released_answers.stored(table)[name]
    assert found.keys() == stored.keys()
    inputs, wrong = released_answers.inputs(name), {}
    for case, released in stored.items():
        if name == "stopping" and any(warmup in case for warmup in LOOKED_AHEAD):
            continue
        assert found[case].keys() == released.keys(), case
        expected = corrected_estimate(released, name, *inputs[case]) if table == "estimates" else released
        if name == "drawing" and case.endswith(SEEDED_BY_THE_CPU):
            expected = {key: value for key, value in expected.items() if key not in FROM_THE_DRAW}
        if differing := differences(found[case], expected):
            wrong[case] = differing
    assert wrong == {}
