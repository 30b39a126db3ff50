"""Claims about the variance parameter and the classical interval."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.special import bdtr, ndtr, ndtri, stdtr

from sigmalab.estimators import runs_scaled
from sigmalab.harness.claims.charts import by_process, chart, nominal, stems
from sigmalab.harness.claims.evidence import NEAR, Evidence, each, extreme, got, prediction
from sigmalab.harness.compute import mcse
from sigmalab.harness.publish.figures.drawing.looks import pretty
from sigmalab.harness.publish.figures.drawing.painter import draw
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.names import without
from sigmalab.harness.study.streams import streams


@prediction
def variance_parameter(e: Evidence) -> Figure:
    rows = e.of("iid").drop_duplicates(["process", "n"]).copy()
    rows["point_mse_exact"] = [e.study.processes[row["process"]].sigma2_n(row["n"]) / row["n"] for row in each(rows)]
    rows["epsilon"] = (rows["true_gamma"] / rows["true_sigma2"]).abs() / rows["n"]
    for row in each(rows):
        n = row["n"]
        e.equal("n Var(mean) = R₀ + 2Σ(1 − k/n)R_k", row, got(row, "point_mse", n), n * row["point_mse_exact"])
        e.matches("the mean is unbiased", row, "point_bias", 0)
    for row in e.near(extreme(rows, "n")):
        what = f"n Var(mean) reaches σ² for {row['process_name']}"
        e.equal(
            what, row, got(row, "point_mse", row["n"]), row["true_sigma2"], 1.01 * abs(row["true_gamma"]) / row["n"]
        )
    panels = []
    for part in by_process(rows):
        truth = [Reference(r"$\sigma^2$", y=part["true_sigma2"].iloc[0])]
        lines = part["n"].map(lambda _: "simulated")
        panels.append(chart(part, "n", "point_mse", lines, ylabel="$n$ Var(mean)", factor=part["n"], references=truth))
    return draw(panels)


@prediction
def naive_interval(e: Evidence) -> Figure:
    rows = e.of("iid").copy()
    rows["r0"] = [e.study.processes[label].autocovariance(0) for label in rows["process"]]
    rows["limit"] = 2 * ndtr(ndtri((1 + rows["level"]) / 2) * np.sqrt(rows["r0"] / rows["true_sigma2"])) - 1
    rows["epsilon"] = (rows["true_gamma"] / rows["true_sigma2"]).abs() / rows["n"]
    e.exact("sigma2_mean", "coverage")
    for row in e.near(extreme(rows, "n")):
        e.probability(
            "coverage tends to 2Φ(z√(R₀/σ²)) − 1", row, row["coverage"], row["limit"], row["epsilon"] + 1 / row["n"]
        )
        if row["true_sigma2"] > row["r0"]:
            e.below("coverage stays below its level", row, got(row, "coverage"), row["level"])
    panels = []
    for name, part in extreme(rows, "level").groupby("process_name", sort=False):
        x = next(iter(e.study.processes[part["process"].iloc[0]].options))
        longest = extreme(part, "n").sort_values(x)
        limit = Reference(r"limit in $n$", longest[x].to_numpy(), longest["limit"].to_numpy())
        lines = part["n"].map("$n$ = {:,}".format)
        panels.append(
            chart(part, x, "coverage", lines, title=pretty(name), references=[*nominal(part), limit], own_looks=False)
        )
    return draw(panels)


@prediction
def t_versus_z(e: Evidence) -> Figure:
    rows = e.of("iid").copy()
    normal = rows["gaussian"] & (rows["true_gamma"] == 0)
    with_z = 2 * stdtr(rows["n"] - 1, ndtri((1 + rows["level"]) / 2)) - 1
    rows["coverage_exact"] = with_z.where(rows["interval"] == "z", rows["level"]).where(normal)
    for row in e.some(rows[normal], "no process is iid normal"):
        what = "t is exact for normal data" if row["interval"] == "t" else "z covers 2F_t(z) − 1 for normal data"
        e.probability(what, row, row["coverage"], row["coverage_exact"])
    for row in e.some(e.against("iid(interval=z)").query("not gaussian and n <= 20"), "no sample is small and skewed"):
        e.above("t covers more than z for skewed data", row, got(row, "coverage_difference"))
        e.below("and still less than its level", row, got(row, "coverage"), row["level"])
    lines = rows["interval"].map("${}$ interval".format)
    return draw([chart(part, "n", "coverage", lines, references=nominal(part)) for part in by_process(rows)])


@prediction
def precision(e: Evidence) -> Figure:
    series = []
    for slot, row in enumerate(each(extreme(extreme(e.of("iid"), "n", "min"), "level")), 1):
        process, estimator = e.study.processes[row["process"]], e.study.estimators[row["estimator"]]
        r, stream = row["n"], streams(e.study.seed, process)
        pilots = (e.values(row, "high")[-1] - e.values(row, "low")[-1]) / 2
        targets = row["half_length"] / np.array([8, 4, 2])
        runs = np.array([[max(runs_scaled(r, pilot, target), 2) for target in targets] for pilot in pilots])
        achieved = np.empty(runs.shape)
        for rep, sizes in enumerate(runs):  # each pilot's own run goes on
            path = process.sample(sizes.max(), stream(rep))
            achieved[rep] = [estimator(path[:size]).half_length(row["level"]) for size in sizes]
        means = [mcse.mean(column) for column in achieved.T]
        # The pilot's t against z, and E[σ/S], each differ from 1 by a few over r.
        for target, mean in zip(targets, means, strict=True):
            e.equal("the half-length achieved, over ε", row, (mean[0] / target, mean[1] / target), 1, 5 / r)
        e.equal("half the width takes this many times the runs", row, mcse.ratio(*runs.T[:2] * 1.0), 4, 4 / r)
        values, errors = np.transpose(means)
        series.append(Series(pretty(row["process"]), slot, targets, values, errors, joined=False))
    ends = np.array([min(s.x.min() for s in series), max(s.x.max() for s in series)])
    references = [Reference(r"achieved = $\varepsilon$", ends, ends)]
    return draw(
        [Panel("", r"Target half-width $\varepsilon$", "Mean half-length achieved", series, references, log_y=True)]
    )


@prediction
def quantile_interval(e: Evidence) -> Figure:
    rows = e.of("quantile").query("interval == 'normal'").copy()
    r, p = rows["n"], rows["p"]
    half = ndtri((1 + rows["level"]) / 2) * np.sqrt(r * p * (1 - p))
    low, high = np.floor(r * p + 0.5 - half), np.ceil(r * p + 0.5 + half)
    rows["coverage_exact"] = bdtr(high - 1, r, p) - bdtr(low - 1, r, p)
    for row in each(rows):
        textbook = (row["n"], row["p"], row["level"]) == (1000, 0.9, 0.95)
        what = "coverage at r = 1000, p = 0.9" if textbook else "coverage is the binomial probability between the ranks"
        e.probability(what, row, row["coverage"], row["coverage_exact"])
        e.above("that probability is above the level", row, (row["coverage_exact"], 0), row["level"])
    return draw([chart(part, "n", "coverage", stems(rows), references=nominal(part)) for part in by_process(rows)])


@prediction
def time_average(e: Evidence) -> Figure:
    rows = e.of("bm", "replications")
    for row in each(extreme(rows, "n")):
        # Skewness costs a two-sided interval coverage of the order 1/n.
        e.probability(f"coverage on {row['process_name']}", row, row["coverage"], row["level"], 3 / row["n"])
        e.matches("the mean is unbiased", row, "point_bias", 0)
    panels = [chart(part, "n", "coverage", stems(rows), references=nominal(part)) for part in by_process(rows)]
    for panel, part in zip(panels, by_process(rows), strict=True):
        panel.xlabel = "Days $n$" if part["process_name"].iloc[0] == "bank" else "Intervals $n$"
    return draw(panels)


@prediction
def stopping_rules(e: Evidence) -> Figure:
    rows = e.of("stopping").query("failures == 0").copy()  # a proportion's rule has no use for other data
    rows["target"] = rows["half_width"].fillna(rows.get("relative", math.nan))
    absolute = rows["half_width"].fillna(rows["target"] * rows["true_mean"].abs())
    rows["needed"] = ndtri((1 + rows["level"]) / 2) ** 2 * rows["true_sigma2"] / absolute**2
    rows["epsilon"] = 10 / rows["needed"]
    for row in e.near(extreme(rows, "target", "min").query("budget_exhausted == 0"), NEAR):
        # Both differ from their limits by some observations' worth in (zσ/ε)².
        e.probability("coverage at the smallest ε", row, row["coverage"], row["level"], row["epsilon"])
        e.equal("sample size over (zσ/ε)²", row, got(row, "sample_size", 1 / row["needed"]), 1, 2 * row["epsilon"])
    early = rows.query("rule == 'sequential' and minimum < 30 and half_width > 0 and 20 < needed < 100")
    for row in e.some(early[early["true_sigma2"] > 0.25], "no sequential rule on continuous data may stop early"):
        e.below("a rule that may stop early under-covers", row, got(row, "coverage"), row["level"])
        same = e.against(row["estimator"]).query("process == @row.process and half_width == @row.half_width")
        for other in each(same.query("rule == 'sequential' and minimum >= 100")):
            e.above("a minimum of 100 adds coverage", other, got(other, "coverage_difference"))
        for other in each(same.query("rule == 'chow_robbins'")):
            e.above("the Chow-Robbins term adds coverage", other, got(other, "coverage_difference"))
    lines = rows["estimator"].map(lambda label: pretty(without(label, "half_width", "relative"), "estimator"))
    lines += rows["half_width"].isna().map({True: ", relative", False: ""})
    rows["half_width"] = rows["target"]
    parts = by_process(rows)
    panels = [chart(part, "half_width", "coverage", lines, references=nominal(part), own_looks=False) for part in parts]
    return draw(panels + [chart(part, "half_width", "sample_size", lines, log=True, own_looks=False) for part in parts])
