"""Replications, precision, stopping rules, quantiles and warm-up, on plain arrays."""

import math

import definitions
import numpy as np
import pytest
from helpers import DATA, Z
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab import estimators as se
from sigmalab.estimators import estimate, run_until
from sigmalab.harness.analysis.answers import spread_and_correlation
from sigmalab.harness.publish.figures.startup import welch_average
from sigmalab.processes import AR1, IID


def test_worked_examples():
    e = estimate([3.2, 4.3, 5.1, 4.2, 4.6], "iid")
    assert (e.point, e.sigma2, *e.interval()) == pytest.approx((4.28, 0.487, 3.41350, 5.14650), abs=1e-5)
    e = estimate(np.loadtxt(DATA / "sample50.txt"), "iid")
    sd = math.sqrt(e.sigma2)
    assert (e.point, sd, *e.interval(), *e.interval(0.99)) == pytest.approx(
        (11.89348, 24.952923, 4.80194, 18.98502, 2.43626, 21.35070), abs=1e-5
    )
    assert (se.runs_needed(sd, 2, rule="z"), se.runs_needed(sd, 2)) == (598, 601)
    e = estimate([5, 7, 6, 8, 7, 6, 9, 5, 7, 8], "iid", interval="z")
    assert (e.point, e.sigma2, e.half_length()) == pytest.approx((6.8, 1.733333, 0.815998), abs=1e-6)
    sd, rho = spread_and_correlation(np.array([2, 4, 6, 5, 4, 7, 5, 6, 4, 5, 7, 6, 5, 6, 5.0]))
    half = stats.norm.ppf(0.975) * sd * math.sqrt((1 + 2 * rho) / 15)
    assert (sd**2, rho, half) == pytest.approx((1.695238, 0.0132959, 0.667601), abs=1e-6)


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
    assert (running.count, running.mean - 1e9, running.variance) == pytest.approx(
        (x.size, x.mean(), x.var(ddof=1)), rel=1e-6, abs=1e-5
    )


def test_replications_of_unequal_length_with_deletion():
    runs = [[9, 1, 2, 3], [9, 4, 6], [9, 7, 8, 9, 12]]
    e, expected = estimate(runs, "replications", warmup=1), estimate([2, 5, 9], "iid")
    assert e.interval() == pytest.approx(expected.interval())
    assert (e.sample_size, e.warmup, e.df) == (9, 1, 2)
    x = np.arange(12.0) ** 2
    assert estimate(x, "replications", runs=3) == estimate(x.reshape(3, 4), "replications")
    with pytest.raises(ValueError, match="equal runs"):
        estimate(x, "replications", runs=5)


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(-9, 9)), min_size=2, max_size=20), st.integers(1, 7))
def test_time_averages(steps, intervals):
    times, values = np.cumsum([gap for gap, _ in steps]), [value for _, value in steps]
    end = times[-1] + 2
    ticks = np.repeat(values, intervals * np.diff(times, append=end))  # the function on a grid that fits every edge
    assert se.time_averages(times, values, intervals, end=end) == pytest.approx(
        ticks.reshape(intervals, -1).mean(axis=1)
    )


def test_time_must_not_go_back():
    with pytest.raises(ValueError, match="index 2"):
        se.time_averages([0, 2, 1], [1, 1, 1], 2)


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
        assert (e.sample_size, e.point, e.half_length()) == pytest.approx((k, x[:k].mean(), half_length(x[:k], k)))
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


def test_wilson():
    e = estimate([1] * 3 + [0] * 17, "iid", interval="wilson")
    assert e.interval(0.9) == pytest.approx(tuple(stats.binomtest(3, 20).proportion_ci(0.9, "wilson")))
    e = estimate([0] * 1000, "stopping", rule="proportion", interval="wilson", half_width=0.01)
    assert (e.sample_size, e.interval()[0]) == (189, 0)  # z²/(2(n + z²)) ≤ 0.01
    with pytest.raises(ValueError, match="0 or 1"):
        estimate([0, 2], "iid", interval="wilson")


def test_relative_precision_near_zero_runs_out_of_budget():
    x = [sign * k for k in range(1, 501) for sign in (-1, 1)]
    e = estimate(x, "stopping", relative=0.1)
    assert e.sample_size == 1000
    assert "not met" in e.notes[0]


@pytest.mark.parametrize(
    "options", [{}, {"rule": "two_stage"}, {"rule": "batch_means"}, {"rule": "chow_robbins", "warmup": 7}]
)
def test_run_until_calls_simulate_no_more_than_it_must(options):
    drawn = []
    e = run_until(lambda rng: drawn.append(rng.normal()) or drawn[-1], 1, half_width=0.05, **options)
    assert len(drawn) == e.sample_size + e.warmup
    assert e.interval() == estimate(IID().sample(9000, 1), "stopping", half_width=0.05, **options).interval()
    short = run_until(lambda rng: rng.normal(size=30), 1, half_width=0.001, budget=200, **options)
    assert short.sample_size + short.warmup == 200
    assert "budget" in short.notes[0]


def test_quantile_ranks():
    ranks = np.random.default_rng(1).permutation(1000) + 1
    e = estimate(ranks, "quantile", p=0.9)
    assert (e.point, e.interval()) == (900, (881, 920))
    assert math.isnan(e.sigma2)
    low, high = estimate(ranks, "quantile", p=0.9, interval="exact").interval()
    law = stats.binom(1000, 0.9)
    assert law.cdf(low - 1) <= 0.025 < law.cdf(low)
    assert law.sf(high - 1) <= 0.025 < law.sf(high - 2)


@pytest.mark.parametrize("interval", ["normal", "exact"])
@given(p=st.floats(0.01, 0.99), level=st.floats(0.5, 0.999))
def test_the_quantile_sample_size_is_the_least_that_works(interval, p, level):
    p, level = round(p, 4) + 1e-6, round(level, 4)  # off the ties, which rounding decides
    n = se.quantile_sample_size(p, level, interval)
    assert np.isfinite(estimate(np.arange(n), "quantile", p=p, interval=interval).interval(level)).all()
    with pytest.raises(ValueError, match=f"at least {n:,}"):
        estimate(np.arange(n - 1), "quantile", p=p, interval=interval).interval(level)


def test_warmup_as_a_count_or_a_fraction():
    x = AR1().sample(100, 1)
    for warmup in (29, 0.29):
        e = estimate(x, "obm", batches=5, warmup=warmup)
        assert (e.interval(), e.warmup, e.sample_size) == (estimate(x[29:], "obm", batches=5).interval(), 29, 71)
        assert "less than ten times" in e.notes[0]
    assert not estimate(x, "iid", warmup=9).notes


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


def test_welch_average():
    assert welch_average(np.array([1, 2, 6, 3, 8, 1.0]), 2) == pytest.approx([1, 3, 4, 4])
