"""The findings say no more than the table, and nothing that a user gave is dropped unsaid."""

import re
import warnings

import numpy as np
import pytest
from helpers import composed, quiet

from sigmalab.estimators import estimator
from sigmalab.harness import best, table
from sigmalab.harness.publish.report.findings import findings
from sigmalab.processes import AR1, process


@pytest.fixture
def unknown():
    @process
    def unknown(n, rng):
        return AR1(0.2).sample(n, rng)

    return unknown


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*too rough to judge")
def test_an_estimated_truths_error_counts_in_the_findings_the_stars_and_the_target(unknown):
    with pytest.warns(UserWarning, match="make reference larger.*above target_mcse"):
        result = quiet(process=unknown, estimator="iid", n=1000, reps=4000, reference=1e4, target_mcse=0.005)
    coverage, error = result["coverage"].item(), result["coverage_mcse"].item()
    assert error > 0.01
    has_star = "*" in table(result, "coverage")
    assert has_star == (0.95 - coverage > 3 * error) == ("under-covers" in findings(result)[0])
    if not has_star:
        unseen = float(re.search(r"shortfall of ([\d.]+)", findings(result)[0])[1])
        assert unseen == pytest.approx(3 * error, rel=0.1)


@pytest.mark.slow
def test_replications_are_added_for_the_part_of_the_target_that_the_truth_leaves(unknown):
    result = quiet(process=unknown, estimator="iid", n=100, reps=20_000, reference=1e5, target_mcse=0.008)
    assert result["coverage_mcse"].item() <= 0.008


def test_a_size_for_all_that_passes_a_plug_in_by_is_said_and_its_own_size_recorded():
    @estimator
    def mine(x, batch_size: int = 20):
        return x.var(), 9

    with pytest.warns(UserWarning, match="mine has no option batches.*estimator.mine.batch_size=n/32"):
        result = quiet(process="iid", estimator={"bm": None, "mine": None, "batches": 32}, n=8192, reps=3)
    assert result["batch_size_used"].values.ravel().tolist() == [256, 20]
    with warnings.catch_warnings(action="error"):
        told = {"bm": None, "iid": None, "mine": {"batch_size": "n/32"}, "batches": 32}
        result = quiet(process="iid", estimator=told, n=8192, reps=3)
    assert result["batch_size_used"].values.ravel()[[0, 2]].tolist() == [256, 256]


def test_results_that_differ_only_in_their_seed_are_not_dropped_unsaid():
    one, two, longer, other = (
        quiet(process="iid", estimator=name, n=50, reps=reps, seed=seed)
        for name, reps, seed in [("bm", 20, 1), ("bm", 20, 2), ("bm", 30, 1), ("obm", 20, 2)]
    )
    with pytest.warns(UserWarning, match="seed=2 and with seed=1.*a larger reps"):
        table([one, two])
    with warnings.catch_warnings(action="error"):
        table([one, longer, other])


def test_a_cell_does_not_win_on_the_replications_that_it_survived():
    @estimator
    def choosy(x, within: float = 9.0):
        return (x.var() if abs(x.var() - 1) < within else np.nan), 9

    result = quiet(process="iid", estimator={"choosy": {"within": [0.04, 9]}}, n=100, reps=200)
    assert result["mse"].values.ravel().argmin() == 0
    chosen = best(result, "within")
    assert chosen["within"].item() == 9
    assert "0.04 left out for failed replications" in chosen["remark"].item()
    alone = best(result.isel(estimator=[0]), "within")
    assert "every value had failed replications" in alone["remark"].item()


def test_one_size_has_no_edge_and_a_tie_is_said():
    alone = best(quiet(process="ar1", estimator={"bm": {"batch_size": "optimal"}}, n=300, reps=0))
    assert (alone["at_edge"].item(), alone["remark"].item()) == (False, "exact")
    # The interval's critical value plays no part in the MSE.
    tied = best(quiet(process="ar1", estimator={"bm": {"interval": ["t", "z"]}}, n=100, reps=0), "interval")
    assert (tied["within_error"].item(), tied["remark"].item()) == (True, "exact; tied with z")


def test_sizes_from_arithmetic_are_whole_and_a_comma_in_a_number_is_named():
    result = quiet(process="iid", estimator="iid", n=np.geomspace(128, 1024, 4), reps=1)
    assert result["n"].values.tolist() == [128, 256, 512, 1024]
    for typed in ("n=1,000", "n=1,000,000", "reps=2,500"):
        with pytest.raises(ValueError, match="A comma parts the values of a sweep"):
            composed(typed)
    with pytest.raises(ValueError, match="must be a whole number"):
        composed("n=512.001")


@pytest.mark.slow
def test_the_warmup_command_takes_a_start_of_either_kind(cli):
    done = cli("warmup process=mm1 process.initial_customers=30 n=100 reps=5 --format png")
    assert done.status == 0
    assert "mm1(rho=0.8, initial_customers=30)" in done.out
