from types import SimpleNamespace

import numpy as np
import pytest
from helpers import Z, assert_within_mcse, cell, quiet
from scipy import stats

from sigmalab.estimators import Estimate, estimator
from sigmalab.harness import load_replications, table
from sigmalab.harness.compute import mcse, timing
from sigmalab.harness.compute.measures import MEASURES, Sample
from sigmalab.processes import AR1, IID, MM1


def test_measures_against_numpy():
    result = quiet(processes=MM1(0.5), estimators="obm", n=300, reps=200)
    with load_replications(result) as stored:
        s, point, low, high = (stored[name].values.ravel() for name in ("sigma2", "point", "low", "high"))
    expected = {
        "sigma2_mean": s.mean(),
        "bias": s.mean() - 29,
        "variance": s.var(ddof=1),
        "mse": np.mean((s - 29) ** 2),
        "point_bias": point.mean() - 1,
        "point_mse": np.mean((point - 1) ** 2),
        "coverage": np.mean((low <= 1) & (high >= 1)),
        "half_length": np.mean(high - low) / 2,
        "half_length_sd": np.std(high - low, ddof=1) / 2,
        "sample_size": 300,
    }
    assert {name: cell(result)[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("process", [AR1(0.7), MM1(0.5)], ids=lambda p: p.name)
def test_standard_errors_match_the_spread_over_repeated_studies(process):
    studies, reps = 100, 500
    with load_replications(quiet(processes=process, estimators=["bm", "obm"], n=400, reps=studies * reps)) as stored:
        fields = {name: stored[name].values.reshape(2, studies, reps) for name in stored.data_vars}
    found = []
    for i in range(studies):
        one = {name: values[0, i] for name, values in fields.items()}
        sample = Sample(one.get, process.mean, process.sigma2, 0.95, np.sqrt(process.sigma2 / 400))
        measured = {name: m(sample) for name, m in MEASURES.items() if not m.derived and name != "seconds"}
        measured["ratio"] = mcse.ratio(*((s - s.mean()) ** 2 for s in fields["sigma2"][::-1, i]))
        found.append(measured)
    compared = 0
    for name in found[0]:
        values, errors = np.array([measured[name] for measured in found]).T
        if values.std() > 0:
            # Each study's squared deviation, less its squared MCSE, has mean 0; the test allows for its own error.
            excess = (values - values.mean()) ** 2 * studies / (studies - 1) - errors**2
            assert abs(excess.mean()) <= Z * excess.std(ddof=1) / np.sqrt(studies), name
            assert 0.6 < np.sqrt(np.mean(errors**2)) / values.std(ddof=1) < 1.6, name
            compared += 1
    assert compared >= 10
    if process.name == "mm1":  # and the normal-theory formula would not have passed
        variances = np.array([measured["variance"][0] for measured in found])
        assert variances.std() > 3 * variances.mean() * np.sqrt(2 / reps)


def test_failed_replications_are_misses_and_negative_estimates_still_count():
    answers = iter([(0, 1), (0, 1), (0, 1), (50, 1), (0, -4)])

    @estimator
    def scripted(x):
        point, sigma2 = next(answers)
        return Estimate(point=point, sigma2=sigma2, df=9)

    values = cell(quiet(processes=IID(), estimators=scripted, n=10, reps=5))
    assert values["coverage"] == 3 / 5
    assert values["failures"] == 1
    assert values["sigma2_mean"] == 0
    assert values["mse"] == 5
    assert "negative" in values["note"]


def test_conditional_coverage_is_far_more_precise_and_only_where_valid():
    estimators = ["bm", "auto", {"quantile": {"interval": "batch"}}, {"stopping": {"relative": 0.5}}]
    result = quiet(processes=AR1(0.9), estimators=estimators, n=2000, reps=3000)
    bm, auto, quantile, relative = (cell(result, estimator=label) for label in result["estimator"].values)
    assert (bm["coverage_mcse"] / bm["coverage_conditional_mcse"]) ** 2 > 20
    for values in (bm, auto, quantile):
        assert_within_mcse(values, "coverage", values["coverage_conditional"])
    assert np.isnan(relative["coverage_conditional"])


def test_stopping_rules_follow_the_studys_level_and_report_their_budget():
    result = quiet(processes=IID(), estimators="stopping", n=[300, 5000], reps=300, level=[0.8, 0.95])
    assert result["estimator_level"].values.tolist() == [0.8, 0.95]
    assert result["sample_size"].values[0, :, 1] == pytest.approx((stats.norm.ppf([0.9, 0.975]) / 0.1) ** 2, rel=0.03)
    assert result["budget_exhausted"].values[0, 1] == pytest.approx([1, 0], abs=0.02)


def test_quantiles_are_judged_against_the_true_quantile():
    values = cell(quiet(processes=IID("exponential"), estimators="quantile", n=1000, reps=3000))
    assert values["true_value"] == pytest.approx(np.log(10))
    assert_within_mcse(values, "coverage", 0.96039)
    assert np.isnan([values["sigma2_mean"], values["bias"], values["mse"]]).all()
    assert (
        "that the interval is for is unknown"
        in cell(quiet(processes="ruin", estimators="quantile", n=100, reps=2))["note"]
    )


def test_auto_covers_a_short_queue_and_says_that_it_is_short():
    result = quiet("stress", processes={"mm1": {"rho": 0.9}, "ar1": {"phi": 0.9}}, n=2000, reps=2000)
    queue, easy = (cell(result, process=label) for label in result["process"].values)
    assert queue["coverage"] > 0.88 - 2 * queue["coverage_mcse"]
    assert queue["too_short"] > 0.9 > 0.1 > easy["too_short"]
    assert_within_mcse(easy, "coverage", 0.95)
    assert easy["half_length"] < 1.15 * 1.96 * np.sqrt(19 / 2000)


def test_the_measures_of_papers_against_their_definitions():
    process, n, z = MM1(0.5), 120, stats.norm.isf(0.1)
    result = quiet(processes=process, estimators={"bm": {"lugsail": "over", "batches": 5}}, n=n, level=0.8, reps=400)
    stored, values = load_replications(result).squeeze().load(), cell(result)
    point, sigma2, low, high = (stored[name].values for name in ("point", "sigma2", "low", "high"))
    mu, truth, have = process.mean, process.sigma2, sigma2 >= 0

    def score(a, b, x):
        return b - a + 10 * (np.maximum(a - x, 0) + np.maximum(x - b, 0))

    error = np.sqrt(truth / n)
    ideal = stats.norm(0, error).expect(lambda mean: score(mean - z * error, mean + z * error, 0))
    t = np.where(have, np.abs(point - mu) / np.sqrt(np.abs(sigma2) / n), np.inf)
    expected = {
        "relative_bias": sigma2.mean() / truth - 1,
        "rmse": np.sqrt(np.mean((sigma2 - truth) ** 2)),
        "relative_rmse": np.sqrt(np.mean((sigma2 / truth - 1) ** 2)),
        "relative_length": np.mean((high - low)[have] / 2) / (z * error),
        "rejection": np.mean(~have | (high < mu) | (low > mu)),
        "miss_low": np.mean(high < mu),
        "miss_high": np.mean(low > mu),
        "interval_score": score(low, high, mu)[have].mean() / ideal,
        "critical_value": np.quantile(np.minimum(t, 1e9), 0.8),
        "critical_value_squared": np.quantile(np.minimum(t, 1e9), 0.8) ** 2,
        "failure_rate": np.mean(~have),
    }
    assert min(expected["failure_rate"], expected["miss_high"]) > 0
    assert {name: values[name] for name in expected} == pytest.approx(expected, rel=1e-6)
    assert values["rmse_mcse"] == pytest.approx(values["mse_mcse"] / (2 * values["rmse"]))


@pytest.mark.slow
def test_seconds_are_stored_only_when_asked_for(monkeypatch):
    clock = [0.0]

    @estimator
    def slow(x):
        clock[0] += 0.25
        return 1, 9

    monkeypatch.setattr(timing, "time", SimpleNamespace(perf_counter=lambda: clock[0] + 1e-9 * np.random.rand()))
    grid = {"processes": "ar1", "estimators": slow, "n": 50, "reps": 3}
    assert cell(quiet(**grid, timing=True, out="o"))["seconds"] == pytest.approx(0.25)
    assert "seconds" in quiet("o/config.yaml")
    with pytest.raises(ValueError, match="timing=true"):
        table(quiet(**grid), "seconds")
