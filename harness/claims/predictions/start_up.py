"""Claims about the start of a run."""

import itertools
import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigmalab.conf.common.number_formats import with_error
from sigmalab.conf.common.parameters import show
from sigmalab.harness.claims.charts import TINTED, by_process, chart, figure_of, line_names
from sigmalab.harness.claims.evidence import (
    Evidence,
    at_largest,
    at_smallest,
    correlation_time,
    difference,
    each_row,
    measured,
    prediction,
)
from sigmalab.harness.compute import mcse
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.sheet import groups_of, nominal
from sigmalab.harness.publish.figures.warmup_plots import MOST_VALUES, ensemble_of
from sigmalab.harness.publish.names import figure_name, phrase

#: The regenerative method's next term is about this many correlation times over n, and is judged below this size.
_REGENERATIVE_NEXT_TERM = 10
_NEAR_FOR_REGENERATIVE = 0.002
#: The ensemble average is checked at this many places, which are spread geometrically over the run.
_CHECKED_PLACES = 8
_DRAWN_PLACES = 121
#: A result that goes against a claim is told if it is beyond so many standard errors.
_CLEARLY = 3


@prediction
def regenerative(evidence: Evidence) -> Figure:
    rows = at_largest(evidence.rows_of("regenerative"), "level").copy()
    rows["next_term"] = _REGENERATIVE_NEXT_TERM * correlation_time(rows) / rows["n"]
    empty = rows[rows["start"] == "empty"]
    for row in evidence.required(at_largest(at_smallest(empty, "n"), "rho"), "no queue starts empty"):
        evidence.below("a short run's point is biased", row, measured(row, "point_bias"))
    for row in evidence.near_limit(at_largest(rows, "n"), _NEAR_FOR_REGENERATIVE):
        start, sigma2, next_term = f"from start={row['start']}", row["true_sigma2"], row["next_term"]
        what = f"a long run's bias is gone, {start}"
        evidence.matches(what, row, "point_bias", 0, allowance=next_term * row["true_mean"])
        evidence.matches(f"σ̂² reaches σ², {start}", row, "sigma2_mean", sigma2, allowance=5 * next_term * sigma2)
        what = f"coverage reaches its level, {start}"
        evidence.probability(what, row, row["coverage"], row["level"], allowance=10 * next_term)
    for row in evidence.required(empty.query("rho >= 0.9 and n <= 10000"), "no run is short in heavy traffic"):
        evidence.lies("in heavy traffic, runs up to 10,000 under-cover", row, "coverage", "<", row["level"])
    hardest = at_largest(at_largest(rows, "n"), "rho").iloc[0]
    coverage = with_error(*measured(hardest, "coverage"))
    evidence.notes.append(f"At ρ = {hardest['rho']:g} and n = {hardest['n']:,}, coverage is {coverage}.")

    if most := rows["failures"].max():
        evidence.notes.append(f"Runs with too few cycles count as misses: up to {most:,} of {evidence.reps:,}.")

    lines = rows.apply(lambda row: phrase("start", show(row["start"]), row["process_method"]), axis=1)
    panels = []
    for part in groups_of(rows.assign(failures=0), ["rho"]):
        title = figure_name(part["process_method"].iloc[0].without("start"))
        panels.append(chart(part, "n", "coverage", lines, title=title, references=[nominal(part)], own_looks=False))
    return figure_of(panels, sharey="all")


def _remedy_name(row: pd.Series) -> str:
    options = ["start", "warmup"] if row["warmup"] else ["start"]
    phrases = [phrase(option, show(row[option]), row["process_method"]) for option in options]
    return ", ".join([f"runs of {row['length']:,.0f}", *phrases])


@prediction
def initial_bias(evidence: Evidence) -> Figure:
    rows = at_largest(evidence.rows_of("replications"), "level").copy()
    rows["length"] = rows["n"] // rows["runs"]
    evidence.matches_exact("point_bias")
    uncut = rows.query("start == 'empty' and warmup == 0")
    length = uncut["length"].mode().min()  # the shortest run length that was tried with the most numbers of runs
    untreated, same_length = uncut[uncut["length"] == length], rows[rows["length"] == length]
    remedies = {
        "deletion": same_length.query("start == 'empty' and warmup > 0"),
        "longer runs": at_smallest(uncut[uncut["length"] > length], "length"),
        "a better start": same_length.query("start != 'empty' and warmup == 0"),
    }
    for row in evidence.required(at_largest(untreated, "runs"), "no process starts empty"):
        fewest_runs = at_smallest(untreated, "runs").iloc[0]
        evidence.below("the mean is biased low", row, measured(row, "point_bias"))
        evidence.below("coverage falls with more runs", row, difference(row, fewest_runs, "coverage"))
        for name, remedy in remedies.items():
            for treated in evidence.required(remedy[remedy["runs"] == row["runs"]], f"no cell tries {name}"):
                evidence.above(f"coverage gained by {name}", treated, difference(treated, row, "coverage"))
    shown = pd.concat([untreated, *remedies.values()])
    lines = pd.Series([_remedy_name(row) for row in each_row(shown)], shown.index)
    title = figure_name(shown["process_method"].iloc[0].without("start"))
    panel = chart(shown, "runs", "coverage", lines, title=title, references=[nominal(shown)], own_looks=False)
    return figure_of([panel])


@prediction
def warmup_plots(evidence: Evidence) -> Figure:
    row = at_largest(evidence.rows_of("iid"), "n").iloc[0]
    process, n = evidence.study.processes[row["process"]], int(row["n"])
    evidence.matches_exact("point_bias")
    count = max(min(evidence.reps, MOST_VALUES // (2 * n)), 2)
    runs = ensemble_of(process, n, count, evidence.study.seed)
    expected, mean = process.expected_path(n), process.mean
    for at in np.unique(np.geomspace(2, n, _CHECKED_PLACES).astype(int)) - 1:
        evidence.equal("the ensemble average is the exact mean curve", row, mcse.mean(runs[:, at]), expected[at])
    settled = np.flatnonzero(np.abs(expected - mean) < 0.1 * abs(expected[0] - mean))
    if settled.size:
        at, direction = settled[0], math.copysign(1, mean - expected[0])
        lead = direction * (runs[:, at] - runs[:, : at + 1].mean(axis=1))
        what = "where the ensemble average has closed 90% of its gap, the cumulative one trails by"
        evidence.above(what, row, mcse.mean(lead))
        evidence.notes.append(
            f"By customer {at + 1:,} the mean curve is at {expected[at]:.4g}, of {mean:.4g}; "
            f"its cumulative average is at {expected[: at + 1].mean():.4g}."
        )
    else:
        evidence.cannot_judge("the mean curve does not settle within the run: raise n")
    places = np.unique(np.linspace(1, n, _DRAWN_PLACES).astype(int))
    averages = {
        "Ensemble average": (runs[:, places - 1], expected[places - 1]),
        "Cumulative average": (runs.cumsum(axis=1)[:, places - 1] / places, expected.cumsum()[places - 1] / places),
    }
    series = []
    for slot, (name, (values, exact)) in enumerate(averages.items(), TINTED):
        means, errors = mcse.means(values)
        series.append(Series(name, slot, places, means, errors, exact, marked=slice(0, None, 6)))
    title, steady = f"{figure_name(row['process_method'])}; {count:,} runs", Reference("steady state", y=mean)
    return figure_of([Panel(title, "Customer", "Wait", series, [steady], linear_x=True)])


@prediction
def one_long_run(evidence: Evidence) -> Figure:
    rows = at_largest(evidence.rows_of("bm", "replications"), "level")
    evidence.matches_exact("point_bias")
    for _, same_budget in rows.groupby(["process", "n"]):
        replicated = same_budget.query("estimator_name == 'replications'").sort_values("runs")
        for one in evidence.required(same_budget.query("estimator_name == 'bm'"), "no estimator is bm"):
            # The fewest runs may be as many as the batches, and are then no case of many replications.
            for many in evidence.required(replicated.tail(max(len(replicated) - 1, 1)), "no estimator is replications"):
                what = f"of one run less that of {many['runs']:g} runs"
                evidence.above(f"coverage {what}", one, difference(one, many, "coverage"))
                evidence.below(f"MSE {what}", one, difference(one, many, "point_mse"))
            for few in each_row(replicated.head(1)):
                gap, error = difference(one, few, "point_mse")
                if gap > _CLEARLY * error:
                    mses = " against ".join(with_error(*measured(each, "point_mse")) for each in (few, one))
                    evidence.notes.append(f"At n = {one['n']:,}, {few['runs']:g} runs have the lower MSE: {mses}.")
        for fewer, more in itertools.pairwise(each_row(replicated)):
            evidence.above("fewer, longer runs are less biased", fewer, difference(fewer, more, "point_bias"))
    panels, lines = [], line_names(rows)
    for part in by_process(rows):
        panels += [
            chart(part, "n", "coverage", lines, xlabel="Budget $n$", references=[nominal(part)]),
            chart(part, "n", "point_mse", lines, xlabel="Budget $n$", log=True),
        ]
    return figure_of(panels)
