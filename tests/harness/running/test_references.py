"""The key `reference`: truths that are estimated once, stored, and carried into the errors, tables and figures."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, Z, assert_mean, assert_same_numbers, assert_within_mcse, cell, quiet
from hypothesis import given
from hypothesis import strategies as st

from sigmalab.harness import load, plot, rank, table
from sigmalab.harness.compute.reference import Layout, ReferenceTask, estimate_reference
from sigmalab.harness.running import runner
from sigmalab.processes import AR1, IID, MM1, ARSum, Inventory, process

TANDEM = ROOT / "docs" / "examples" / "tandem.py"
SMALL = {"estimators": "bm", "n": 100, "reps": 50, "reference": 20_000}


def reference_of(known, observations, seed):
    layout = Layout.of(observations)
    runs = [ReferenceTask(known, seed, layout, run)() for run in range(layout.runs)]
    return estimate_reference(runs, layout.batch_size)


@pytest.fixture
def unknown():
    """An AR(1) with the mean 5 and σ² = 3 that gives neither, and lists the lengths that it is asked for."""
    lengths = []

    @process
    def unknown(n, rng):
        lengths.append(n)
        return AR1(0.5, offset=5).sample(n, rng)

    unknown.lengths = lengths
    return unknown


@pytest.mark.slow
@pytest.mark.parametrize(
    "known",
    [IID("exponential"), AR1(0.9), MM1(0.7, start="empty"), Inventory(), ARSum((0, 0.98), (1, 0.2))],
    ids=lambda each: each.label,
)
def test_the_errors_are_the_spread_over_seeds(known):
    found = [reference_of(known, 400_000, seed) for seed in range(100)]
    means, sigma2s = np.array([(each.mean, each.sigma2) for each in found]).T
    assert_mean(means, known.mean)
    assert_mean(sigma2s, known.sigma2)
    assert_mean((means - known.mean) ** 2 - sigma2s / 400_000, 0)
    assert_mean((sigma2s - known.sigma2) ** 2 - [each.sigma2_mcse**2 for each in found], 0)
    assert np.mean([each.too_short for each in found]) <= 0.05


@given(st.integers(10_000, 10**10))
def test_the_runs_hold_what_was_asked_in_bounded_memory(observations):
    runs, batches, size = Layout.of(observations)
    assert observations <= runs * batches * size <= 1.02 * observations
    assert batches * size <= 2.2e6
    assert runs * batches <= 6e5
    assert batches >= 64


def test_a_transient_is_no_part_of_the_truth():
    assert reference_of(AR1(0.5, offset=2, transient="i"), 20_000, 1).mean == pytest.approx(2, abs=Z * (3 / 2e4) ** 0.5)


def test_only_what_is_missing_is_estimated(unknown):
    @process(mean=0)
    def half_known(n, rng):
        return rng.normal(size=n)

    result = quiet(processes=[unknown, half_known, "ar1"], **SMALL | {"estimators": ["bm", "quantile"]})
    values = cell(result.isel(process=0, estimator=0))
    assert_within_mcse(values, "true_mean", 5)
    assert_within_mcse(values, "true_sigma2", 3)
    assert values["true_value"] == values["true_mean"]
    assert values["note"] == ""
    of_quantile = cell(result.isel(process=0, estimator=1))
    assert abs(of_quantile["true_value"] - (5 + 1.2815516)) < Z * of_quantile["true_quantile_mcse"]
    assert result["true_mean"].values[1:].tolist() == result["true_mean_mcse"].values[1:].tolist() == [0, 0]
    assert (result["true_sigma2_mcse"] > 0).values.tolist() == [True, True, False]


def test_its_error_enters_the_mcses_by_the_delta_method(unknown):
    judged = cell(quiet(processes=unknown, **SMALL))
    given_truth = process(mean=judged["true_mean"], sigma2=judged["true_sigma2"])(unknown.function)
    plain, error = cell(quiet(processes=given_truth, **SMALL)), judged["true_sigma2_mcse"]
    assert judged["mse"] == plain["mse"]
    assert judged["variance_mcse"] == plain["variance_mcse"]
    assert judged["bias_mcse"] == pytest.approx(math.hypot(plain["bias_mcse"], error))
    assert judged["mse_mcse"] == pytest.approx(math.hypot(plain["mse_mcse"], 2 * plain["bias"] * error, error**2))
    assert judged["point_bias_mcse"] == pytest.approx(math.hypot(plain["point_bias_mcse"], judged["true_mean_mcse"]))
    from_truth = plain["sigma2_mean"] * error / plain["true_sigma2"] ** 2
    assert judged["relative_bias_mcse"] == pytest.approx(math.hypot(plain["relative_bias_mcse"], from_truth), rel=0.01)


@pytest.mark.slow
def test_it_is_made_once_and_growing_leaves_it(unknown):
    first = quiet(processes=unknown, out="o", **SMALL)
    unknown.lengths.clear()
    larger = SMALL | {"reps": 80, "n": [100, 200]}
    grown = quiet(processes=[unknown, "ar1"], out="o", **larger)
    assert max(unknown.lengths) < 1000
    assert grown["true_sigma2"][0] == first["true_sigma2"][0]
    assert_same_numbers(grown, quiet("o/config.yaml"))


@pytest.mark.slow
def test_an_interrupted_run_keeps_it(unknown, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runner._Run, "publish", interrupt)
        quiet(processes=unknown, out="o", **SMALL)
    unknown.lengths.clear()
    assert quiet(processes=unknown, out="o", **SMALL)["true_sigma2_mcse"] > 0
    assert max(unknown.lengths) < 1000


@pytest.mark.slow
def test_it_can_be_added_and_raised_but_not_dropped(cli):
    words = f"run plugins={TANDEM} process=tandem estimator=bm n=100 reps=20 jobs=1 figures=false out=o"
    assert "the key reference estimates" in cli(words).out
    assert "`reference`" in cli("rank o").err
    added = cli(f"{words} reference=1e5")
    assert "reused 20 of 20" in added.err
    assert "The true mean and σ² are estimated" in added.out
    rough = load("o")["true_mean_mcse"].item()
    assert cli(f"{words} reference=1e6").status == 0
    assert load("o")["true_mean_mcse"].item() < rough / 2
    assert "need reference=1000000 or more" in cli(words).err


@pytest.mark.slow
def test_an_edited_model_gets_a_new_one(cli):
    model = "from sigmalab.processes import process\n@process\ndef mine(n, rng):\n    return rng.normal(1, size=n)\n"
    words = "run plugins=mine.py process=mine estimator=bm n=100 reps=5 reference=1e4 jobs=1 figures=false out=o"
    Path("mine.py").write_text(model)
    assert cli(words).status == 0
    Path("mine.py").write_text(model.replace("(1,", "(20,"))
    assert cli(f"{words} refresh=true").status == 0
    assert load("o")["true_mean"].item() == pytest.approx(20, abs=Z / 100)


def test_the_tandem_example_has_jacksons_mean_when_its_services_are_exponential():
    model = {"tandem": {"cv2": 1, "load": 0.5, "stations": 3}}
    result = quiet(processes=model, plugins=TANDEM, **SMALL | {"reference": 1e6})
    assert_within_mcse(cell(result), "true_mean", 3 / (1 - 0.5))


@pytest.mark.slow
def test_workers_give_the_same_truth():
    study = {"processes": "tandem", "plugins": TANDEM, **SMALL, "reference": 2e5}
    assert_same_numbers(quiet(**study), quiet(**study, jobs=2))


def test_a_rough_mean_is_warned_of_at_the_n_that_it_spoils(unknown):
    with pytest.warns(UserWarning, match="too rough to judge coverage at n = 1,000: give reference=100000"):
        result = quiet(processes=unknown, **SMALL | {"n": [100, 1000]})
    assert ["too rough" in note for note in result["note"].values.ravel()] == [False, True]


def test_a_run_that_is_short_for_its_correlation_is_warned_of():
    @process
    def slow(n, rng):
        return AR1(0.995).sample(n, rng)

    with pytest.warns(UserWarning, match="too short for its own correlation"):
        assert "too short" in quiet(processes=slow, **SMALL)["note"].item()


def test_vectors_are_said_to_be_left_out():
    @process(mean=[0, 0])
    def pairs(n, rng):
        return rng.normal(size=(n, 2))

    with pytest.warns(UserWarning, match="reference is for scalar output"):
        assert quiet(processes=pairs, **SMALL)["true_sigma2"].isnull()


@pytest.mark.slow
def test_tables_figures_and_standings_say_that_the_truth_is_estimated(unknown):
    grid = SMALL | {"estimators": ["bm", "obm"]}
    mine, known = quiet(processes=unknown, **grid), quiet(processes="ar1", **grid)
    assert "are estimated" in table(mine, "bias", format="latex")
    assert "are estimated" in table(mine, relative_to="bm")
    assert "of some processes are estimated" in table(rank(mine, known))
    assert "estimated" not in table([mine, known], where={"process": "ar1"})
    swept = quiet(processes=unknown, **SMALL | {"estimators": {"bm": {"batches": [5, 10]}}})
    assert "are estimated" in table(swept, best="batches")
    for kind in ("bias", "zip", "map"):
        assert any("are estimated" in text.get_text().replace("\n", " ") for text in plot(mine, kind).texts), kind
    assert not any("estimated" in text.get_text() for text in plot([mine, known], where={"process": "ar1"}).texts)
