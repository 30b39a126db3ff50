"""The sentences that sum a study up, against studies whose answers are known."""

import re

import numpy as np
import pytest
from helpers import Z, quiet

from sigmalab.conf.common.labels import Label
from sigmalab.estimators import estimator
from sigmalab.harness import load_replications
from sigmalab.harness.publish.report.findings import findings
from sigmalab.harness.publish.report.overview import overview
from sigmalab.harness.publish.report.page import swept_together


def test_who_keeps_the_level_and_where_the_others_fail():
    # On white noise both are exact t intervals. On AR(1), iid covers about 0.35, and bm needs long batches.
    result = quiet(process=["iid", "ar1"], estimator=["iid", {"bm": {"batches": 5}}], n=[20, 4000], reps=400)
    none, bm, iid, _ = findings(result)
    lowest = result["coverage"].sel(estimator="bm(batches=5)").min().item()
    assert none == "No estimator keeps the level of 0.95 everywhere."
    assert iid.startswith("iid under-covers on ar1. ")
    assert bm.startswith(f"bm under-covers on ar1 (n = 20). The coverage is {lowest:.3f} ± ")


def test_few_replications_say_how_little_they_can_show():
    (line,) = findings(quiet(process="iid", estimator="bm", n=100, reps=19))
    assert line.startswith("bm keeps the level of 0.95, within Monte Carlo error")
    assert f"shortfall of {3 * np.sqrt(0.95 * 0.05 / 19):.2f} " in line


def test_a_coverage_above_the_level_is_no_failure(all_and_none):
    assert findings(all_and_none)[0].startswith("wide keeps the level")
    assert findings(all_and_none)[1].startswith("narrow under-covers everywhere. The lowest coverage is 0")

    @estimator
    def huge(x):
        return 1e6, 9

    assert "above the level for huge" in findings(quiet(process="iid", estimator=huge, n=9, reps=300))[1]


def test_estimators_of_equal_mse_are_seldom_told_apart():
    @estimator
    def half(x, which: int = 0):
        return x.reshape(2, -1)[which].var(ddof=1), x.size // 2 - 1

    lengths = list(range(40, 100, 2))
    line = findings(quiet(process="iid", estimator={"half": {"which": [0, 1]}}, n=lengths, reps=200))[-1]
    # Chance gives a winner in 0.27% of the 30 cases, where the lower measured value would give one in each.
    assert line.startswith("No estimator clearly has the least MSE")


def test_pairing_shows_a_gap_that_is_within_each_estimates_own_error():
    @estimator
    def offset(x, by: float = 0.0):
        return x.var(ddof=1) + by, x.size - 1

    result = quiet(process="iid", estimator={"offset": {"by": [0.1, 0.101]}}, n=50, reps=1000)
    mse, mcse = result["mse"].values.ravel(), result["mse_mcse"].values.ravel()
    differences = np.diff((load_replications(result)["sigma2"].values.reshape(2, -1) - 1) ** 2, axis=0)
    assert mse[1] - mse[0] < mcse.min()
    assert differences.mean() > Z * differences.std() / np.sqrt(1000)
    assert findings(result)[-1].startswith("offset(by=0.1) has the least MSE in estimating σ² on iid.")


def test_an_estimator_that_is_told_the_truth_or_that_skips_replications_does_not_win():
    @estimator
    def choosy(x):
        return (x.var() if abs(x.var() - 1) < 0.05 else np.nan), 9

    line = findings(quiet(process="iid", estimator=["known_variance", "iid", "bm"], n=100, reps=300))[-1]
    assert line == "iid has the least MSE in estimating σ² (leaving out known_variance) on iid."
    assert not findings(quiet(process="iid", estimator=[choosy, "iid"], n=100, reps=300))[-1].startswith("choosy has")


def test_exact_values_alone():
    result = quiet(process="ar1", estimator={"bm": {"batch_size": [5, 40, 200]}}, n=600, reps=0)
    *_, mse = lines = findings(result)
    assert lines[0].startswith("bm(batch_size=200) keeps the level of 0.95, to within 0.01")
    assert mse.startswith(f"{result['mse_exact'].idxmin('estimator').item()} has the least exact MSE")


def test_nothing_is_said_of_cells_that_have_no_value():
    # Theory gives neither the coverage nor the MSE on the queue, where both would be far worse.
    keeps, *_, mse = findings(quiet(process=["iid", "mm1"], estimator=["iid", "bm"], n=100, reps=0))
    assert keeps.startswith("iid and bm keep the level of 0.95 wherever the coverage is known")
    assert mse == "iid has the least exact MSE in estimating σ² on iid. Elsewhere none clearly has it."


def test_a_large_study_still_gets_a_few_lines_and_a_short_table():
    process, sizes = {"ar1": {"phi": [0.5, 0.6, 0.7, 0.8, 0.9]}}, {"bm": {"batch_size": [1, 2, 3, 4, 5, 6, 7, 8]}}
    result = quiet(process=process, estimator=sizes, n=[50, 100, 200], reps=200)
    lines = findings(result)
    assert len(lines) <= 7
    assert f"The lowest coverage is {result['coverage'].min().item():.3f} ± " in " ".join(lines)
    rows = [line for line in overview(result).splitlines() if line.startswith("  bm")]
    assert len(rows) == 5 * 8
    shown = [float(value) for value in re.findall(r"([\d.]+) ± ", rows[0])]
    assert shown == pytest.approx(result["coverage"].values[0, 0, :, 0], abs=5e-4)


def test_a_whole_sweep_is_one_entry_of_the_design():
    sweep = [f"bm(batches={b}, warmup={cut})" for b in (5, 10) for cut in (1, 2)]
    assert swept_together(map(Label.parse, [*sweep, "iid"])) == ["bm(batches=5 | 10, warmup=1 | 2)", "iid"]
    assert swept_together(map(Label.parse, sweep[:3])) == sweep[:3]
