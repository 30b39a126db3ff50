"""Each bundled claim on a small run: none fails, and every mark of its figure is a number of its Dataset."""

import math

import drawn
import numpy as np
import pytest
import xarray as xr
from drawn import assert_among, assert_points
from scipy import stats

from sigmalab.harness import compare, load_replications, sample_path
from sigmalab.harness.claims.checking import load_claim
from sigmalab.harness.study.shelf import bundled


def pair(x, y):
    """Return two variables of a result, spread over the same cells."""
    return tuple(part.values.astype(float) for part in xr.broadcast(x, y))


def against(x, *measures):
    """Return a function that gives the simulated and the exact points of some measures against a variable."""

    def points(result):
        names = [measure + suffix for measure in measures for suffix in ("", "_exact")]
        return [pair(result[x], result[name]) for name in names]

    return points


def estimates(result):
    return load_replications(result)["sigma2"].load()


def variance_parameter(result):
    n = result["n"]
    return [pair(n, n * result["point_mse"])]


def naive_interval(result):
    return against("phi", "coverage")(result) + against("rho", "coverage")(result)


def bm_distribution(result):
    p = xr.DataArray([0.002, 0.01, *np.arange(0.05, 1, 0.1), 0.98, 0.99, 0.998], dims="quantile")
    df = result["batches"] - 1
    in_theory = xr.apply_ufunc(stats.chi2.ppf, p, df) / df
    simulated = estimates(result).quantile(p.values, "rep") / result["true_sigma2"]
    return [pair(in_theory, simulated), *against("n", "mse")(result)]


def half_length(result):
    known = stats.norm.ppf(0.975) * np.sqrt(result["true_sigma2"] / result["n"])
    return [pair(result["batches"], result[name] / known) for name in ("half_length", "half_length_exact")]


def obm_two_thirds(result):
    ratios = compare(result, "bm")
    return [pair(result["batch_size_used"], ratios[name]) for name in ("variance_ratio", "variance_ratio_exact")]


def least_variance(result):
    terms = [label for label in result["estimator"].values if label.startswith("area")]
    combined = result.drop_sel(estimator=terms).squeeze("estimator", drop=True)
    of_terms = result.sel(estimator=terms)
    return [pair(result["n"], combined[name] / of_terms[name]) for name in ("variance", "variance_exact")]


def obm_degrees_of_freedom(result):
    b, fitted = result["batches"], 2 * estimates(result).mean("rep") ** 2 / estimates(result).var("rep")
    return [pair(b, fitted / (b - 1)), *against("batches", "half_length", "coverage")(result)]


def obm_bartlett(result):
    relative = estimates(result) / result["true_sigma2"]
    others = relative.drop_vars(list(relative.coords)).rename(estimator="other")
    return [pair(result["batches"], np.sqrt(((relative - others) ** 2).mean("rep")))]


def stopping_rules(result):
    result = result.assign(target=result["half_width"].fillna(result["relative"]))
    return against("target", "coverage")(result)


def against_relative_size(measure):
    return lambda result: against("share", measure)(result.assign(share=result["batch_size_used"] / result["n"]))


#: For each claim, the points that its figure may show.
POINTS = {
    "batch_means_mse": against("n", "mse"),
    "bm_bias": against("batch_size_used", "bias"),
    "bm_distribution": bm_distribution,
    "fixed_b": against_relative_size("critical_value"),
    "forecast_test_size": against("n", "rejection"),
    "globally_centred_spectral": against("n", "coverage"),
    "half_length": half_length,
    "initial_bias": against("runs", "coverage"),
    "least_variance": least_variance,
    "lugsail_bias": against("n", "relative_bias"),
    "lugsail_critical_values": against_relative_size("critical_value_squared"),
    "lugsail_regression": against("phi", "coverage"),
    "naive_interval": naive_interval,
    "obm_bartlett": obm_bartlett,
    "obm_degrees_of_freedom": obm_degrees_of_freedom,
    "obm_two_thirds": obm_two_thirds,
    "one_long_run": against("n", "coverage", "point_mse"),
    "optimal_batch_size": against("batch_size_used", "mse"),
    "quantile_interval": against("n", "coverage"),
    "regenerative": against("n", "coverage"),
    "replicated_batch_means": against("n", "coverage"),
    "stopping_rules": stopping_rules,
    "t_versus_z": against("n", "coverage"),
    "time_average": against("n", "coverage"),
    "variance_parameter": variance_parameter,
}
#: The claims whose solid lines are from formulas of their own, which their checks compare with the simulation.
OWN_THEORY = {"optimal_batch_size", "quantile_interval", "t_versus_z", "variance_parameter"}


def check_points(claim, finding):
    xs, ys = zip(*POINTS[finding.name](finding.result), strict=True)
    x, y = (np.concatenate([np.ravel(each) for each in side]) for side in (xs, ys))
    for ax in finding.figure.axes:
        markers, exact = drawn.markers(ax), drawn.labelled(ax, "exact")
        assert len(markers)
        if len(ax.get_yticks()) and ax.yaxis_inverted():  # named rows, with the values across
            assert_among(markers * [1, 0], y, 0)
            continue
        assert_among(markers, x, y)
        if finding.name in OWN_THEORY:
            assert_among(exact * [1, 0], x, 0)
        else:
            assert_among(exact, x, y)
        assert_among(drawn.labelled(ax, "published") * [1, 0], x, 0)
        assert_among(drawn.labelled(ax, "published") * [0, 1], 0, [check.predicted for check in finding.checks])


def check_precision(claim, finding):
    """The runs go on past the Dataset, so the half-lengths are those of the checks."""
    runs, lengths = finding.figure.axes
    shares = np.tile([1 / 8, 1 / 4, 1 / 2], 3)
    assert_points(drawn.markers(lengths), shares, [check.measured for check in finding.checks if check.predicted == 1])
    x, y = drawn.markers(runs).T
    assert y * x**2 == pytest.approx(np.full(9, 100), rel=0.05)  # E[H²] is within 2/r of E[H]², and runs are rounded up


def check_standardized_time_series(claim, finding):
    biases, variances = finding.figure.axes
    longest = finding.result.isel(n=-1, process=0).drop_sel(estimator="combined(batches=20)")
    assert_points(drawn.markers(variances), 20 * longest["variance"] / longest["true_sigma2"] ** 2, np.arange(12))
    assert_points(drawn.markers(biases).round(1), [3, 3, 0, 0, 0, 0, 5, 5, 0, 0, 0, 0], np.arange(12))


def check_warmup_plots(claim, finding):
    (process,), n = claim.study.processes.values(), max(claim.study.n)
    runs = np.array([sample_path(process, n, rep=rep, seed=claim.study.seed) for rep in range(claim.study.reps)])
    (ax,), ensemble = finding.figure.axes, runs.mean(axis=0)
    x, y = drawn.markers(ax).reshape(2, -1, 2).T
    places = x[:, 0].round().astype(int)
    np.testing.assert_allclose(y.T, [ensemble[places - 1], ensemble.cumsum()[places - 1] / places], atol=1e-9)
    assert f"{claim.study.reps:,} runs" in " ".join(drawn.words(finding.figure))


CHECKS = dict.fromkeys(POINTS, check_points) | {
    "precision": check_precision,
    "standardized_time_series": check_standardized_time_series,
    "warmup_plots": check_warmup_plots,
}
#: An estimator's colour and marker, in whichever claim it stands.
LOOKS = {
    "NBM": ("#0072B2", "s"),
    "OBM": ("#D55E00", "D"),
    "Bartlett": ("#009E73", "^"),
    "zero lugsail": ("#CC79A7", "v"),
    "adaptive lugsail": ("#56B4E9", "P"),
    "over lugsail": ("#882255", "<"),
}
#: The series of these claims stand for sizes, starts or processes.
NOT_OF_ESTIMATORS = ("obm_two_thirds", "optimal_batch_size", "naive_interval", "regenerative", "precision")


@pytest.mark.slow
@pytest.mark.parametrize("name", bundled("claim"))
def test_a_quick_run_reaches_a_verdict_and_its_figure_is_true(name):
    claim = load_claim(name, {"jobs": 1}, quick=True)
    if claim.is_of_a_paper:  # which need not reach one
        claim = load_claim(name, {"jobs": 1, "reps": 300}, quick=True)
    finding = claim.check()
    assert finding.checks
    allowed = {"holds", "inconclusive"} if claim.is_of_a_paper else {"holds"}
    assert [check for check, each in zip(finding.checks, finding.verdicts, strict=True) if each not in allowed] == []
    assert all(math.isfinite(check.measured) for check in finding.checks)
    assert name in CHECKS, "a new claim needs an entry here, which says what its figure shows"
    CHECKS[name](claim, finding)
    for series in (series for ax in finding.figure.axes for series in ax.containers):
        look = series.lines[0].get_color(), series.lines[0].get_marker()
        if expected := LOOKS.get(series.get_label().partition(",")[0]):
            assert look == expected
        if name in NOT_OF_ESTIMATORS:
            assert look not in LOOKS.values()
