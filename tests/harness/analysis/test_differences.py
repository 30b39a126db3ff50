"""The differences between groups."""

import numpy as np
import pandas as pd
import pytest
from helpers import DATA
from output_files import NOISE, notes
from scipy import stats

from sigmalab.estimators import estimate

CRN = pd.read_csv(DATA / "outputs" / "crn.csv")
A, B = (CRN.wait[CRN.scenario == name] for name in "AB")
FLAGS = "--column wait --group scenario --relative-to A"


def ends(record):
    return pytest.approx((record["low"], record["high"]))


def test_runs_that_match_are_paired_in_any_order(analyze, printed):
    *each, found = analyze(CRN.sample(frac=1, random_state=1), f"{FLAGS} --by rep")
    assert len(each) == 2
    assert list(found) == list(each[0])
    assert found["group"] == "scenario=B - scenario=A"
    assert found["method"] == "paired t"
    assert found["n"] == 10
    assert stats.ttest_rel(B, A).confidence_interval() == ends(found)
    assert "0.5410   0.4772   0.6048" in printed(CRN, f"{FLAGS} --by rep")


def test_without_by_the_interval_is_welchs(analyze):
    found = analyze(CRN, f"{FLAGS} --level 0.9")[-1]
    assert stats.ttest_ind(B, A, equal_var=False).confidence_interval(0.9) == ends(found)
    assert "--by rep pairs" in notes([found])


def test_a_run_with_no_partner_makes_it_welchs(analyze):
    found = analyze(CRN[:-1], f"{FLAGS} --by rep")[-1]
    assert stats.ttest_ind(B[:-1], A, equal_var=False).confidence_interval() == ends(found)
    assert "no partner: 10" in notes([found])


@pytest.mark.parametrize("lengths", [[100] * 6, [100, 120, 90, 110, 80, 100]])
def test_long_runs_are_paired_after_their_warm_up(analyze, lengths):
    runs = [run[:length] for run, length in zip(NOISE, lengths, strict=False)]
    frame = pd.concat(pd.DataFrame({"scenario": "AB"[i // 3], "rep": i % 3, "wait": run}) for i, run in enumerate(runs))
    means = [run[run.size // 10 :].mean() for run in runs]
    found = analyze(frame, f"{FLAGS} --by rep --warmup 10%")[-1]
    assert stats.ttest_rel(means[3:], means[:3]).confidence_interval() == ends(found)


def test_one_run_of_each_goes_by_the_methods_errors(analyze):
    found = analyze({"scenario": np.repeat(["A", "B"], 1000), "wait": NOISE[:2].ravel()}, f"{FLAGS} --method bm")[-1]
    batches = NOISE[:2].reshape(2, 20, -1).mean(axis=2)
    assert stats.ttest_ind(batches[1], batches[0], equal_var=False).confidence_interval() == ends(found)


def test_a_method_is_applied_to_the_paired_differences(analyze):
    frame = {
        "scenario": np.repeat(["A", "B"], 2000),
        "rep": np.tile(np.repeat([1, 2], 1000), 2),
        "wait": NOISE[:4].ravel(),
    }
    found = analyze(frame, f"{FLAGS} --by rep --method auto")[-1]
    assert estimate(NOISE[2:4] - NOISE[:2], chains=2).interval() == ends(found)


def test_each_value_of_another_group_column_has_its_own_baseline(analyze):
    frame = pd.concat([CRN.assign(load=0.5), CRN.assign(load=0.7, wait=2 * CRN.wait)])
    *_, low, high = analyze(frame, "--column wait --group scenario,load --by rep --relative-to A")
    assert high["group"] == "scenario=B, load=0.7 - scenario=A, load=0.7"
    assert [low["mean"], high["mean"]] == pytest.approx([0.541, 1.082])
    assert len(analyze(frame, "--column wait --group scenario,load --by rep --relative-to A,load=.50")) == 4 + 3


def test_a_difference_of_doubtful_groups_is_never_precise_enough(analyze):
    frame = {"scenario": np.repeat(["A", "B"], 1000), "wait": NOISE[:2].cumsum(axis=1).ravel()}
    said = notes(analyze(frame, f"{FLAGS} --half-width 1000")[-1:])
    assert "the warnings on scenario=A hold" in said
    assert "already within" not in said


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--relative-to A", "give --group"),
        ("--group scenario --relative-to C", "no group has C. They are 'scenario=A', 'scenario=B'"),
        ("--group scenario --relative-to A,B", "one value of scenario"),
        ("--group scenario --relative-to A --quantile 0.5", "compares means"),
        ("--group scenario --where scenario=A --relative-to A", "no other group"),
    ],
)
def test_a_bad_comparison_gets_a_message(refusal, flags, said):
    assert said in refusal(CRN, flags)
