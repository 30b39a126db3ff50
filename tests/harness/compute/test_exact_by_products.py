"""Exact coverage from products alone, against the dense way and against values found otherwise."""

import math

import numpy as np
import pytest
from helpers import assert_within_mcse, cell, quiet, reference
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from sigmalab.estimators import estimator
from sigmalab.estimators.forms import spectrum
from sigmalab.harness import load
from sigmalab.harness.compute import exact
from sigmalab.harness.study.config import compose

ACCURACY = 2e-4
CHANCES = ("coverage", "miss_low", "miss_high", "sigma2_coverage", "failure_rate", "replaced")
FORMS = [
    "iid",
    "bm(batch_size=1)",
    "obm(batch_size=3)",
    "obm(batch_size=60)",
    "obm(batches=2)",
    "obm(batch_size=30, lugsail=over)",
    "obm(batches=4, lugsail=zero)",
    "spectral(batch_size=40, window=parzen)",
    "spectral(batch_size=20, window=quadratic_spectral)",
    "spectral(batch_size=100, window=truncated)",
    "spectral(batch_size=8, window=flat_top)",
    "spectral(batches=3, window=tukey_hanning)",
    "ewc(terms=8)",
    "ewc(terms=300)",
    "area(batch_size=50, weight=f2)",
    "area(batch_size=50, weight=cos1, overlap=true)",
    "cvm(batch_size=100, weight=g2)",
    "cvm(batch_size=100, weight=g4, overlap=true)",
    "combined(batch_size=65)",
    "durbin_watson(batch_size=65)",
    "combination(of=obm, sizes=[1, 0.5], weights=[1.5, -0.5], batch_size=40)",
    "obm(batch_size=40, warmup=50)",
]
PROCESSES = ["ar1(phi=0.9)", "ar1(phi=0.995)", "ma1(theta=-0.9)"]


def one_cell(process, method, n):
    (only,) = compose(None, {"process": [process], "estimator": [method], "n": n, "level": [0.8, 0.95]})[0].cells
    return only


def assert_as_the_dense_way(only):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, "SMALL", exact.DENSE_LIMIT)
        dense = exact.exact_measures(only)
        patch.setattr(exact, "SMALL", 0)
        patch.setattr(exact, "DENSE_LIMIT", 0)  # so that there is nothing to fall back on
        found = exact.exact_measures(only, any_n=True)
    assert found.keys() >= dense.keys()
    if found.keys() > dense.keys():  # the dense way gives no half-length if an estimate can be negative at all
        assert dense["failure_rate"] == 0
    for name in found.keys() & CHANCES:
        np.testing.assert_allclose(found[name], dense[name], rtol=0, atol=ACCURACY, err_msg=name)
    if "half_length" in dense:
        np.testing.assert_allclose(found["half_length"], dense["half_length"], rtol=ACCURACY)
    for name in ("sigma2_mean", "variance", "mse"):
        assert found[name] == pytest.approx(dense[name], rel=1e-8)


@pytest.mark.parametrize("method", FORMS)
@pytest.mark.parametrize("process", [PROCESSES[0], *(pytest.param(p, marks=pytest.mark.slow) for p in PROCESSES[1:])])
def test_every_family_is_as_the_dense_way_has_it(process, method):
    assert_as_the_dense_way(one_cell(process, method, 600 if process == PROCESSES[0] else 1300))


@settings(max_examples=8)
@given(st.floats(-0.95, 0.99), st.integers(3, 200), st.sampled_from(["none", "zero", "over"]), st.integers(500, 600))
def test_any_lugsail_of_obm_is_too(phi, m, lugsail, n):
    assert_as_the_dense_way(one_cell(f"ar1(phi={phi})", f"obm(batch_size={m}, lugsail={lugsail})", n))


@pytest.mark.parametrize("row", reference("coverage.csv"), ids=lambda row: row["estimator"])
def test_the_reference_values(row):
    process = {row["process"]: {"phi" if row["process"] == "ar1" else "theta": float(row["parameter"])}}
    method = {row["estimator"]: row["options"] | {"interval": "z"}}
    values = cell(quiet(process=process, estimator=method, n=int(row["n"]), reps=0, exact="all"))
    assert values["coverage_exact"] == pytest.approx(float(row["coverage_of_z_interval"]), abs=ACCURACY)


def test_the_t_interval_of_independent_normals_is_exact_at_any_n():
    values = cell(quiet(process="iid", estimator=["iid"], n=20_000, reps=0, exact="all"))
    assert (values["coverage_exact"], values["sigma2_coverage_exact"]) == pytest.approx((0.95, 0.95), abs=ACCURACY)
    assert values["critical_value_exact"] == pytest.approx(stats.t.ppf(0.975, 19_999), rel=ACCURACY)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:batch_means estimates 1.05")
def test_at_a_hundred_thousand_it_agrees_with_bm_and_with_conditional_coverage():
    @estimator(form=True)
    def batch_means(m):
        return np.full(m, math.sqrt(20 / 19 / m))

    keys = {"process": "ar1(phi=0.995)", "n": 100_000, "exact": "all"}
    stated, dense = (
        cell(quiet(**keys, estimator=each, reps=0)) for each in (batch_means(interval="z"), "bm(interval=z)")
    )
    for name in ("coverage_exact", "miss_low_exact"):
        assert stated[name] == pytest.approx(dense[name], abs=ACCURACY)
    assert stated["half_length_exact"] == pytest.approx(dense["half_length_exact"], rel=ACCURACY)
    values = cell(quiet(**keys, estimator="obm(batch_size=500)", reps=2000))
    assert values["coverage_conditional_mcse"] < 0.001
    assert_within_mcse(values, "coverage_conditional", values["coverage_exact"])


def test_only_all_goes_on_above_the_limit_and_a_stored_result_grows_to_it(computed):
    keys = {"process": "ar1", "estimator": "obm", "n": [300, 4002], "reps": 10, "out": "o"}
    before = cell(quiet(**keys, exact=True), n=4002)
    assert math.isnan(before["coverage_exact"])
    assert "unless exact=all" in before["note"]
    computed.clear()
    after = cell(quiet(**keys, exact="all"), n=4002)
    assert [(key.n, what) for key, what in computed] == [(4002, "exact")]
    assert (0.9 < after["coverage_exact"] < 0.95, after["mse_exact"], after["note"]) == (True, before["mse_exact"], "")
    with pytest.raises(ValueError, match="need exact=all"):
        quiet(**keys, exact=True)


def test_answers_that_do_not_settle_fall_back_or_are_nan_with_a_note(monkeypatch):
    monkeypatch.setattr(spectrum, "_VECTORS", (40,))
    result = quiet(process="ar1", estimator="obm", n=[1300, 5000], reps=0, exact="all")
    assert result["coverage_exact"].notnull().values.ravel().tolist() == [True, False]
    assert "could not be had to within 0.0002" in cell(result, n=5000)["note"]
    assert result["mse_exact"].notnull().all()


@pytest.mark.slow
def test_values_that_were_stored_from_the_dense_way_stand(computed, monkeypatch):
    keys = {"process": "ar1", "estimator": "obm(batch_size=5)", "n": 1300, "exact": True, "out": "o"}
    with monkeypatch.context() as patch:
        patch.setattr(exact, "SMALL", exact.DENSE_LIMIT)
        dense = quiet(**keys, reps=10)["coverage_exact"].item()
    computed.clear()
    assert quiet(**keys, reps=20)["coverage_exact"].item() == dense
    assert "exact" not in {what for _, what in computed}


@pytest.mark.slow
def test_it_is_the_same_for_any_number_of_workers():
    keys = {"process": "ar1", "estimator": ["obm", "area"], "n": [1500, 5000], "reps": 0, "exact": "all"}
    assert load(quiet(**keys, jobs=2)).equals(quiet(**keys))
