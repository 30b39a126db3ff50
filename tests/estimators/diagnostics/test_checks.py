"""The warnings that `estimate` gives about a user's data."""

import false_alarms
import numpy as np
import pytest
from helpers import DATA
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab.estimators import Quantile, estimate, estimator
from sigmalab.estimators.diagnostics.assumptions import is_correlated
from sigmalab.estimators.procedures.several_runs import estimate_runs
from sigmalab.estimators.result.notes import Flag, Remark, amount_of, kind_of
from sigmalab.processes import AR1

CORRELATED = np.loadtxt(DATA / "outputs" / "ar09.txt")
NOISE = np.random.default_rng(25).normal(size=(4, 2000))


def kinds(e):
    return set(map(kind_of, e.notes))


@pytest.mark.parametrize(
    ("method", "options"), [("iid", {}), ("quantile", {"p": 0.5}), ("stopping", {"half_width": 0.2})]
)
def test_a_method_for_independent_data_says_when_they_are_not(method, options):
    assert Remark.CORRELATED in kinds(estimate(CORRELATED, method, **options))
    assert Remark.CORRELATED not in kinds(estimate(NOISE[0], method, **options))


def test_the_warning_leaves_the_interval_as_it_was():
    assert estimate(CORRELATED, "iid").interval() == pytest.approx(
        stats.ttest_1samp(CORRELATED, 0).confidence_interval()
    )
    assert Remark.CORRELATED not in kinds(estimate(CORRELATED, "quantile", p=0.5, interval="batch"))


def test_correlation_is_seen_in_chains_and_in_columns():
    assert Remark.CORRELATED in kinds(estimate(CORRELATED.reshape(2, -1), "iid", chains=2))
    (note,) = estimate(np.c_[NOISE[0, :600], CORRELATED], "iid").notes
    assert note.startswith("column 1: the values are correlated")


def test_a_slow_part_that_neighbours_hide_is_seen():
    alternating = AR1(-0.3).sample(2000, 1)
    assert is_correlated([alternating + 0.4 * np.sin(np.arange(2000) / 100)])
    assert not is_correlated([alternating])


@pytest.mark.parametrize("ddof", [0, 1])
def test_a_plugin_that_gives_the_sample_variance_is_warned_too(ddof):
    @estimator
    def plain(x):
        return x.var(ddof=ddof), len(x) - 1

    assert Remark.CORRELATED in kinds(estimate(CORRELATED, "plain"))


def test_a_stopping_rule_is_judged_by_what_it_read():
    e = estimate(np.append(NOISE[0], np.zeros(3000)), "stopping", half_width=0.1)
    assert e.sample_size < 2000
    assert not e.notes


@given(st.integers(0, 99), st.floats(-0.5, 0.5))
def test_correlation_does_not_depend_on_the_scale_of_measurement(seed, phi):
    x = AR1(phi).sample(150, seed)
    assert is_correlated([x]) == is_correlated([1e200 * np.exp(x)])


@pytest.mark.parametrize("runs", [2, 4])
@pytest.mark.parametrize("unit", [1, 1e-200])
def test_runs_that_agree_by_luck_get_the_error_that_their_values_show(runs, unit):
    process = AR1(0.5)
    chains = np.array([process.sample(5000, seed) for seed in range(runs)])
    chains += 1e-3 * np.arange(runs)[:, None] - chains.mean(axis=1, keepdims=True)
    within = amount_of(estimate(chains * unit, "replications").notes, Remark.CLOSE_RUNS)
    # The error from an effective size of 1,600 or more has a standard deviation of about 4%.
    assert within / unit == pytest.approx(np.sqrt(process.sigma2 / chains.size), rel=0.15)


def test_quantiles_that_agree_by_luck():
    runs = [run - np.median(run) for run in NOISE[:2]]
    within = amount_of(estimate_runs(Quantile(p=0.5), runs).notes, Remark.CLOSE_RUNS)
    # It is the gap between two order statistics about 60 ranks apart, which varies by 13%.
    assert within == pytest.approx(np.sqrt(np.pi / 2 / 4000), rel=0.4)


def test_a_course_that_all_runs_follow_is_not_taken_for_noise():
    means = np.array([-1.2, -0.3, 0.3, 1.2]) / np.sqrt(2000)  # as far apart as such runs usually are
    days = NOISE - NOISE.mean(axis=1, keepdims=True) + means[:, None] + 5 * np.sin(np.arange(2000) / 400)
    assert Remark.CLOSE_RUNS not in kinds(estimate(days, "replications"))


@pytest.mark.parametrize("pooling", ["replicated", "average"])
def test_a_pooled_error_far_below_the_spread_of_the_chains(pooling):
    chains = NOISE + 0.15 * np.arange(4)[:, None]
    notes = estimate(chains, "bm", chains=4, pooling=pooling).notes
    assert amount_of(notes, Remark.DISTANT_RUNS) == pytest.approx(stats.sem(chains.mean(axis=1)))
    assert Remark.UNMIXED_RUNS in map(kind_of, notes)


def test_a_transient_a_trend_a_counter_and_a_short_run():
    start = NOISE[0] + 20 * (np.arange(2000) < 50)
    for cut in (0, 20):
        advised = amount_of(estimate(start, "obm", warmup=cut).notes, Remark.TRANSIENT)
        assert advised == cut + estimate(start[cut:], "obm", warmup="mser5").warmup >= 50
    assert not estimate(start, "obm", warmup=50).notes
    assert Remark.TREND in kinds(estimate(NOISE[0] + 30 * np.exp(-np.arange(2000) / 400), "obm"))
    assert kinds(estimate(range(100), "obm")) == {Remark.COUNTER}
    assert estimate(CORRELATED, "obm").notes == estimate(CORRELATED, "auto").notes
    assert Flag.TOO_SHORT in kinds(estimate(CORRELATED, "obm"))


def assert_seldom(title, samples):
    """No warning may be given more often than a rate of 2% would explain, with a chance of 1e-4."""
    found = false_alarms.counts(title, samples)
    assert max(found.values(), default=0) <= stats.binom.isf(1e-4, samples, 0.02), found


@pytest.mark.parametrize("title", ["normal, 200", "AR(1), φ = −0.5, 1,000"])
def test_sound_data_are_seldom_warned_of(title):
    assert_seldom(title, 60)


@pytest.mark.slow
@pytest.mark.parametrize("title", false_alarms.SOUND)
def test_sound_data_of_every_kind_are_seldom_warned_of(title):
    assert_seldom(title, 150)
