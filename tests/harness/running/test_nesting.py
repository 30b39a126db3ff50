"""A user's process that says that its paths are nested."""

import numpy as np
import pytest
from helpers import ROOT, assert_same_numbers, quiet

from sigmalab.estimators import estimate, estimator
from sigmalab.harness.running import nesting
from sigmalab.processes import process

RULE = {"stopping": {"half_width": 0.04}}  # it stops near 2,400


def normals(lengths, **declared):
    @process(mean=0, **declared)
    def model(n, rng):
        lengths.append(n)
        return rng.standard_normal(n)

    return model


def test_a_rule_draws_only_about_what_it_reads_and_gives_the_same_numbers():
    lengths = []
    in_full = quiet(process=normals([]), estimator=RULE, n=50_000, reps=20)
    assert_same_numbers(quiet(process=normals(lengths, nested=True), estimator=RULE, n=50_000, reps=20), in_full)
    assert max(lengths) == 4096
    drawn = sum(lengths)
    lengths.clear()
    quiet(process=normals(lengths, nested=True), estimator=RULE, n=1e7, reps=20)
    assert sum(lengths) == drawn


def test_run_lengths_share_a_draw():
    lengths = []
    apart = quiet(process=normals([]), estimator="bm", n=[300, 700], reps=50)
    assert_same_numbers(quiet(process=normals(lengths, nested=True), estimator="bm", n=[300, 700], reps=50), apart)
    assert lengths.count(300) < 10 < 50 <= lengths.count(700)


@pytest.mark.parametrize("method", ["bm", RULE])
def test_a_false_word_is_refused_before_anything_is_simulated(computed, method):
    @process(mean=0, nested=True)
    def in_two_blocks(n, rng):
        return rng.exponential(size=n) - rng.exponential(size=n)

    with pytest.raises(ValueError, match="says that it is nested, but its path of 10 is not"):
        quiet(process=in_two_blocks, estimator=method, n=5000, reps=5)
    assert not computed


def test_one_that_fails_only_on_long_paths_gives_no_number():
    @process(mean=0, nested=True)
    def turning(n, rng):
        return rng.standard_normal(n)[:: -1 if n > 2000 else 1]

    with pytest.raises(ValueError, match="its path of 1,024 is not the beginning of its path of 3,000"):
        quiet(process=turning, estimator="bm", n=3000, reps=5)
    with pytest.raises(ValueError, match="its path of 1,024 is not the beginning of its path of 2,048"):
        quiet(process=turning, estimator=RULE, n=50_000, reps=5)

    @estimator(sequential=True)
    def own_rule(draw, level):
        draw(1000)
        return estimate(draw(2000), "iid")

    with pytest.raises(ValueError, match="says that it is nested"):
        quiet(process=turning, estimator=own_rule, n=50_000, reps=5)


def test_a_study_that_spends_its_time_on_an_unread_budget_names_the_option(monkeypatch, recwarn):
    monkeypatch.setattr(nesting, "LONG_SECONDS", 0)
    quiet(process=normals([], nested=True), estimator=RULE, n=50_000, reps=5)
    quiet(process=normals([]), estimator=RULE, n=5000, reps=5)
    quiet(process=normals([]), estimator=[RULE, "bm"], n=50_000, reps=5)
    assert not [warning for warning in recwarn if "nested" in str(warning.message)]
    with pytest.warns(UserWarning, match="budget of 50,000, and about 2,[0-9]+ are read.*nested=True"):
        quiet(process=normals([]), estimator=RULE, n=50_000, reps=5)


def test_the_simpy_example_runs_under_a_large_budget():
    rule = {"stopping": {"rule": "batch_means", "relative": 0.5}}
    result = quiet(plugins=ROOT / "docs/examples/clinic.py", process="clinic", estimator=rule, n=1e8, reps=2)
    assert np.all(result["failures"] == 0)
