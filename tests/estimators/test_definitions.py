"""The fast kernels against plain loops."""

import definitions
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from scipy.signal import fftconvolve, lfilter

from sigmalab.estimators import Area, BatchMeans, CramerVonMises, OverlappingBatchMeans, Spectral, estimate
from sigmalab.processes import AR1, ARMA, MA1, MM1


@st.composite
def runs(draw):
    m = draw(st.integers(2, 25))
    n = draw(st.integers(2 * m + 1, 120))
    return AR1(0.6).sample(n, draw(st.integers(0, 10**6))), m


def close(value):
    return pytest.approx(value, rel=1e-9, abs=1e-11)


@given(runs())
def test_batch_means(run):
    x, m = run
    assert estimate(x, "bm", batch_size=m).sigma2 == close(definitions.bm(x, m))
    assert estimate(x, "obm", batch_size=m).sigma2 == close(definitions.obm(x, m))
    assert estimate(x, "ewc", terms=m).sigma2 == close(definitions.ewc(x, m))
    b, area = len(x) // m, definitions.standardized(x, m, "f0", False)
    combined = estimate(x, "combined", batch_size=m)
    assert combined.sigma2 == close(((b - 1) * definitions.bm(x, m) + b * area) / (2 * b - 1))
    assert combined.df == 2 * b - 1


@pytest.mark.parametrize("window", definitions.WINDOWS)
@given(run=runs())
def test_lag_windows(window, run):
    x, m = run
    assert Spectral(batch_size=m, window=window)(x).sigma2 == close(definitions.spectral(x, m, window))
    chosen = Spectral(batch_size="andrews", window=window)(x)
    assert chosen.sigma2 == close(definitions.spectral(x, chosen.batch_size, window))


@pytest.mark.parametrize("weight", definitions.WEIGHTS)
@given(run=runs(), overlap=st.booleans())
def test_standardized_time_series(weight, run, overlap):
    x, m = run
    e = estimate(x, "cvm" if weight[0] == "g" else "area", batch_size=m, weight=weight, overlap=overlap)
    assert e.sigma2 == close(definitions.standardized(x, m, weight, overlap))


@pytest.mark.slow
@pytest.mark.parametrize("m", [7, 1000, 300_000])
def test_sliding_forms_stay_accurate_on_a_million_values_with_an_offset(m):
    x = AR1().sample(1_000_000, 1) + 1e9
    y = x - 1e9  # exact, so both sides see the same data
    sums, t = np.append(0, np.cumsum(y - y.mean())), np.arange(1, m + 1) / m

    def slid(weights, values):
        return (np.convolve if m <= 1000 else fftconvolve)(values[1:], weights[::-1], "valid")

    for weight, function in definitions.WEIGHTS.items():
        w = function(t)
        if weight[0] != "g":
            a = (w @ t - np.cumsum(w[::-1])[::-1]) / m**1.5
            expected = np.mean(slid(a, np.append(0, y)) ** 2)
        elif m == 7:
            walks = np.cumsum(np.lib.stride_tricks.sliding_window_view(y, m), axis=1)
            expected = np.mean((walks[:, -1:] * t - walks) ** 2 @ w) / m**2
        else:
            first, rise = sums[:-m], sums[m:] - sums[:-m]
            line = w.sum() * first**2 + 2 * (w @ t) * first * rise + (w @ t**2) * rise**2
            expected = (
                np.mean(line - 2 * first * slid(w, sums) - 2 * rise * slid(w * t, sums) + slid(w, sums**2)) / m**2
            )
        method = CramerVonMises if weight[0] == "g" else Area
        assert method(batch_size=m, weight=weight, overlap=True)(x).sigma2 == pytest.approx(expected, rel=1e-8)


def test_cosines_of_an_awkward_length():
    x = AR1().sample(10_007, 1)
    assert estimate(x, "ewc", terms=30).sigma2 == close(definitions.ewc(x, 30))


@pytest.mark.parametrize(
    ("method", "options", "order"),
    [("bm", {}, 1), ("obm", {}, 1), ("spectral", {}, 1), ("spectral", {"window": "parzen"}, 2)],
)
def test_lugsail(method, options, order):
    x = AR1().sample(1000, 2)
    for lugsail, r, c in (("zero", 2, 2.0**-order), ("over", 3, 2 / (1 + 3**order))):
        wide, narrow = (estimate(x, method, batch_size=m, **options).sigma2 for m in (50, 50 // r))
        assert estimate(x, method, batch_size=50, lugsail=lugsail, **options).sigma2 == close(
            (wide - c * narrow) / (1 - c)
        )


def test_batches_means_exactly_that_many():
    e = BatchMeans(batches=7)(np.arange(20.0) ** 2)
    assert e.batch_size == 2
    assert e.batches == 7
    assert e.df == 6
    assert e.dropped == 6
    assert e.sigma2 == close(definitions.bm(np.arange(14.0) ** 2, 2))


@pytest.mark.parametrize(("rule", "n", "m"), [("sqrt", 99, 9), ("sqrt", 100, 10), ("cbrt", 999, 9), ("cbrt", 1000, 10)])
def test_root_sizes(rule, n, m):
    assert estimate(np.arange(n), "obm", batch_size=rule).batch_size == m


def test_optimal_sizes():
    base = (180**2 * 1e5 / 19**2) ** (1 / 3)
    assert BatchMeans(batch_size="optimal").for_process(AR1(0.9), 100_000).batch_size == round(base)
    assert OverlappingBatchMeans().optimal_size(AR1(0.9), 100_000) == round(1.5 ** (1 / 3) * base)
    andrews = 2.6614 * (4 * 0.9**2 / 0.1**4 * 1e5) ** 0.2
    assert Spectral(window="parzen").optimal_size(AR1(0.9), 100_000) == round(andrews)
    assert BatchMeans().optimal_size(MA1(-1), 100) == 50
    with pytest.raises(ValueError, match="batch_size=auto"):
        estimate(np.arange(100), "bm", batch_size="optimal")


@pytest.mark.parametrize("estimator", [BatchMeans(batch_size="auto"), Spectral(batch_size="auto", window="parzen")])
def test_auto_size_nears_the_optimal_one(estimator):
    process = ARMA(ar=(0.5, 0.3), ma=())
    assert estimator(process.sample(400_000, 1)).batch_size == pytest.approx(
        estimator.optimal_size(process, 400_000), rel=0.03
    )


def test_arma_is_the_conditional_least_squares_fit():
    x = ARMA(ar=(0.7,), ma=(0.5,)).sample(3000, 4)
    fit = least_squares(lambda c: lfilter([1, -c[0]], [1, c[1]], x - x.mean()), [0.5, 0.1], xtol=1e-14, ftol=1e-14)
    expected = 2 * fit.cost / (3000 - 3) * ((1 + fit.x[1]) / (1 - fit.x[0])) ** 2
    assert estimate(x, "arma", p=1, q=1).sigma2 == pytest.approx(expected, rel=1e-4)


def test_regenerative_ratio_and_jackknife():
    x = MM1(0.6).sample(300, 5)
    starts = np.flatnonzero(x == 0)
    y, n, k = np.add.reduceat(x, starts)[:-1], np.diff(starts), starts.size - 1
    r = y.sum() / n.sum()
    e = estimate(x, "regenerative", state=0)
    assert e.point == close(r)
    assert e.sigma2 == close(np.var(y - r * n, ddof=1) / n.mean())
    assert e.df == k - 1
    assert e.sample_size == n.sum()
    assert e.dropped == 300 - n.sum()
    pseudo = k * r - (k - 1) * (y.sum() - y) / (n.sum() - n)
    e = estimate(x, "regenerative", state=0, jackknife=True)
    assert e.point == close(pseudo.mean())
    assert e.standard_error == close(pseudo.std(ddof=1) / np.sqrt(k))


def test_regenerative_needs_a_state_and_two_cycles():
    with pytest.raises(ValueError, match="state=0"):
        estimate([0, 1, 0, 2, 0], "regenerative")
    e = estimate([0, 1, 0, 2, 3], "regenerative", state=0)
    assert np.isnan(e.interval()).all()
    assert "two cycles" in e.notes[0]
