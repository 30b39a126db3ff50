"""Sizes by a formula, and fractional bandwidths."""

import math

import definitions
import pytest

from sigmalab.estimators import BatchMeans, Spectral, estimate
from sigmalab.processes import AR1

X = AR1(0.6).sample(1000, 1)


def lag_sum(x, window, m):
    y = x - x.mean()
    weights = [definitions.WINDOWS[window](k / m) if k else 1 for k in range(x.size)]
    return sum((2 if k else 1) * w * (y[k:] @ y[: x.size - k]) for k, w in enumerate(weights)) / x.size


@pytest.mark.parametrize("name", ["bm", "obm", "spectral", "area", "cvm", "combined"])
def test_a_formula_is_its_floor_after_the_warmup(name):
    assert estimate(X, name, batch_size="n^(1/3)") == estimate(X, name, batch_size=10)
    assert estimate(X, name, batch_size="0.1*n", warmup=100).batch_size == 90
    with pytest.raises(ValueError, match="m = 2,000 at n = 1,000"):
        estimate(X, name, batch_size="2*n")
    with pytest.raises(ValueError, match="m = 0 at n = 50"):
        estimate(X[:50], name, batch_size="0.01*n")


def test_terms_by_a_formula():
    assert estimate(X, "ewc", terms="0.4*n**(2/3)") == estimate(X, "ewc", terms=40)
    with pytest.raises(ValueError, match="1,000 terms"):
        estimate(X, "ewc", terms="n")


@pytest.mark.parametrize("window", definitions.WINDOWS)
@pytest.mark.parametrize("m", [1.5, 7.25, 39.5, 40])
def test_fractional_bandwidths_up_to_n(window, m):
    if window == "truncated" and m > 39:
        with pytest.raises(ValueError, match="at least"):
            estimate(X[:40], "spectral", window=window, batch_size=m)
    else:
        e = estimate(X[:40], "spectral", window=window, batch_size=m)
        assert e.sigma2 == pytest.approx(lag_sum(X[:40], window, m))
        assert e.batch_size == m


def test_a_share_typed_as_a_size_is_refused_with_the_fix():
    with pytest.raises(ValueError, match=r"write 0.1\*n"):
        Spectral(batch_size=0.1)


@pytest.mark.parametrize(("size", "second"), [(7.5, 2.5), (8, 2), ("andrews", None)])
def test_the_lugsails_second_bandwidth_keeps_a_fraction(size, second):
    e = estimate(X, "spectral", batch_size=size, lugsail="over")
    wide, narrow = (lag_sum(X, "bartlett", m) for m in (e.batch_size, second or e.batch_size / 3))
    assert e.sigma2 == pytest.approx(2 * wide - narrow)


@pytest.mark.parametrize(
    ("name", "options", "b", "q"),
    [("bm", {}, 14, 1), ("obm", {}, 1000 / 70, 1), ("spectral", {"window": "parzen"}, 1000 / 70, 2)],
)
def test_the_adaptive_lugsail(name, options, b, q):
    c = (math.log(b) + 1) / (2**q * math.log(b) + 1)
    wide, narrow = (estimate(X, name, batch_size=m, **options).sigma2 for m in (70, 35))
    assert estimate(X, name, batch_size=70, lugsail="adapt", **options).sigma2 == pytest.approx(
        (wide - c * narrow) / (1 - c)
    )


@pytest.mark.parametrize("name", ["bm", "spectral"])
def test_a_formula_may_name_a_rule(name):
    chosen = int(estimate(X, name, batch_size="auto").batch_size)
    assert estimate(X, name, batch_size="min(auto, 0.1*n)").batch_size == chosen
    assert estimate(X, name, batch_size="min(auto, 0.005*n)").batch_size == 5
    assert estimate(X, name, batch_size="2*auto + cbrt").batch_size == 2 * chosen + 10
    assert estimate(X, name, batch_size="1000*auto").batch_size == 500


def test_a_formula_may_name_the_optimal_size():
    best = BatchMeans().optimal_size(AR1(0.6), 1000)
    assert BatchMeans(batch_size="2*optimal").for_process(AR1(0.6), 1000).batch_size == 2 * best
    assert BatchMeans(batch_size="max(optimal, auto)").for_process(AR1(0.6), 1000).batch_size == f"max({best},auto)"
    with pytest.raises(ValueError, match="true γ"):
        estimate(X, "bm", batch_size="max(optimal, auto)")
