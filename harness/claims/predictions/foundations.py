"""Claims about the variance parameter and the classical interval."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import bdtr, ndtr, ndtri, stdtr

from sigmalab.conf.common.number_formats import with_error
from sigmalab.estimators import runs_scaled
from sigmalab.estimators.paths import Array
from sigmalab.harness.claims.charts import TINTED, by_process, chart, figure_of, line_names, through
from sigmalab.harness.claims.evidence import (
    Evidence,
    at_largest,
    at_smallest,
    correlation_time,
    each_row,
    from_theory,
    measured,
    prediction,
)
from sigmalab.harness.compute import mcse
from sigmalab.harness.provenance.methods import Method
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.sheet import nominal
from sigmalab.harness.publish.names import figure_name
from sigmalab.harness.study.streams import streams
from sigmalab.processes.base import Independent

#: The targets of the claim about precision, as shares of the pilot's half-length. The first is half the second.
_TARGET_SHARES = np.array([1 / 8, 1 / 4, 1 / 2])
#: A stopping rule's coverage and sample size differ from their limits by about this many observations' worth.
_OBSERVATIONS_OFF = 10
#: The variance of data that are 0 or 1 is at most this. Such data are not for the claim about stopping early.
_GREATEST_BERNOULLI_VARIANCE = 0.25


def _coverages(rows: pd.DataFrame, lines: pd.Series, xlabel: str) -> Figure:
    panels = [
        chart(part, "n", "coverage", lines, xlabel=xlabel, references=[nominal(part)]) for part in by_process(rows)
    ]
    return figure_of(panels, sharey="all")


@prediction
def variance_parameter(evidence: Evidence) -> Figure:
    rows, processes = evidence.rows_of("iid").drop_duplicates(["process", "n"]).copy(), evidence.study.processes
    rows["point_mse_exact"] = [processes[row["process"]].sigma2_n(row["n"]) / row["n"] for row in each_row(rows)]
    rows["next_term"] = correlation_time(rows) / rows["n"]
    for row in each_row(rows):
        what, n = "n Var(mean) = R₀ + 2Σ(1 − k/n)R_k", row["n"]
        evidence.equal(what, row, measured(row, "point_mse", n), n * row["point_mse_exact"])
        evidence.matches("the mean is unbiased", row, "point_bias", 0)
    for row in evidence.near_limit(at_largest(rows, "n")):
        what, n = f"n Var(mean) reaches σ² for {row['process_name']}", row["n"]
        allowance = 1.01 * abs(row["true_gamma"]) / n  # the next term is γ/n, and those after it are far smaller
        evidence.equal(what, row, measured(row, "point_mse", n), row["true_sigma2"], allowance)
    panels = []
    for part in by_process(rows):
        truth, ylabel = Reference(r"$\sigma^2$", y=part["true_sigma2"].iloc[0]), "$n$ Var(mean)"
        panels.append(chart(part, "n", "point_mse", ylabel=ylabel, factor=part["n"], references=[truth]))
    return figure_of(panels)


@prediction
def naive_interval(evidence: Evidence) -> Figure:
    rows, processes = evidence.rows_of("iid"), evidence.study.processes
    rows["r0"] = [processes[label].autocovariance(0) for label in rows["process"]]
    rows["limit"] = 2 * ndtr(ndtri((1 + rows["level"]) / 2) * np.sqrt(rows["r0"] / rows["true_sigma2"])) - 1
    rows["next_term"] = correlation_time(rows) / rows["n"]
    evidence.matches_exact("sigma2_mean", "coverage")
    for row in evidence.near_limit(at_largest(rows, "n")):
        allowance = row["next_term"] + 1 / row["n"]
        evidence.probability("coverage tends to 2Φ(z√(R₀/σ²)) − 1", row, row["coverage"], row["limit"], allowance)
        if row["true_sigma2"] > row["r0"]:
            evidence.lies("coverage stays below its level", row, "coverage", "<", row["level"])
    panels = []
    for name, part in at_largest(rows, "level").groupby("process_name", sort=False):
        parameter = next(iter(processes[part["process"].iloc[0]].options))
        references = [
            nominal(part),
            through("limit in $n$", at_largest(part, "n").sort_values(parameter), parameter, "limit"),
        ]
        lines, title = part["n"].map("$n$ = {:,}".format), figure_name(Method.typed("process", name))
        panels.append(chart(part, parameter, "coverage", lines, title=title, references=references, own_looks=False))
    return figure_of(panels, sharey="all")


@prediction
def t_versus_z(evidence: Evidence) -> Figure:
    rows = evidence.rows_of("iid")
    normal = rows["gaussian"] & (rows["true_gamma"] == 0)
    with_z = 2 * stdtr(rows["n"] - 1, ndtri((1 + rows["level"]) / 2)) - 1
    rows["coverage_exact"] = with_z.where(rows["interval"] == "z", rows["level"]).where(normal)
    for row in evidence.required(rows[normal], "no process is iid normal"):
        what = "t is exact for normal data" if row["interval"] == "t" else "z covers 2F_t(z) − 1 for normal data"
        evidence.probability(what, row, row["coverage"], row["coverage_exact"])
    small_and_skewed = evidence.against("iid(interval=z)").query("not gaussian and n <= 20")
    for row in evidence.required(small_and_skewed, "no sample is small and skewed"):
        evidence.above("t covers more than z for skewed data", row, measured(row, "coverage_difference"))
        evidence.lies("and still less than its level", row, "coverage", "<", row["level"])
    lines = rows["interval"].map("${}$ interval".format)
    return _coverages(rows, lines, "Sample size $n$")


def _continued_runs(evidence: Evidence, row: pd.Series, targets: Array) -> tuple[Array, Array]:
    """Let each pilot run go on as long as it says each target needs. Return those sizes, and the half-lengths."""
    process, estimator = evidence.study.processes[row["process"]], evidence.study.estimators[row["estimator"]]
    stream = streams(evidence.study.seed, process)
    lengths_by_level = evidence.replications(row, "high") - evidence.replications(row, "low")
    pilots = lengths_by_level[-1] / 2
    sizes = np.array([[max(runs_scaled(row["n"], pilot, target), 2) for target in targets] for pilot in pilots])
    achieved = np.empty(sizes.shape)
    for rep, own_sizes in enumerate(sizes):
        path = process.sample(own_sizes.max(), stream(rep))
        achieved[rep] = [estimator(path[:size]).half_length(row["level"]) for size in own_sizes]
    return sizes.astype(float), achieved


@prediction
def precision(evidence: Evidence) -> Figure:
    runs, lengths = [], []
    for slot, row in enumerate(each_row(at_largest(at_smallest(evidence.rows_of("iid"), "n"), "level")), TINTED):
        targets = row["half_length"] * _TARGET_SHARES
        sizes, achieved = _continued_runs(evidence, row, targets)
        means, errors = mcse.means(achieved)
        # The pilot's t against z, and E[σ/S], each differ from 1 by a few over the pilot's size.
        for target, mean, error in zip(targets, means, errors, strict=True):
            relative = mean / target, error / target
            evidence.equal("the half-length achieved, over ε", row, relative, 1, allowance=5 / row["n"])
        more_runs = mcse.ratio(sizes[:, 0], sizes[:, 1])
        evidence.equal("half the width takes this many times the runs", row, more_runs, 4, allowance=4 / row["n"])
        name = figure_name(row["process_method"])
        counts, count_errors = mcse.means(sizes)
        runs.append(Series(name, slot, _TARGET_SHARES, counts, count_errors, joined=False))
        lengths.append(Series(name, slot, _TARGET_SHARES, means / targets, errors / targets))
    xlabel = r"Target $\varepsilon$ / the pilots’ mean $H$"
    rule = Reference("four times for each half", _TARGET_SHARES, row["n"] / _TARGET_SHARES**2)
    return figure_of(
        [
            Panel("", xlabel, "Mean number of runs $r^*$", runs, [rule], log_y=True),
            Panel("", xlabel, r"Mean half-length / $\varepsilon$", lengths, [Reference("", y=1.0)]),
        ],
        log="x",
    )


@prediction
def quantile_interval(evidence: Evidence) -> Figure:
    rows = evidence.rows_of("quantile").query("interval == 'normal'").copy()
    r, p = rows["n"], rows["p"]
    half = ndtri((1 + rows["level"]) / 2) * np.sqrt(r * p * (1 - p))
    low_rank, high_rank = np.floor(r * p + 0.5 - half), np.ceil(r * p + 0.5 + half)
    rows["coverage_exact"] = bdtr(high_rank - 1, r, p) - bdtr(low_rank - 1, r, p)
    for row in each_row(rows):
        textbook = row["n"] == 1000 and row["p"] == 0.9 and row["level"] == 0.95
        what = "coverage at r = 1000, p = 0.9" if textbook else "coverage is the binomial probability between the ranks"
        evidence.probability(what, row, row["coverage"], row["coverage_exact"])
        evidence.above("that probability is above the level", row, from_theory(row["coverage_exact"]), row["level"])
    return _coverages(rows, line_names(rows), "Sample size $r$")


@prediction
def time_average(evidence: Evidence) -> Figure:
    rows = evidence.rows_of("bm", "replications", "iid")
    # Days are independent, so batches of them are replications, and the t interval needs neither.
    are_days = rows["process"].map(lambda label: isinstance(evidence.study.processes[label], Independent))
    is_plain = rows["estimator_name"] == "iid"
    for row in each_row(at_largest(rows[are_days | ~is_plain], "n")):
        allowance = 3 / row["n"]  # skewness costs a two-sided interval coverage of the order 1/n
        evidence.probability(f"coverage on {row['process_name']}", row, row["coverage"], row["level"], allowance)
        evidence.matches("the mean is unbiased", row, "point_bias", 0)
    shown = rows[are_days == is_plain] if is_plain.any() else rows
    lowest = shown.loc[shown["coverage"].idxmin()]
    coverage = with_error(*measured(lowest, "coverage"))
    evidence.notes.append(f"The lowest coverage is {coverage}, on {lowest['process']} at n = {lowest['n']:,}.")
    return _coverages(shown, line_names(shown), "Intervals of time, or days, $n$")


def _check_stopping_early(evidence: Evidence, rows: pd.DataFrame) -> None:
    early = rows.query("rule == 'sequential' and minimum < 30 and half_width > 0 and 20 < needed < 100")
    continuous = early[early["true_sigma2"] > _GREATEST_BERNOULLI_VARIANCE]
    for row in evidence.required(continuous, "no sequential rule on continuous data may stop early"):
        evidence.lies("a rule that may stop early under-covers", row, "coverage", "<", row["level"])
        rivals = evidence.against(row["estimator"]).query("process == @row.process and half_width == @row.half_width")
        for rival in each_row(rivals.query("rule == 'sequential' and minimum >= 100")):
            evidence.above("a minimum of 100 adds coverage", rival, measured(rival, "coverage_difference"))
        for rival in each_row(rivals.query("rule == 'chow_robbins'")):
            evidence.above("the Chow-Robbins term adds coverage", rival, measured(rival, "coverage_difference"))


@prediction
def stopping_rules(evidence: Evidence) -> Figure:
    rows = evidence.rows_of("stopping").query("failures == 0").copy()  # a proportion's rule has no use for other data
    rows["target"] = rows["half_width"].fillna(rows.get("relative", math.nan))
    absolute_target = rows["half_width"].fillna(rows["target"] * rows["true_mean"].abs())
    rows["needed"] = ndtri((1 + rows["level"]) / 2) ** 2 * rows["true_sigma2"] / absolute_target**2
    rows["next_term"] = _OBSERVATIONS_OFF / rows["needed"]
    for row in evidence.near_limit(at_smallest(rows, "target").query("budget_exhausted == 0")):
        evidence.probability("coverage at the smallest ε", row, row["coverage"], row["level"], row["next_term"])
        over_needed = measured(row, "sample_size", 1 / row["needed"])
        evidence.equal("sample size over (zσ/ε)²", row, over_needed, 1, allowance=2 * row["next_term"])
    _check_stopping_early(evidence, rows)

    def name(rule: Method) -> str:
        return figure_name(rule.without("half_width", "relative").stating("minimum", str(rule.options["minimum"])))

    lines = rows["estimator_method"].map(name)
    lines = lines.where(rows["half_width"].notna(), lines + ", relative")
    parts = by_process(rows.assign(half_width=rows["target"]))
    panels = [
        chart(part, "half_width", "coverage", lines, references=[nominal(part)], own_looks=False) for part in parts
    ]
    return figure_of(panels, sharey="all")
