import definitions
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.estimators import Estimator, estimate
from sigmalab.estimators.paths import Paths
from sigmalab.processes import AR1, VAR1


def test_warmup_as_a_count_or_a_fraction():
    x = AR1().sample(100, 1)
    for warmup in (29, 0.29):
        e = estimate(x, "obm", batches=5, warmup=warmup)
        assert e.interval() == estimate(x[29:], "obm", batches=5).interval()
        assert e.warmup == 29
        assert e.sample_size == 71
        assert "less than ten times" in e.notes[0]
    assert not estimate(x, "iid", warmup=9).flags


@given(st.integers(20, 300), st.integers(0, 1000))
def test_mser5_against_its_definition(n, seed):
    x = AR1(0.8, start=6).sample(n, seed)
    assert estimate(x, "iid", warmup="mser5").warmup == definitions.mser5(x)


def test_mser5_hard_cases():
    rng = np.random.default_rng(1)
    x = rng.normal(size=100)
    x[-10:] = x[-1]
    assert estimate(x, "iid", warmup="mser5").warmup <= 50
    trend = estimate(np.arange(100.0), "iid", warmup="mser5")
    assert trend.warmup == 50
    assert any("bound" in note for note in trend.notes)
    x = 5 * np.exp(-np.arange(1_000_000) / 100) + rng.normal(size=1_000_000)
    x[0] = -1000
    assert 100 < estimate(x, "iid", warmup="mser5").warmup < 2000


@given(st.integers(20, 200), st.integers(1, 12), st.integers(0, 1000))
def test_mser_at_any_batch_size_against_a_plain_loop(n, size, seed):
    x = AR1(0.8, start=6).sample(n, seed)
    means = x[: n - n % size].reshape(-1, size).mean(axis=1)
    cuts = [d for d in range(means.size // 2 + 1) if means.size - d > 1] or [0]
    best = min(cuts, key=lambda d: means[d:].var() / (means.size - d))
    assert estimate(x, "iid", warmup=f"mser{size}").warmup == best * size


@pytest.mark.parametrize("word", ["mser", "mser0", "mser05", "mser-5", "least"])
def test_a_misspelt_rule_is_refused_with_the_choices(word):
    with pytest.raises(ValueError, match="least_error, mser5 or mser with another batch size"):
        Estimator.create("bm", warmup=word)


GRID = range(0, 1001, 50)


@pytest.mark.parametrize(
    ("name", "options", "error"),
    [
        ("obm", {}, lambda e: e.standard_error),
        ("auto", {}, lambda e: e.standard_error),
        ("quantile", {"interval": "batch"}, lambda e: e.standard_error),
        ("quantile", {}, lambda e: e.half_length()),
    ],
)
def test_least_error_is_the_best_cut_on_its_grid_alone_or_in_a_block(name, options, error):
    runs = np.array([AR1(0.97, start=25).sample(2000, seed) for seed in range(4)])
    cuts = [min(GRID, key=lambda cut: error(estimate(x[cut:], name, **options))) for x in runs]
    method = Estimator.create(name, warmup="least_error", **options)
    assert len(set(cuts)) > 1
    assert method.apply(Paths(runs)).warmup.tolist() == cuts
    assert method(runs[0]).interval() == estimate(runs[0, cuts[0] :], name, **options).interval()


def test_least_error_for_vectors_and_for_runs():
    x = VAR1(2, 0.95, start=300).sample(2000, 1)
    best = min(GRID, key=lambda cut: np.linalg.det(estimate(x[cut:], "obm").sigma2 / (2000 - cut)))
    assert estimate(x, "obm", warmup="least_error").warmup == best > 0

    runs = np.array([AR1(0.97, start=25).sample(2000, seed) for seed in range(5)])
    best = min(GRID, key=lambda cut: runs[:, cut:].mean(axis=1).std())
    method = Estimator.create("replications", runs=5, warmup="least_error")
    assert method(runs).warmup == method.apply(Paths(runs.reshape(1, -1))).warmup == best


def test_least_error_says_when_it_reaches_its_bound_and_skips_cuts_that_leave_too_little():
    trend = estimate(np.arange(200.0), "iid", warmup="least_error")
    assert trend.warmup == 100
    assert any("longest cut tried" in note for note in trend.notes)
    assert estimate(np.arange(200.0), "bm", batch_size=80, warmup="least_error").warmup <= 40
