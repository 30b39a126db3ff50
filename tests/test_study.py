"""The runner and its measures."""

import json

import numpy as np
import pytest
import xarray as xr
from helpers import Z, assert_same_numbers, assert_within_mcse, cell, quiet
from scipy import stats

from sigmalab.estimators import Estimate, Estimator, estimate, estimator
from sigmalab.harness import compare, load, load_replications, sample_path
from sigmalab.harness.compute import blocks, measures
from sigmalab.harness.compute.exact import chance_negative
from sigmalab.harness.running import schedule
from sigmalab.harness.running.pool import local_workers
from sigmalab.harness.study.streams import streams
from sigmalab.processes import AR1, IID, MA1, MM1, Markov

ESTIMATORS = ["bm", "obm", {"spectral": {"window": "tukey_hanning"}}, "auto", "regenerative", "replications"]
GRID = {"processes": ["ar1", "mm1"], "estimators": ESTIMATORS, "n": [101, 400], "reps": 60, "level": [0.9, 0.95]}


def test_numbers_do_not_depend_on_workers_blocks_order_or_the_rest_of_the_grid(monkeypatch):
    first = quiet(**GRID, exact=True)
    for jobs in (2, 3):
        assert_same_numbers(first, quiet(**GRID, exact=True, jobs=jobs))
    monkeypatch.setattr(blocks, "CHUNK", 900)
    monkeypatch.setattr(schedule, "BLOCK_BYTES", 9000)
    larger = {"processes": ["ma1", "mm1", "ar1"], "estimators": ["cvm", *ESTIMATORS[::-1]], "n": [1000, 400, 101]}
    other = quiet(**GRID | larger | {"level": [0.95, 0.5, 0.9]}, exact=True)
    other = other.sel({dim: first[dim].values for dim in first.dims})
    for name in first.data_vars:
        np.testing.assert_array_equal(first[name], other[name], name)


def test_streams_are_numpys_own_with_fixed_length_keys():
    words = streams(7, AR1())(3).bit_generator.seed_seq.entropy.tolist()
    assert (words[:4], words[8:]) == ([7, 0, 0, 0], [3])
    plain = np.random.Generator(np.random.SFC64(np.random.SeedSequence(7, spawn_key=words[4:])))
    np.testing.assert_array_equal(sample_path(AR1(), 50, seed=7, rep=3), AR1().sample(50, plain))
    firsts = [sample_path(p, 1, seed=s, rep=r)[0] for p in (AR1(0), AR1(0.5)) for s in (0, 1, 2**32) for r in (0, 1)]
    assert len(set(firsts)) == 12


def test_each_replication_is_the_estimator_on_its_path():
    names = sorted(Estimator.registry)
    result = quiet(processes=MM1(0.5), estimators=names, n=[500], reps=3, seed=5)
    with load_replications(result) as stored:
        for name, label in zip(names, result["estimator"].values, strict=True):
            x = sample_path(MM1(0.5), 500, seed=5, rep=2, runs=10 if name == "replications" else 1)
            e = estimate(x, name, **{"state": 0} if name == "regenerative" else {})
            got = stored.sel(estimator=label, rep=2).squeeze()
            expected = (e.point, e.sigma2, e.df, e.sample_size, *e.interval())
            fields = ("point", "sigma2", "df", "sample_size", "low", "high")
            assert [got[field].item() for field in fields] == pytest.approx(expected, rel=1e-12, nan_ok=True)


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
        measured = measures.of_estimates(one.get, process.mean, process.sigma2)
        measured |= measures.of_intervals(one["low"], one["high"], one["coverage_conditional"], process.mean)
        measured["ratio"] = measures.ratio(*((s - s.mean()) ** 2 for s in fields["sigma2"][::-1, i]))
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
    assert (values["coverage"], values["failures"], values["sigma2_mean"], values["mse"]) == (3 / 5, 1, 0, 5)
    assert "negative" in values["note"]


def test_cells_that_cannot_exist_are_nan_with_a_reason():
    estimators = [{"bm": {"batch_size": 60}}, "regenerative", {"quantile": {"p": 0.95}}]
    result = quiet(processes="ar1", estimators=estimators, n=[50, 200], reps=20, level=[0.5, 0.99])
    assert result["coverage"].notnull().squeeze().values.tolist() == [
        [[False, False], [True, True]],
        [[False, False], [False, False]],
        [[True, False], [True, True]],
    ]
    reasons = result["reason"].values[0, :, 0]
    assert ["120" in reasons[0], "regeneration" in reasons[1], "0.99" in reasons[2]] == [True] * 3
    assert not result["failures"].any()


def test_the_schema(tmp_path):
    result = quiet(**GRID, out="out", seed=2**100)
    xr.testing.assert_identical(result, load("out"))
    with xr.open_dataset("out/results.nc") as plain, xr.open_dataset("out/replications.nc") as replications:
        xr.testing.assert_equal(plain, result)
        assert replications["low"].dims == ("process", "estimator", "n", "level", "rep")
        assert replications["point"].shape == (2, 6, 2, 60)
    assert result["process"].values.tolist() == ["ar1(phi=0.9)", "mm1(rho=0.8)"]
    assert result["estimator"].values[1] == "obm(batches=20)"
    assert (result["phi"].values[0], result["batches"].values[1], result["estimator_name"].values[1]) == (
        0.9,
        20,
        "obm",
    )
    assert json.loads(result.attrs["config"])["seed"] == int(result.attrs["seed"]) == 2**100
    assert {"numpy", "sigmalab"} <= json.loads(result.attrs["versions"]).keys()
    for name in measures.MEASURES | measures.LEVEL_MEASURES:
        assert result[name].dims == result[f"{name}_mcse"].dims == result[f"{name}_exact"].dims


def test_run_without_out_leaves_nothing(tmp_path):
    quiet(processes="ar1", estimators="bm", n=100, reps=5)
    assert not list(tmp_path.iterdir())


def test_imhof_against_the_f_distribution():
    for top, bottom, c in ((1, 1, 161.0), (1, 19, 0.2), (3, 500, 0.01)):
        eigenvalues = np.repeat([1, -c], [top, bottom])
        assert chance_negative(eigenvalues) == pytest.approx(stats.f.cdf(c * bottom / top, top, bottom), abs=1e-9)


def test_exact_values_alone_up_to_a_million():
    result = quiet(processes=[AR1(0.9), MM1(0.9)], estimators=["bm", "obm", "cvm", "arma"], n=1_000_000, reps=0)
    assert result["coverage"].isnull().all()
    gamma = result["true_gamma"].values[:, None]
    assert result["bias_exact"].values[:, :3, 0] == pytest.approx(gamma * [21 / 20, 21 / 20, 5] / 50_000, rel=0.04)
    assert result["coverage_exact"].values[0, 0, 0, 0] == pytest.approx(0.95, abs=1e-4)
    assert np.isnan(result["coverage_exact"].values[0, 1:]).all()
    assert "stop at" in result["note"].values[0, 1, 0]
    assert np.isnan(result["bias_exact"].values[:, 3]).all()


def test_exact_values_with_warmup_and_replications():
    estimators = [{"replications": {"runs": 4, "warmup": 5}}, {"bm": {"batches": 4, "warmup": 0.1}}]
    result = quiet(processes=[AR1(0.8), AR1(0.8, start=5)], estimators=estimators, n=103, reps=4000, exact=True)
    for label in result["estimator"].values:
        steady, cold = (cell(result, process=process, estimator=label) for process in result["process"].values)
        for measure in ("sigma2_mean", "variance", "coverage", "coverage_conditional", "half_length", "point_mse"):
            assert_within_mcse(steady, measure, steady[f"{measure}_exact"])
            assert np.isnan(cold[f"{measure}_exact"])
        assert_within_mcse(cold, "point_bias", cold["point_bias_exact"])
        assert np.isnan(cold["coverage_conditional"])
    assert result["coverage_exact"].values[0, 0, 0, 0] == pytest.approx(0.95)


def test_conditional_coverage_is_far_more_precise_and_only_where_valid():
    estimators = ["bm", "auto", {"quantile": {"interval": "batch"}}, {"stopping": {"relative": 0.5}}]
    result = quiet(processes=AR1(0.9), estimators=estimators, n=2000, reps=3000)
    bm, auto, quantile, relative = (cell(result, estimator=label) for label in result["estimator"].values)
    assert (bm["coverage_mcse"] / bm["coverage_conditional_mcse"]) ** 2 > 20
    for values in (bm, auto, quantile):
        assert_within_mcse(values, "coverage", values["coverage_conditional"])
    assert np.isnan(relative["coverage_conditional"])


def test_compare_pairs_estimators_of_the_same_size():
    sizes = {"batches": [5, 10]}
    result = quiet(processes=MA1(0.5), estimators={"bm": sizes, "obm": sizes}, n=200, reps=4000, exact=True)
    paired = compare(result, "obm")
    assert paired["baseline"].values.tolist() == ["obm(batches=5)", "obm(batches=10)"] * 2
    values, alone = cell(paired, estimator="bm(batches=10)"), cell(result, estimator="bm(batches=10)")
    for name in ("variance_ratio", "mse_ratio", "half_length_ratio", "coverage_difference"):
        assert_within_mcse(values, name, values[f"{name}_exact"])
    assert values["variance_ratio"] == pytest.approx(
        alone["variance"] / cell(result, estimator="obm(batches=10)")["variance"]
    )
    assert values["coverage_difference_mcse"] < alone["coverage_mcse"]
    assert cell(compare(result.sel(n=200), "obm(batches=5)"), estimator="obm(batches=5)")["mse_ratio"] == 1
    with pytest.raises(ValueError, match="Did you mean obm"):
        compare(result, "obn")


def test_a_chain_regenerates_though_its_states_share_a_reward():
    chain = Markov(((0.5, 0.5, 0, 0), (0, 0.5, 0.5, 0), (0, 0, 0.5, 0.5), (0.5, 0, 0, 0.5)), (0, 0, 1, 1))
    values = cell(quiet(processes=chain, estimators="regenerative", n=5000, reps=500))
    assert_within_mcse(values, "sigma2_mean", chain.sigma2)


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
    assert "quantile is unknown" in cell(quiet(processes="ruin", estimators="quantile", n=100, reps=2))["note"]


def test_auto_covers_a_short_queue_and_says_that_it_is_short():
    result = quiet("stress", processes={"mm1": {"rho": 0.9}, "ar1": {"phi": 0.9}}, n=2000, reps=2000)
    queue, easy = (cell(result, process=label) for label in result["process"].values)
    assert queue["coverage"] > 0.88 - 2 * queue["coverage_mcse"]
    assert queue["too_short"] > 0.9 > 0.1 > easy["too_short"]
    assert_within_mcse(easy, "coverage", 0.95)
    assert easy["half_length"] < 1.15 * 1.96 * np.sqrt(19 / 2000)


def test_jobs_respects_a_batch_systems_grant(monkeypatch):
    assert local_workers(3) == 3
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert local_workers(None) == local_workers(8) == 1
