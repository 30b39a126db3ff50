"""An estimator alone says what its interval is for, and all that wraps or judges it asks."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pytest
from helpers import assert_within_mcse, cell, quiet
from scipy import stats

from sigmalab.estimators import Estimate, Estimator, Quantile, Stopping, estimate, estimator
from sigmalab.estimators.procedures.several_runs import estimate_runs
from sigmalab.estimators.steps.targets import is_for_the_mean
from sigmalab.harness import load_replications, rank, table
from sigmalab.harness.publish.report.findings import findings
from sigmalab.processes import AR1, MM1, process

OF_SIGMA2 = ["sigma2_mean", "bias", "variance", "mse", "sigma2_coverage", "relative_length", "interval_score"]


def upper(x, p: float = 0.9):
    return estimate(x, "quantile", p=p, interval="batch")


@pytest.fixture
def declared():
    return estimator(upper, target=lambda process, p: process.quantile(p))


@pytest.fixture
def exponential():
    @process(quantile=lambda p: -math.log1p(-p))
    def exponential(n, rng):
        return rng.exponential(size=n)

    return exponential


def test_a_quantile_plug_in_is_judged_as_the_built_in_one_is(declared):
    result = quiet(process="iid", estimator=[declared(p=0.8), Quantile(0.8, "batch")], n=1000, reps=300)
    mine, built_in = (cell(result, estimator=label) for label in result["estimator"].values)
    assert mine["true_value"] == pytest.approx(stats.norm.ppf(0.8))
    assert mine["coverage"] == built_in["coverage"]
    assert_within_mcse(mine, "coverage", 0.95)


def test_without_a_target_it_is_told_so_and_nothing_is_concluded():
    with pytest.warns(UserWarning, match=r"upper\(p=0.9\) is scored against the mean.*target="):
        result = quiet(process="iid", estimator=[estimator(upper), "iid"], n=1000, reps=300)
    said = " ".join(findings(result))
    assert "under-cover" not in said
    assert "iid keeps the level" in said
    assert "target=" in table(result, "coverage")


def test_a_mean_that_is_biased_by_its_start_or_declared_as_the_target_is_not_doubted():
    @estimator
    def plain(x):
        return estimate(x, "bm", warmup=10)

    @estimator(target=lambda process: process.mean)
    def median(x):
        return Estimate(point=np.median(x), sigma2=x.var(), df=9)

    with warnings.catch_warnings(action="error"):
        result = quiet(process=MM1(rho=0.95, start="empty"), estimator=[plain, median], n=100, reps=200)
    assert (result["point_bias"] < -10 * result["point_bias_mcse"]).all()
    assert np.isfinite(result["mse"]).all()


def test_its_sigma2_is_not_the_processs():
    @estimator(target=lambda process, limit: stats.norm.cdf(limit))
    def below(x, limit: float = 1.0):
        return estimate(x <= limit, "bm")

    result = quiet(process="iid", estimator=[below, "bm"], n=2000, reps=400, exact=True)
    values = cell(result, estimator="below(limit=1)")
    assert [name for name in OF_SIGMA2 if not math.isnan(values[name])] == []
    assert values["unanswered"] == 0
    assert_within_mcse(values, "coverage", 0.95)
    assert_within_mcse(values, "critical_value", stats.t.ppf(0.975, 19))
    assert np.isfinite(load_replications(result)["sigma2"]).all()
    assert rank(result)["rank"].isnull().values.tolist() == [False, True]


@pytest.mark.slow
def test_a_rule_around_a_quantile_keeps_its_target_under_a_reference_run(exponential, declared):
    rules = [Stopping(rule, half_width=0.2) for rule in ("quantile(p=0.9)", declared())]
    result = quiet(process=exponential, estimator=[*rules, "iid"], n=5000, reps=300, reference=1e6)
    assert result["true_value"].values[0] == pytest.approx([math.log(10), math.log(10), result["true_mean"].item()])
    assert (result["coverage"][0, :2] > 0.8).all()


def test_a_target_that_depends_on_the_mean_gets_its_estimate_and_its_error(exponential):
    @estimator(target=lambda process: 2 * process.mean)
    def doubled(x):
        return estimate(2 * x, "iid")

    result = quiet(process=exponential, estimator=[doubled, "iid"], n=100, reps=200, reference=1e4)
    for name in ("true_value", "point_bias", "point_bias_mcse"):
        twice, once = result[name].values.ravel()
        assert twice == pytest.approx(2 * once)


def test_a_sequential_function_takes_a_target():
    @estimator(sequential=True, target=lambda process: process.quantile(0.9))
    def first_thousand(draw, level):
        return upper(draw(1000))

    values = cell(quiet(process="iid", estimator=first_thousand, n=2000, reps=200))
    assert_within_mcse(values, "coverage", 0.95)


def test_a_class_that_writes_its_own_target_is_asked_too():
    @dataclass(frozen=True)
    class Median(Estimator):
        name = "median"

        def target(self, truth):
            return truth.quantile(0.5)

    assert not is_for_the_mean(Median())
    assert not is_for_the_mean(Stopping("quantile"))
    assert [name for name, each in Estimator.registry.items() if not is_for_the_mean(each())] == ["quantile", "median"]


def test_several_runs_of_a_users_data_give_the_t_interval_of_their_own_estimates(declared):
    runs = list(np.random.default_rng(1).exponential(size=(5, 400)))
    points = [np.sort(run)[359] for run in runs]
    expected = stats.t.interval(0.95, 4, np.mean(points), stats.sem(points))
    assert estimate_runs(declared(), runs).interval() == pytest.approx(expected)


def test_what_cannot_go_with_a_target_is_refused(declared):
    for keywords in ({"target": 0.5}, {"target": abs, "form": True}, {"target": abs, "vector": True}):
        with pytest.raises(ValueError, match="target must be a function"):
            estimator(upper, **keywords)
    with pytest.raises(ValueError, match="unknown option"):
        declared(chains=2)
    with pytest.raises(ValueError, match="not this estimator's target"):
        estimator(upper, chains=True, target=lambda process: process.quantile(0.9))(negative="fallback")
    for target, words in ((lambda process, q: q, "raised TypeError"), (lambda process: None, "must be one number")):
        with pytest.raises(ValueError, match=f"the target declared for upper.*{words}"):
            quiet(process=AR1(), estimator=estimator(upper, target=target), n=200, reps=2)
