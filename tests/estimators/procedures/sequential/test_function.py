"""A user's own sequential procedure."""

import contextlib
import runpy

import numpy as np
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sigmalab.estimators import Estimate, estimate, estimator, run_until
from sigmalab.estimators.result import Flag
from sigmalab.processes import AR1, MM1

X = 5 + AR1(0.5, start=20).sample(4000, 1)


def make_doubling():
    @estimator(sequential=True)
    def doubling(draw, level, relative: float = 0.1):
        k = 50
        while True:
            x = draw(k)
            if len(x) < k or estimate(x, "iid").half_length(level) <= relative * abs(x.mean()):
                return x.var(ddof=1), len(x) - 1
            k *= 2

    return doubling


def test_it_gets_its_level_and_its_answer_rests_on_its_longest_draw():
    doubling, sizes = make_doubling(), []
    for level in (0.5, 0.99):
        e = doubling(relative="2%", level=level)(X)
        looks = [50 * 2**step for step in range(7)]
        sizes.append(next(k for k in looks if estimate(X[:k], "iid").half_length(level) <= 0.02 * X[:k].mean()))
        assert e.sample_size == e.total_sample_size == sizes[-1]
        assert e.interval() == pytest.approx(estimate(X[: sizes[-1]], "iid").interval())
        assert not e.flags
    assert sizes[0] < sizes[1]
    assert doubling(relative="2%", level=0.95).label == "doubling(relative=0.02)"


def test_asking_past_the_budget_is_recorded_and_asking_for_all_of_it_is_not():
    @estimator(sequential=True)
    def asks(draw, level, k: int = 1):
        return draw(k).var(), 9

    assert not asks(k=4000)(X).flags
    past = asks(k=4001)(X)
    assert past.flags == Flag.BUDGET
    assert past.total_sample_size == 4000


def test_asking_past_the_budget_for_ever_ends_even_if_errors_are_caught():
    @estimator(sequential=True)
    def endless(draw, level):
        while True:
            with contextlib.suppress(Exception):
                draw(10_000)

    with pytest.raises(ValueError, match="kept asking past its budget"):
        endless()(X)


def test_the_total_counts_what_the_point_leaves_out():
    @estimator(sequential=True)
    def pilot(draw, level):
        draw(1000)[:] = 0
        return estimate(draw(700), "bm", warmup=100)

    e = pilot(warmup=20)(X)
    assert (e.sample_size, e.warmup, e.total_sample_size) == (600, 120, 1020)
    assert e.point == pytest.approx(X[120:720].mean())


@given(st.sampled_from([0, 7, 0.1, "mser5"]), st.integers(0, 500), st.sampled_from([0, 1, 1e250]))
def test_its_answer_is_unchanged_by_whatever_follows_its_stop(warmup, more, scale):
    method = make_doubling()(relative=0.02, warmup=warmup)
    e = method(X)
    assert e.sample_size + e.warmup == e.total_sample_size < X.size
    assert e.point == pytest.approx(X[e.warmup : e.total_sample_size].mean())
    assert method(np.append(X[: e.total_sample_size], scale * X[:more])) == e


def test_run_until_drives_it():
    doubling = make_doubling()
    for rule in (doubling, "doubling", "doubling(relative=0.5)"):
        left = iter(X)
        e = run_until(lambda rng, left=left: next(left), rule=rule, relative=0.02)
        assert e == doubling(relative=0.02)(X)
        assert len(list(left)) == X.size - e.total_sample_size


def test_analyze_gives_it_the_level_that_was_asked_for(cli):
    doubling = make_doubling()
    np.savetxt("x.txt", X)
    done = cli("analyze x.txt --method doubling relative=0.02 --level 0.5 --json")
    assert f'"n": {doubling(relative=0.02, level=0.5)(X).sample_size},' in done.out


def test_it_may_draw_random_numbers():
    @estimator(sequential=True)
    def lucky(draw, level, rng):
        return draw(rng.integers(100, 4000)).var(), 9

    assert estimate(X, "lucky", rng=1).sample_size == np.random.default_rng(1).integers(100, 4000)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        (lambda draw: draw(0), "whole number of at least 1"),
        (lambda draw: draw(2.5), "whole number of at least 1"),
        (lambda draw: draw(np.inf), "whole number of at least 1"),
        (lambda draw: Estimate(point=0, sigma2=1, df=1), "without calling draw"),
        (lambda draw: draw(5).mean(), r"must return \(sigma2, df\)"),
    ],
)
def test_mistakes_in_the_function(body, words):
    @estimator(sequential=True)
    def wrong(draw, level):
        return body(draw)

    with pytest.raises(ValueError, match=words):
        wrong()(X)


def test_mistakes_in_the_declaration():
    def no_level(draw, relative=0.1): ...

    with pytest.raises(ValueError, match=r"must take \(draw, level\) first"):
        estimator(no_level, sequential=True)
    with pytest.raises(ValueError, match="one run of one column"):
        estimator(no_level, sequential=True, vector=True)
    with pytest.raises(ValueError, match="only the function can give"):
        make_doubling()(warmup="least_error")


def test_the_example_of_law_and_carson_against_its_steps():
    def correlation(means):
        def r(y):
            return np.sum((y[1:] - y.mean()) * (y[:-1] - y.mean())) / np.sum((y - y.mean()) ** 2)

        half = len(means) // 2
        return 2 * r(means) - (r(means[:half]) + r(means[half:])) / 2

    law_carson = runpy.run_path(str(ROOT / "docs" / "examples" / "law_carson.py"), run_name="example")["law_carson"]
    x, precise_too_soon = MM1(rho=0.7).sample(60_000, 1), False
    for k in sorted([*(800 * 2**i for i in range(7)), *(1200 * 2**i for i in range(6))]):
        fine, coarse, final = (x[:k].reshape(b, -1).mean(axis=1) for b in (400, 200, 40))
        half_length = stats.t.ppf(0.95, 39) * final.std(ddof=1) / np.sqrt(40)
        go_on = correlation(fine) > 0.4 or 0 < correlation(fine) <= correlation(coarse)
        if half_length <= 0.3 * final.mean() and not go_on:
            break
        precise_too_soon |= half_length <= 0.3 * final.mean()
    e = law_carson(relative=0.3, level=0.9)(x)
    assert precise_too_soon
    assert e.total_sample_size == k
    assert e.half_length(0.9) == pytest.approx(half_length)
