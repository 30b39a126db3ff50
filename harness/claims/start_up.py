"""Claims about the start of a run."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigmalab.conf.parameters import show
from sigmalab.harness.claims.charts import by_process, chart, nominal, stems
from sigmalab.harness.claims.evidence import Evidence, each, extreme, gap, got, prediction
from sigmalab.harness.compute import mcse
from sigmalab.harness.publish.figures.drawing.looks import pretty
from sigmalab.harness.publish.figures.drawing.painter import draw
from sigmalab.harness.publish.figures.drawing.panel import Reference
from sigmalab.harness.publish.figures.warmup import MOST_VALUES, draw_startup, ensemble_of
from sigmalab.harness.publish.names import phrase, without
from sigmalab.harness.publish.tidy import with_error


@prediction
def regenerative(e: Evidence) -> Figure:
    rows = extreme(e.of("regenerative"), "level").copy()
    # The run length in correlation times decides how near the limit a cell is.
    rows["epsilon"] = 10 * (rows["true_gamma"] / rows["true_sigma2"]).abs() / rows["n"]
    empty = rows[rows["start"] == "empty"]
    for row in e.some(extreme(extreme(empty, "n", "min"), "rho"), "no queue starts empty"):
        e.below("a short run's point is biased", row, got(row, "point_bias"))
    for row in e.near(extreme(rows, "n"), 0.002):
        start, sigma2 = f"from start={row['start']}", row["true_sigma2"]
        e.matches(f"a long run's bias is gone, {start}", row, "point_bias", 0, row["epsilon"] * row["true_mean"])
        e.matches(f"σ̂² reaches σ², {start}", row, "sigma2_mean", sigma2, 5 * row["epsilon"] * sigma2)
        e.probability(f"coverage reaches its level, {start}", row, row["coverage"], row["level"], 10 * row["epsilon"])
    for row in e.some(empty.query("rho >= 0.9 and n <= 10000"), "no run is short in heavy traffic"):
        e.below("in heavy traffic, runs up to 10,000 under-cover", row, got(row, "coverage"), row["level"])
    row = extreme(extreme(rows, "n"), "rho").iloc[0]
    e.notes.append(f"At ρ = {row['rho']:g} and n = {row['n']:,}, coverage is {with_error(*got(row, 'coverage'))}.")
    lines = rows["process"].map(lambda label: pretty(label).partition(", ")[2])
    bias = chart(
        rows,
        "n",
        "point_bias",
        lines,
        title="",
        ylabel="Relative bias of the point",
        factor=1 / rows["true_mean"],
        references=[Reference("", y=0.0)],
        own_looks=False,
    )
    return draw([bias, chart(rows, "n", "coverage", lines, title="", references=nominal(rows), own_looks=False)])


def _remedy(row: pd.Series) -> str:
    options = ["start", "warmup"] if row["warmup"] else ["start"]
    return ", ".join([f"runs of {row['length']:,.0f}", *(phrase(option, show(row[option])) for option in options)])


@prediction
def initial_bias(e: Evidence) -> Figure:
    rows = extreme(e.of("replications"), "level").copy()
    rows["length"] = rows["n"] // rows["runs"]
    e.exact("point_bias")
    empty = rows[rows["start"] == "empty"]
    cold = empty[empty["warmup"] == 0]
    length = cold["length"].mode().min()  # the shortest run length that was tried with the most numbers of runs
    base = cold[cold["length"] == length]
    same = rows["length"] == length
    remedies = {
        "deletion": rows[same & (rows["start"] == "empty") & (rows["warmup"] > 0)],
        "longer runs": cold[cold["length"] == cold["length"][cold["length"] > length].min()],
        "a better start": rows[same & (rows["start"] != "empty") & (rows["warmup"] == 0)],
    }
    for row in e.some(extreme(base, "runs"), "no process starts empty"):
        e.below("the mean is biased low", row, got(row, "point_bias"))
        e.below("coverage falls with more runs", row, gap(row, extreme(base, "runs", "min").iloc[0], "coverage"))
        for name, remedy in remedies.items():
            for other in e.some(remedy[remedy["runs"] == row["runs"]], f"no cell tries {name}"):
                e.above(f"coverage gained by {name}", other, gap(other, row, "coverage"))
    shown = pd.concat([base, *remedies.values()])
    lines = pd.Series([_remedy(row) for row in each(shown)], shown.index)
    title = pretty(without(shown["process"].iloc[0], "start"))
    return draw([chart(shown, "runs", "coverage", lines, title=title, references=nominal(shown), own_looks=False)], 4.5)


@prediction
def warmup_plots(e: Evidence) -> Figure:
    row = extreme(e.of("iid"), "n").iloc[0]
    process, n = e.study.processes[row["process"]], int(row["n"])
    e.exact("point_bias")
    runs = ensemble_of(process, n, max(min(e.reps, MOST_VALUES // (2 * n)), 2), e.study.seed)
    expected, mean = process.expected_path(n), process.mean
    for at in np.unique(np.geomspace(2, n, 8).astype(int)) - 1:
        e.equal("the ensemble average is the exact mean curve", row, mcse.mean(runs[:, at]), expected[at])
    settled = np.flatnonzero(np.abs(expected - mean) < 0.1 * abs(expected[0] - mean))
    for at in settled[:1]:
        lag = math.copysign(1, mean - expected[0]) * (runs[:, at] - runs[:, : at + 1].mean(axis=1))
        e.above(
            "where the ensemble average has closed 90% of its gap, the cumulative one trails by",
            row,
            mcse.mean(lag),
        )
        cumulative = expected[: at + 1].mean()
        e.notes.append(
            f"By customer {at + 1:,} the mean curve is at {expected[at]:.4g}, of {mean:.4g}; "
            f"its cumulative average is at {cumulative:.4g}."
        )
    if not settled.size:
        e.some(e.rows[:0], "the mean curve does not settle within the run: raise n")
    return draw_startup(runs, process, level=row["level"])


@prediction
def one_long_run(e: Evidence) -> Figure:
    rows = extreme(e.of("bm", "replications"), "level")
    e.exact("point_bias")
    for _, same in rows.groupby(["process", "n"]):
        runs = same.query("estimator_name == 'replications'").sort_values("runs")
        for long in e.some(same.query("estimator_name == 'bm'"), "no estimator is bm"):
            for many in e.some(runs[-1:], "no estimator is replications"):
                e.above("coverage of one run less that of the most runs", long, gap(long, many, "coverage"))
                e.below("MSE of one run less that of the most runs", long, gap(long, many, "point_mse"))
        for fewer, more in zip(each(runs[:-1]), each(runs[1:]), strict=True):
            e.above("fewer, longer runs are less biased", fewer, gap(fewer, more, "point_bias"))
    panels = []
    for part in by_process(rows):
        panels.append(chart(part, "n", "coverage", stems(rows), references=nominal(part)))
        panels.append(chart(part, "n", "point_mse", stems(rows), log=True))
    for panel in panels:
        panel.xlabel = "Budget $n$"
    return draw(panels)
