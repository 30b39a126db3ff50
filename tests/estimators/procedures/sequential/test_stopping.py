"""Any estimator inside a stopping rule, against plain loops."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sigmalab.estimators import Estimate, Estimator, OverlappingBatchMeans, Stopping, estimate, estimator, run_until
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.procedures.sequential import runs
from sigmalab.estimators.result import Flag
from sigmalab.processes import AR1, MM1

QUEUE = MM1(rho=0.5, start="empty")


def plain_loop(x, name, options, relative, k=100, growth=1.1, level=0.95):
    """Return the first look that is good enough, and the estimate there."""
    while True:
        e = estimate(x[:k], name, **options)
        if 0 < e.half_length(level) <= relative * abs(e.point) and not e.flags & Flag.TOO_SHORT:
            return k, e
        k = math.ceil(growth * k)
        assert k < len(x)


@pytest.mark.parametrize(
    ("rule", "name", "options", "first"),
    [
        ("obm", "obm", {}, 100),
        ("obm(batch_size=sqrt, lugsail=over)", "obm", {"batch_size": "sqrt", "lugsail": "over"}, 100),
        ("heidelberger_welch", "heidelberger_welch", {}, 100),
        ("nskart", "nskart", {}, 1280),
        ("regenerative(state=0)", "regenerative", {"state": 0}, 100),
        ("quantile(p=0.8,interval=batch)", "quantile", {"p": 0.8, "interval": "batch"}, 100),
        ("bm(warmup=mser5)", "bm", {"warmup": "mser5"}, 100),
    ],
)
def test_an_estimator_stops_at_its_first_look_that_is_good_enough(rule, name, options, first):
    x = QUEUE.sample(100_000, 3)
    k, expected = plain_loop(x, name, options, 0.1, first)
    e = estimate(x, "stopping", rule=rule, relative=0.1)
    assert k > first
    assert e.total_sample_size == k
    assert (e.sample_size, e.warmup, e.interval()) == (expected.sample_size, expected.warmup, expected.interval())
    assert e.effective_sample_size == pytest.approx(expected.effective_sample_size, nan_ok=True)


@pytest.mark.parametrize("warmup", ["mser5", "mser1", "least_error", 0.2])
def test_the_warmup_is_chosen_at_each_look_from_what_has_been_read(warmup):
    x = 10 + AR1(0.9, start=15).sample(30_000, 1)
    k, expected = plain_loop(x, "obm", {"warmup": warmup}, 0.02, growth=1.5, level=0.9)
    e = estimate(x, "stopping", rule="obm", relative=0.02, warmup=warmup, growth=1.5, level=0.9)
    assert e.warmup == expected.warmup > 0
    assert e.sample_size + e.warmup == e.total_sample_size == k
    assert e.interval() == expected.interval()
    assert e.notes == expected.notes


def test_a_classical_rule_with_a_warmup_from_the_data_looks_as_the_run_grows():
    x = 10 + AR1(0.5, start=15).sample(3000, 1)
    k, expected = plain_loop(x, "iid", {"warmup": "mser5", "interval": "z"}, 0.008)
    e = estimate(x, "stopping", relative=0.008, warmup="mser5")
    assert (e.total_sample_size, e.warmup) == (k, expected.warmup)
    assert e.interval() == pytest.approx(expected.interval())


def test_two_stages_keep_the_cut_of_the_first():
    x = AR1(0.5, start=15).sample(3000, 1)
    first = estimate(x[:100], "iid", warmup="mser5")
    e = estimate(x, "stopping", rule="two_stage", half_width=0.1, warmup="mser5")
    assert e.warmup == first.warmup > 0
    assert e.sample_size == math.ceil(first.sigma2 * (1.959963984540054 / 0.1) ** 2)
    assert e.point == pytest.approx(x[e.warmup : e.total_sample_size].mean())


def test_growth_of_one_looks_at_every_observation():
    x = AR1(0).sample(1000, 2)
    by_estimator = estimate(x, "stopping", rule="iid", interval="z", growth=1, half_width=0.12)
    assert by_estimator.sample_size == estimate(x, "stopping", half_width=0.12).sample_size


def test_growth_sets_the_looks_of_batch_means():
    e = estimate(AR1(0.5).sample(20_000, 2), "stopping", rule="batch_means", growth=2, half_width=0.05)
    assert e.sample_size in [100 * 2**step for step in range(1, 8)]


def test_several_runs_grow_side_by_side():
    x = np.array([AR1(0.5).sample(5000, seed) for seed in range(4)])
    e = estimate(x, "stopping", rule="replications(runs=4)", half_width=0.05)
    assert 100 < e.total_sample_size < x.size
    assert e.interval() == pytest.approx(estimate(x[:, : e.total_sample_size // 4], "replications").interval())
    columns = iter(x.T)
    assert run_until(lambda rng: next(columns), rule="replications(runs=4)", half_width=0.05) == e


RULES = [
    *("sequential", "chow_robbins", "two_stage", "proportion", "batch_means", "auto"),
    *("obm", "regenerative(state=0)", "quantile(p=0.8)", "resampled"),
]


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    warmup=st.sampled_from([0, 30, 0.1, "mser5", "least_error"]),
    more=st.integers(0, 3000),
    scale=st.sampled_from([0.0, 1.0, -1e250]),
)
def test_an_answer_is_unchanged_by_whatever_follows_its_stop(rule, seed, warmup, more, scale):
    @estimator
    def resampled(x, rng):
        return rng.choice(x, x.size).var(), 30

    x = QUEUE.sample(20_000, seed)
    x = (x > 0).astype(float) if rule == "proportion" else x
    growth = {"growth": 2} if warmup == "least_error" and rule != "two_stage" else {}
    method = Stopping(rule, half_width=0.07 if rule == "proportion" else 0.3, warmup=warmup, **growth)
    e = method(x)
    assert not e.flags & Flag.BUDGET
    following = scale * np.random.default_rng(seed).normal(size=more + 20)
    other = method(np.append(x[: e.total_sample_size], following))
    assert repr(other) == repr(e)
    assert other.interval() == e.interval()


@pytest.mark.parametrize("options", [{"rule": "auto"}, {"rule": "obm", "warmup": "mser5"}, {"rule": "sequential"}])
def test_a_block_has_the_answers_of_its_runs_alone_however_it_is_split(options, monkeypatch):
    monkeypatch.setattr(runs, "_MOST_TOGETHER", 3000)
    x = np.array([QUEUE.sample(2500 if options["rule"] != "sequential" else 250, seed) for seed in range(12)])
    method = Stopping(relative=0.2, **options)
    fit, alone = method.apply(Paths(x)), [method(run) for run in x]
    assert len({e.flags & Flag.BUDGET for e in alone}) == 2
    assert fit.total_sample_size.tolist() == [e.total_sample_size for e in alone]
    assert fit.flags.tolist() == [e.flags for e in alone]
    assert np.transpose(fit.interval(0.95)).tolist() == [list(e.interval()) for e in alone]


@pytest.mark.parametrize(
    "options", [{"rule": "obm"}, {"rule": "auto", "warmup": "mser5"}, {"rule": "batch_means", "warmup": 0.1}]
)
def test_run_until_takes_the_same_rules_and_draws_no_more_than_they_read(options):
    x = QUEUE.sample(20_000, 1)
    left = iter(x)
    e = run_until(lambda rng: next(left), relative="20%", **options)
    assert e == estimate(x, "stopping", relative=0.2, **options)
    assert len(list(left)) == x.size - e.total_sample_size


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_data_after_a_start_of_zeros(scale):
    x = np.append(np.zeros(150), QUEUE.sample(20_000, 1))
    plain, scaled = (estimate(data, "stopping", rule="obm", relative=0.2) for data in (x, scale * x))
    assert scaled.sample_size == plain.sample_size
    assert scaled.half_length() / scale == pytest.approx(plain.half_length())


def test_a_percentage_is_the_share_as_it_would_be_typed():
    assert Stopping(relative="7.5%").label == "stopping(rule=sequential, relative=0.075)"
    assert Stopping(relative="0.7%") == Stopping(relative=0.007)
    with pytest.warns(UserWarning, match="write relative=15%"):
        assert Stopping(relative=15).relative == 15


def test_a_rule_may_be_an_object_a_class_or_a_label():
    assert Stopping(OverlappingBatchMeans(batches=10)) == Stopping("obm( batches=10 )")
    assert Stopping(OverlappingBatchMeans).label == "stopping(rule=obm, half_width=0.1)"


def test_the_six_words_keep_their_meaning_beside_a_plugin_of_that_name():
    x = AR1().sample(5000, 1)
    before = estimate(x, "stopping", rule="batch_means")

    @estimator
    def batch_means(x):
        return Estimate(point=0, sigma2=1, df=1)

    assert estimate(x, "stopping", rule="batch_means") == before
    with pytest.raises(ValueError, match="rename your estimator"):
        Stopping(batch_means)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rule": "sequentail"}, "Did you mean sequential"),
        ({"rule": "obm(batchs=3)"}, "Did you mean batches"),
        ({"rule": 3}, "the label of any estimator"),
        ({"rule": "stopping"}, "decides for itself"),
        ({"rule": "obm", "interval": "wilson"}, "interval=wilson is not allowed"),
        ({"rule": "sequential", "growth": 2}, "growth does not apply"),
        ({"rule": "obm", "growth": 0.1}, "at least 1"),
        ({"relative": "0%"}, "a percentage such as 15%"),
        ({"relative": "-5%"}, "a percentage such as 15%"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(ValueError, match=words):
        Estimator.create("stopping", **options)


@pytest.mark.parametrize(("rule", "words"), [("nskart", "at least 1,280"), ("bm(batch_size=optimal)", "optimal")])
def test_a_rule_that_could_never_answer_is_refused(rule, words):
    with pytest.raises(ValueError, match=words):
        estimate(AR1().sample(1000, 1), "stopping", rule=rule)
