"""The z and the fixed-b critical values."""

import numpy as np
import pytest
from helpers import Z, assert_mean
from scipy import stats

from sigmalab.estimators import Estimator, estimate, estimator
from sigmalab.estimators.numerics.imhof import Pivot
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.steps import fixed_b
from sigmalab.processes import AR1, VAR1

X = AR1(0.6).sample(1000, 1)


@pytest.mark.parametrize(
    "name", sorted(Estimator.registry.keys() - {"quantile", "stopping", "auto", "nskart", "known_variance"})
)
def test_z_on_every_estimator_of_sigma2(name):
    options = {"state": 0} if name == "regenerative" else {}
    e, plain = (estimate(np.round(np.tile(X, 2)[:1300]), name, interval=kind, **options) for kind in "zt")
    assert e.sigma2 == plain.sigma2
    assert e.half_length(0.9) == pytest.approx(stats.norm.isf(0.05) * plain.standard_error)


def test_a_plugin_takes_the_options_too_unless_it_has_its_own():
    @estimator
    def below(x):
        return -4.0, 3

    @estimator
    def own(x, interval: str = "wide"):
        return len(interval), 3

    assert estimate(X, "below", interval="z", negative="absolute").half_length() == pytest.approx(
        1.959964 * 2 / 1000**0.5
    )
    assert estimate(X, "own", interval="z").df == 3


#: At 95%, for n = 500, by another formula: Craig's integral over the eigenvalues.
FIXED_B = {
    "bartlett": [2.0122, 2.2343, 3.4739, 4.7711],
    "parzen": [2.0009, 2.1774, 3.3893, 5.6266],
    "quadratic_spectral": [2.0343, 2.3846, 5.6349, 12.1873],
}


@pytest.mark.parametrize("window", FIXED_B)
def test_fixed_b_values(window):
    found = [estimate(X[:500], "spectral", window=window, batch_size=m, interval="fixed_b") for m in (10, 50, 250, 500)]
    assert [e.half_length() / e.standard_error for e in found] == pytest.approx(FIXED_B[window], abs=6e-5)


@pytest.mark.parametrize("name", ["bm", "ewc", "iid", "replications"])
def test_fixed_b_is_t_where_t_is_exact(name):
    assert estimate(X, name, interval="fixed_b").interval(0.8) == estimate(X, name).interval(0.8)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("obm", {"batches": 3}),
        ("area", {"batch_size": 4, "weight": "f2"}),
        ("cvm", {"batches": 2, "overlap": True}),
        ("combined", {"batches": 3}),
        ("bm", {"batch_size": 5, "lugsail": "zero"}),
        ("spectral", {"batch_size": 24, "lugsail": "over", "negative": "absolute"}),
        ("spectral", {"batch_size": 24, "lugsail": "over", "negative": "fallback"}),
        ("spectral", {"batch_size": 20, "window": "truncated", "negative": "fallback"}),
    ],
    ids=str,
)
def test_fixed_b_gives_the_level_on_white_noise(name, options):
    fit = Estimator.create(name, interval="fixed_b", **options).apply(
        Paths(np.random.default_rng(1).normal(size=(12_000, 48)))
    )
    for level in (0.5, 0.8):
        low, high = fit.interval(level)
        assert_mean((low <= 0) & (high >= 0), level)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [("obm", {"batch_size": 9}), ("area", {"batch_size": 130}), ("bm", {"batch_size": 51, "lugsail": "adapt"})],
    ids=str,
)
def test_a_long_runs_stand_in_gives_its_level(monkeypatch, name, options):
    method = Estimator.create(name, interval="fixed_b", negative="absolute", **options)
    monkeypatch.setattr(fixed_b, "DENSE", 400)
    sizes = np.sqrt(np.diff(method.edges(901)))
    whole = Pivot(np.linalg.eigvalsh(method.matrix(901) * np.outer(sizes, sizes)))
    assert whole.coverage(method.critical(901, 0.95), absolute=True) == pytest.approx(0.95, abs=5e-4)


WAVY = "area(weight=cos(12*pi*t))"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("label", "chains", "n", "columns"),
    [
        (WAVY, 2, 2000, 1),
        (WAVY, 1, 4000, 2),
        ("combination(of=area, sizes=[1,0.2], weights=[0.5,0.5])", 2, 2000, 1),
        ("combination(of=area(weight=f2), sizes=[1,0.2], weights=[0.5,0.5])", 2, 2000, 1),
        ("combination(sizes=[1,50], weights=[0.5,0.5], batch_size=20)", 1, 4000, 1),
        # These have so many df that nothing is simulated, and their σ̂² is biased.
        ("area(batch_size=2)", 2, 400, 1),
        ("area(batch_size=2)", 1, 600, 2),
        ("spectral(batches=5, pooling=average)", 30, 20, 1),
        ("spectral(batches=5)", 30, 20, 1),
        ("obm(batches=5, scaling=plain)", 40, 20, 1),
    ],
)
def test_fixed_b_gives_the_level_where_the_usual_stand_in_does_not(label, chains, n, columns):
    method, rng = Estimator.create(label, interval="fixed_b", chains=chains), np.random.default_rng(1)
    blocks, runs, covered = 200, 200, 0
    for _ in range(blocks):
        fit = method.apply(Paths(rng.standard_normal((runs, 1, chains * n, columns))))
        if columns == 1:
            low, high = fit.interval(0.95)
            covered += np.sum((low <= 0) & (high >= 0))
        else:
            solved = np.linalg.solve(fit.sigma2, fit.point[..., None])[..., 0]
            covered += np.sum(n * np.sum(fit.point * solved, axis=1) <= fit.critical(columns, 0.95))
    error = np.sqrt(0.95 * 0.05 * (1 / (blocks * runs) + 1 / fixed_b.DRAWS))
    assert covered / (blocks * runs) == pytest.approx(0.95, abs=Z * error)


@pytest.mark.slow
@pytest.mark.parametrize(
    "label",
    [
        "combination(sizes=[1,50], weights=[0.5,0.5], batch_size=20)",
        "area(weight=cos(96*pi*t), overlap=true, batches=10)",
    ],
)
def test_a_form_that_its_usual_stand_in_is_unlike_has_the_level_by_its_own_eigenvalues(label):
    method = Estimator.create(label, interval="fixed_b")
    whole = Pivot(np.linalg.eigvalsh(method.matrix(2000)))
    assert whole.coverage(method.critical(2000, 0.95)) == pytest.approx(0.95, abs=0.001)


@pytest.mark.parametrize(
    ("label", "words"),
    [
        ("combination(sizes=[0.001,5], weights=[0.5,0.5], batch_size=1000)", "no shorter run is like it"),
        ("area(weight=cos(576*pi*t), batches=10, chains=3)", "would take minutes"),
    ],
)
def test_a_form_that_no_shorter_run_is_like_is_refused_before_a_study(label, words):
    with pytest.raises(ValueError, match=f"{words}.*interval=t"):
        Estimator.create(label, interval="fixed_b").for_process(AR1(0), 150_000)


def test_fixed_b_at_a_size_from_the_data_is_that_of_the_size():
    e = estimate(X[:300], "spectral", batch_size="andrews", interval="fixed_b")
    fixed = estimate(X[:300], "spectral", batch_size=e.batch_size, interval="fixed_b")
    assert e.half_length() == pytest.approx(fixed.half_length(), rel=2e-4)


def test_fixed_b_says_when_no_value_gives_the_level():
    with pytest.raises(ValueError, match="negative=absolute"):
        estimate(X[:100], "spectral", batch_size=50, lugsail="over", interval="fixed_b").interval()


def test_a_fixed_b_region_that_would_take_minutes_is_refused_with_the_way_on():
    method = Estimator.create("obm", batch_size=30, interval="fixed_b")
    e = method(np.random.default_rng(1).normal(size=(10_000, 200)))
    with pytest.raises(ValueError, match="200 columns: give interval=t"):
        e.region()
    with pytest.raises(ValueError, match="200 columns: give interval=t"):
        method.for_process(VAR1(200), 10_000)
