"""Planning, stopping rules and tests for initial bias, on plain arrays."""

import math

import numpy as np
import pytest
from helpers import Z
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab import estimators as se
from sigmalab.estimators import estimate, run_until
from sigmalab.processes import AR1, IID


def test_planning():
    assert se.runs_scaled(10, 0.3, 0.1) == 90
    assert se.longer_run(1000, 100, 2, 1) == (4000, 400)
    assert se.runs_needed(1, 100) == 2
    with pytest.raises(ValueError, match="half_width=0"):
        se.runs_needed(1, 0)


@given(st.lists(st.lists(st.integers(-99, 99), min_size=1, max_size=5), min_size=2, max_size=20))
def test_running_moments(pieces):
    running, x = se.RunningMoments(), np.concatenate(pieces)
    for piece in pieces:
        running.add(np.add(piece, 1e9) if len(piece) > 1 else piece[0] + 1e9)
    assert running.count == pytest.approx(x.size, rel=1e-6, abs=1e-5)
    assert running.mean - 1e9 == pytest.approx(x.mean(), rel=1e-6, abs=1e-5)
    assert running.variance == pytest.approx(x.var(ddof=1), rel=1e-6, abs=1e-5)


def first_stop(x, minimum, half_length, target):
    return next(k for k in range(minimum, len(x) + 1) if 0 < half_length(x[:k], k) <= target(x[:k]))


@pytest.mark.parametrize("seed", range(3))
def test_stopping_rules_against_plain_loops(seed):
    x, z = IID("exponential").sample(3000, seed), stats.norm.ppf(0.975)
    plain = lambda y, k: z * math.sqrt(y.var(ddof=1) / k)  # noqa: E731
    for options, half_length, target in [
        ({"half_width": 0.1}, plain, lambda y: 0.1),
        ({"relative": 0.15}, plain, lambda y: 0.15 * y.mean()),
        (
            {"rule": "chow_robbins", "half_width": 0.3},
            lambda y, k: z * math.sqrt((y.var(ddof=1) + 1 / k) / k),
            lambda y: 0.3,
        ),
        (
            {"interval": "t", "half_width": 0.055},
            lambda y, k: plain(y, k) / z * stats.t.ppf(0.975, k - 1),
            lambda y: 0.055,
        ),
    ]:
        e, k = estimate(x, "stopping", minimum=10, **options), first_stop(x, 10, half_length, target)
        assert e.sample_size == pytest.approx(k)
        assert e.point == pytest.approx(x[:k].mean())
        assert e.half_length() == pytest.approx(half_length(x[:k], k))
    e = estimate(x, "stopping", rule="two_stage", minimum=20, half_width=0.1)
    assert e.sample_size == math.ceil((z * x[:20].std(ddof=1) / 0.1) ** 2)
    assert estimate(x, "stopping", half_width=10).sample_size == 100


def test_batch_means_rule_grows_both_size_and_count():
    x = AR1(0.8).sample(200_000, 1)
    rough, fine = (estimate(x, "stopping", rule="batch_means", half_width=eps) for eps in (0.2, 0.03))
    assert rough.batch_size < fine.batch_size
    assert rough.df < fine.df
    assert fine.half_length() <= 0.03
    assert fine.sigma2 == pytest.approx(estimate(x[: fine.sample_size], "bm", batches=int(fine.df) + 1).sigma2)


@pytest.mark.parametrize("rule", ["proportion", "sequential", "two_stage"])
def test_no_successes_yet_is_no_reason_to_stop(rule):
    e = estimate([0] * 500 + [1] + [0] * 500, "stopping", rule=rule, half_width=0.01)
    assert e.sample_size >= 501
    assert e.half_length() > 0


def test_relative_precision_near_zero_runs_out_of_budget():
    x = [sign * k for k in range(1, 501) for sign in (-1, 1)]
    e = estimate(x, "stopping", relative=0.1)
    assert e.sample_size == 1000
    assert "not met" in e.notes[0]


@pytest.mark.parametrize(
    "options",
    [{}, {"rule": "two_stage"}, {"rule": "batch_means"}, {"rule": "auto"}, {"rule": "chow_robbins", "warmup": 7}],
)
def test_run_until_calls_simulate_no_more_than_it_must(options):
    drawn = []
    e = run_until(lambda rng: drawn.append(rng.normal()) or drawn[-1], 1, half_width=0.05, **options)
    assert len(drawn) == e.sample_size + e.warmup
    assert e.interval() == estimate(IID().sample(9000, 1), "stopping", half_width=0.05, **options).interval()
    short = run_until(lambda rng: rng.normal(size=30), 1, half_width=0.001, budget=200, **options)
    assert short.sample_size + short.warmup == 200
    assert "budget" in short.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("test", [se.schruben_test, se.early_late_test])
def test_size_and_power_of_the_bias_tests(test):
    rng, count = np.random.default_rng(3), 2000
    runs = [AR1(0.5).sample(2000, rng) for _ in range(count)]
    assert abs(np.mean([test(x).p_value < 0.05 for x in runs]) - 0.05) < Z * math.sqrt(0.05 * 0.95 / count)
    transient = 2 * np.exp(-np.arange(2000) / 150)
    weak, strong = (np.mean([test(x - share * transient).p_value < 0.05 for x in runs[:500]]) for share in (0.4, 1))
    error = math.sqrt(0.25 / 500)  # the most that a share of 500 can have
    assert 0.05 + Z * error < weak < strong - Z * error
    assert test(runs[0] - transient).statistic > 0
    assert test(np.ones(100)).p_value == 1


def test_the_auto_rule_stops_at_the_first_look_that_is_precise_and_long_enough():
    x, k, waited = AR1(0.9).sample(20_000, 2), 100, False
    while (e := estimate(x[:k])).half_length() > 0.4 or e.notes:
        k, waited = math.ceil(1.1 * k), waited or e.half_length() <= 0.4
    stopped = estimate(x, "stopping", rule="auto", half_width=0.4)
    assert stopped.sample_size == k
    assert stopped.interval() == e.interval()
    assert stopped.notes == ()
    assert waited
