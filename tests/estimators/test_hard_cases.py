"""Inputs that have broken other tools, on every registered estimator and each choice of its options."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.conf.common.component import annotations
from sigmalab.conf.common.parameters import choices
from sigmalab.estimators import Estimator, estimate
from sigmalab.estimators.paths import Paths
from sigmalab.processes import AR1

B = np.array([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11], float)
#: Whole numbers, so that every type and offset holds them exactly.
X = np.round(4 * AR1(0.7).sample(1400, 1))
#: Options in the data's units, and how they follow a change of scale and origin.
IN_UNITS = {"regenerative": lambda a, c: {"state": c}, "stopping": lambda a, c: {"half_width": 0.6 * a}}
#: These have their own tests: they need 0/1 data, a known process or another option, or are in absolute units.
SPECIAL = {"wilson", "proportion", "optimal", "chow_robbins", "fixed"}


def variants():
    for name, method in sorted(Estimator.registry.items()):
        if name == "known_variance":  # which estimates no σ², and has its own tests
            continue
        yield name, {}
        for option, annotation in annotations(method).items():
            values = [True] if annotation is bool else [c for c in choices(annotation) if c not in SPECIAL]
            yield from ((name, {option: value}) for value in values if value != getattr(method(), option))
    yield "autocorrelation", {"lags": 2}
    yield "arma", {"p": 1, "q": 1}
    yield "cvm", {"weight": "g4", "overlap": True}
    yield "area", {"weight": "cos1", "overlap": True}


@pytest.fixture(params=list(variants()), ids=str)
def make(request):
    name, options = request.param
    return lambda a=1.0, c=0.0: Estimator.create(name, **IN_UNITS.get(name, lambda a, c: {})(a, c) | options)


def same(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0, nan_ok=True)


def test_offset(make):
    plain, shifted = make()(X), make(c=1e9)(X + 1e9)
    assert shifted.sigma2 == same(plain.sigma2)
    assert (shifted.batch_size or 0) == same(plain.batch_size or 0)
    assert shifted.warmup == same(plain.warmup)
    assert np.subtract(shifted.interval(), 1e9) == pytest.approx(plain.interval(), abs=1e-6)


@pytest.mark.parametrize("scale", [1e-250, 1e-19, 1e19, 1e200])
def test_scale(make, scale):
    plain, scaled = make()(X), make(a=scale)(X * scale)
    assert scaled.standard_error / scale == same(plain.standard_error, 1e-7)
    assert np.divide(scaled.interval(), scale) == same(plain.interval(), 1e-7)
    assert (scaled.batch_size or 0) == same(plain.batch_size or 0)
    assert scaled.warmup == same(plain.warmup)


def test_types_and_the_input_left_alone(make):
    frozen = X.copy()
    frozen.flags.writeable = False
    original, expected = X.copy(), make()(X).interval()
    for x in (
        X.astype(np.int8),
        X.astype(np.float32),
        X.tolist(),
        pd.Series(X, range(1400, 0, -1)),
        np.repeat(X, 2)[::2],
        frozen,
    ):
        assert make()(x).interval() == expected
    np.testing.assert_array_equal(X, original)
    np.testing.assert_array_equal(make()(X > 0).interval(), make()(1.0 * (X > 0)).interval())


def test_constant(make):
    estimator = make(c=0.1)
    e = estimator(np.full(1400, 0.1))
    assert e.point == 0.1
    assert e.interval() == (0.1, 0.1)
    if estimator.name != "quantile":  # whose interval needs no σ̂²
        assert e.sigma2 == 0
    assert any("constant" in note for note in e.notes)


@pytest.mark.parametrize("bad", [np.nan, np.inf, None])
def test_missing(make, bad):
    with pytest.raises(ValueError, match="at index 7"):
        make()([*X[:7], bad, *X[8:]])


def test_short_data_gets_an_answer_or_the_length_that_does(make):
    for n in range(4):
        try:
            assert make()(X[:n]).sample_size != 0
        except ValueError as error:
            least = int(re.search(r"at least ([\d,]+)", str(error))[1].replace(",", ""))
            assert least > n
            if not make().warmup:  # MSER may then cut some
                make()(X[:least])
            with pytest.raises(ValueError, match="at least"):
                make()(X[: least - 1])


def test_levels(make):
    e = make()(AR1(0.5).sample(2000, 2).round(2))
    if e.sigma2 < 0:
        e = dataclasses.replace(e, sigma2=-e.sigma2)
    assert e.half_length(0.8) < e.half_length(0.95) < e.half_length(0.99)
    with pytest.raises(ValueError, match=r"level=0\.95"):
        e.interval(95)


def test_a_path_gets_the_same_bits_in_any_block(make):
    x = np.array([np.round(AR1(0.7).sample(1403, seed), 1) for seed in range(5)])
    together = make().apply(Paths(x))
    for row in range(5):
        alone = make().apply(Paths(x[row : row + 1]))
        for ours, theirs in zip(
            (alone.sigma2, *alone.interval(0.9)), (together.sigma2, *together.interval(0.9)), strict=True
        ):
            np.testing.assert_array_equal(np.ravel(ours)[0], np.broadcast_to(theirs, 5)[row])


@pytest.fixture(scope="module")
def long_run():
    return np.round(AR1(0.5).sample(1_000_003, 3), 1)


@pytest.mark.parametrize("name", sorted(Estimator.registry.keys() - {"known_variance"}))
def test_long_prime_length(name, long_run):
    options = {"regenerative": {"state": 0}, "stopping": {"half_width": 0.002}, "quantile": {"p": 0.5}}.get(name, {})
    options |= {"interval": "t"} if getattr(Estimator.create(name), "interval", "") == "z" else {}
    e = estimate(long_run[: 1_000_000 if name == "replications" else None], name, **options)
    assert abs(e.point) < 4.5 * np.sqrt(3 / 9e5)
    if name not in ("iid", "stopping", "quantile"):
        assert e.sigma2 == pytest.approx(3, rel=4.5 * np.sqrt(2 / e.df) + 0.02 * (name == "regenerative"))


@pytest.mark.parametrize("overlap", [False, True])
def test_a_batch_whose_cube_overflows_int64(overlap):
    m = 2_100_000
    ramp = np.arange(2.0 * m + 5)  # every bridge is k(m − k)/(2√m)
    assert estimate(ramp, "area", batch_size=m, overlap=overlap).sigma2 == same(m**3 / 12, 1e-8)
    assert estimate(ramp, "cvm", batch_size=m, overlap=overlap).sigma2 == same(m**3 / 20, 1e-8)
    assert estimate(ramp, "bm", batch_size=m).sigma2 == same(m**3 / 2)


def test_worked_batch_means():
    e = estimate(B, "bm", batch_size=3)
    assert e.sigma2 == same(45)
    assert e.standard_error == same(1.9364916731)
    assert e.df == same(3)
    assert estimate((B * 10000).astype(np.int32), "bm", batch_size=3).sigma2 == same(4.5e9)
    assert estimate((B + 1.6e7).astype(np.float32), "bm", batch_size=3).sigma2 == same(45)


def test_negative_estimate():
    e = estimate([1, -1] * 10, "spectral", window="truncated", batch_size=1)
    assert e.sigma2 == same(-0.9)
    assert np.isnan([e.standard_error, *e.interval()]).all()
    assert "negative" in e.notes[0]


@pytest.mark.parametrize("name", ["auto", "bm", "obm", "spectral", "ewc", "area", "cvm", "arma", "initial_sequence"])
def test_antithetic(name):
    e = estimate(AR1(-0.8).sample(20_000, 4), name)
    assert 0 < e.sigma2 < 0.5
    assert e.effective_sample_size > 40_000


@pytest.mark.parametrize("m", [11, 12, 13])
def test_window_as_long_as_the_data(m):
    with pytest.raises(ValueError, match="at least"):
        estimate(B, "spectral", window="truncated", batch_size=m)


def test_remainder():
    e = estimate([*range(1, 10), 1000], "bm", batch_size=3)
    assert e.point == 104.5
    assert e.sigma2 == same(27)
    assert e.dropped == 1
    assert e.notes[0] == "1 value was left out of σ²"


@pytest.mark.parametrize("x", [[[[[1, 2]]]], ["1", "2"], [1j, 2], "12", 3.0, np.ma.array([1, 2, 3], mask=[0, 1, 0])])
def test_what_is_not_a_series(x):
    with pytest.raises(ValueError, match=r"1-D|index 1|reshape"):
        estimate(x, "iid")


@given(st.lists(st.floats(-1e6, 1e6), min_size=4, max_size=60))
def test_auto_always_gives_a_finite_interval_about_its_point(x):
    e = estimate(x)
    low, high = e.interval()
    assert low <= e.point <= high
    assert np.isfinite([low, high]).all()
