"""Exact variances at any n, against dense matrices and against values that were computed apart from sigmalab."""

import numpy as np
import pytest
from helpers import close, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import toeplitz

from sigmalab.estimators import Estimator
from sigmalab.estimators.form_plugin import stated_form
from sigmalab.estimators.forms import limits, traces
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Size, Term, WeightedSum
from sigmalab.estimators.paths import Paths
from sigmalab.processes import AR1, ARMA, IID, MA1, Process

BUILT_IN = [
    ("bm", {}),
    ("obm", {}),
    ("spectral", {"window": "quadratic_spectral"}),
    ("spectral", {"window": "truncated"}),
    ("area", {"weight": "f2", "overlap": True}),
    ("area", {"jackknife": True}),
    ("cvm", {"overlap": True}),
    ("durbin_watson", {"folds": 1}),
    ("bootstrap", {"kind": "moving"}),
    ("bootstrap", {"kind": "circular"}),
    ("ewc", {"terms": 3}),
    ("iid", {}),
]


@st.composite
def sums_of_forms(draw):
    n, terms = draw(st.integers(24, 60)), []
    for _ in range(draw(st.integers(1, 3))):
        size = Size.of(n, draw(st.integers(4, 12)))
        if draw(st.booleans()):
            name, options = draw(st.sampled_from(BUILT_IN))
            form = Estimator.create(name, **options).form(size)
        else:
            size = Size.of(n, draw(st.integers(1, 12)))
            shape = draw(st.sampled_from([(size.m,), (size.m, size.m)]))
            values = np.random.default_rng(draw(st.integers(0, 99))).normal(size=shape)
            form = stated_form(size, draw(st.booleans()), lambda _, values=values: values)
        terms.append(Term(draw(st.sampled_from([-1.5, 0.4, 1.0])), form))
    return WeightedSum(Size(n), tuple(terms))


@settings(max_examples=200)
@given(sums_of_forms(), st.sampled_from([IID(), MA1(-0.5), AR1(0.9), ARMA((1, -0.9), (0.3,))]))
def test_any_sum_of_forms_against_its_dense_matrix(form, process):
    n = form.size.n
    r, x = process.autocovariance(np.arange(n)), process.sample(n, 1)
    matrix = form.matrix(np.arange(n + 1))
    product = matrix @ toeplitz(r)
    assert form.value(Paths(x[None])) == pytest.approx(x @ matrix @ x, rel=1e-9, abs=1e-9)
    assert form.expectation(Covariance(r)) == pytest.approx(np.trace(product), rel=1e-9, abs=1e-9)
    assert form.variance(Covariance(r)) == pytest.approx(2 * np.trace(product @ product), rel=1e-9, abs=1e-9)


def large_cases():
    for row in reference("large.csv"):
        marks = [pytest.mark.slow] if int(row["n"]) > 100_000 else []
        yield pytest.param(row, marks=marks, id=f"{row['process']}, {row['n']}, {row['estimator']}{row['options']}")


@pytest.mark.parametrize("row", list(large_cases()))
def test_large_runs(row):
    n, estimator = int(row["n"]), Estimator.create(row["estimator"], **row["options"])
    r = Process.create(row["process"], **{"phi" if row["process"] == "ar1" else "theta": float(row["parameter"])})
    variance = estimator.form(estimator.size(n)).variance(Covariance(r.autocovariance(np.arange(n))))
    assert variance == close(float(row["variance"]), 1e-6)


def test_the_cosines_of_a_long_run_against_their_products():
    form = Estimator.create("ewc", terms=9).form(Size(50_001))
    cov = Covariance(AR1(0.999).autocovariance(np.arange(50_001)))
    assert form.variance(cov) == close(traces.covariance(form.pieces(), form.pieces(), cov), 1e-8)


def test_cvm_on_a_long_run_nears_its_tabled_limit():
    method = Estimator.create("cvm", batch_size=400, overlap=True)
    variance = method.form(method.size(100_000)).variance(Covariance.white(100_000))
    assert variance == close((88 * 250 - 115) / 210 / 249**2, 1e-4)


def test_a_matrix_that_is_too_large_has_no_variance_and_a_stand_in_for_its_df():
    form = Estimator.create("cvm").form(Size(100_000, 5000, 20))
    assert np.isnan(form.variance(Covariance.white(100_000)))
    assert limits.satterthwaite_df(form) == close(2 * 20 / 0.8, 1e-4)
