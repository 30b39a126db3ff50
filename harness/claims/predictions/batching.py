"""Claims about batch means."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.special import chdtri, ndtri, poch, stdtrit

from sigmalab.conf.common.labels import SIZES
from sigmalab.estimators.paths import Array
from sigmalab.harness.claims.charts import by_process, chart, figure_of, line_names, through
from sigmalab.harness.claims.evidence import (
    Evidence,
    at_largest,
    difference,
    each_row,
    from_theory,
    measured,
    prediction,
)
from sigmalab.harness.compute.mcse import Measured
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.sheet import groups_of

#: The probabilities at which the law of σ̂² is checked, and those at which it is drawn.
_CHECKED_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_DRAWN_QUANTILES = np.array([0.002, 0.01, *np.arange(0.05, 1, 0.1), 0.98, 0.99, 0.998])
#: The optimal size leaves some bias by design, so cells at it count as near their limit up to this next term.
_NEAR_AT_THE_OPTIMUM = 0.05


@prediction
def bm_bias(evidence: Evidence) -> Figure:
    rows = evidence.rows_of("bm")
    rows["first_order"] = rows["true_gamma"] * (rows["b"] + 1) / (rows["m"] * rows["b"])
    evidence.matches_exact("sigma2_mean")
    for row in evidence.near_limit(rows):
        first_order, next_term = row["first_order"], row["next_term"]
        evidence.matches("bias = γ(b+1)/(mb)", row, "bias", first_order, allowance=abs(first_order) * next_term)
        exact_ratio = from_theory(row["bias_exact"] / first_order)
        evidence.equal("the exact bias over γ(b+1)/(mb)", row, exact_ratio, 1, allowance=next_term)
    panels = []
    for part in by_process(rows):
        formulas = [through(r"$\gamma(b+1)/(mb)$", one, "m", "first_order") for one in groups_of(part, ["estimator"])]
        panels.append(chart(part, "m", "bias", line_names(rows), references=formulas))
    return figure_of(panels)


def _check_chi_square(evidence: Evidence, row: pd.Series, estimates: Array) -> None:
    """Check that the estimates from a fixed number of batches are σ²χ²/(b − 1)."""
    df, sigma2 = row["batches"] - 1, row["true_sigma2"]
    variance = 2 * sigma2**2 / df
    allowance = 3 * row["next_term"] * variance
    evidence.matches("variance = 2σ⁴/(b−1)", row, "variance", variance, allowance)
    evidence.matches("for fixed b the MSE stays at 2σ⁴/(b−1)", row, "mse", variance, allowance)
    for p in _CHECKED_QUANTILES:
        share = float(np.mean(estimates <= sigma2 * chdtri(df, 1 - p) / df))
        evidence.probability("the share below a χ² quantile", row, share, p, row["next_term"] * math.sqrt(df))


@prediction
def bm_distribution(evidence: Evidence) -> Figure:
    rows = evidence.rows_of("bm").query("gaussian")
    fixed, growing = rows[rows["batches"].notna()], at_largest(rows[rows["batches"].isna()], "level")
    evidence.matches_exact("variance", "mse", "coverage")
    for row in evidence.near_limit(fixed):
        evidence.probability("the pivot is t(b−1)", row, row["coverage"], row["level"], row["next_term"])
    names, quantiles = line_names(rows), []
    for row in evidence.near_limit(at_largest(at_largest(fixed, "n"), "level")):
        estimates, df = evidence.replications(row), row["batches"] - 1
        _check_chi_square(evidence, row, estimates)
        in_theory = chdtri(df, 1 - _DRAWN_QUANTILES) / df
        simulated = np.quantile(estimates, _DRAWN_QUANTILES) / row["true_sigma2"]
        quantiles.append(Series(names[row.name], row["slot"], in_theory, simulated, joined=False))
    for _, by_length in growing.groupby(["process", "estimator"]):
        for shorter, longer in itertools.pairwise(each_row(by_length)):
            evidence.below("with b and m growing, the MSE falls", longer, difference(longer, shorter, "mse"))

    panels = [chart(part, "n", "mse", names, log=True) for part in by_process(rows)]
    if quantiles:
        ends = np.array([0, max(np.max(series.x) for series in quantiles)])
        xlabel, ylabel = r"Quantile of $\chi^2_{b-1}/(b-1)$", r"Quantile of $\hat\sigma^2/\sigma^2$"
        equality = Reference("equality", ends, ends)
        title = f"{', '.join(panel.title for panel in panels)}, $n$ = {rows['n'].max():,}"
        panels.insert(0, Panel(title, xlabel, ylabel, quantiles, [equality], linear_x=True))
    return figure_of(panels, shared="NBM")


def _slope(first: pd.Series, last: pd.Series, measure: str) -> Measured:
    """Return the slope of a measure against n between two cells, on logarithmic axes."""
    span = math.log(last["n"] / first["n"])
    error = math.hypot(*(row[f"{measure}_mcse"] / row[measure] for row in (first, last)))
    return math.log(last[measure] / first[measure]) / span, error / span


@prediction
def optimal_batch_size(evidence: Evidence) -> Figure:
    rows = at_largest(evidence.rows_of("bm"), "level").copy()
    sigma4, gamma = rows["true_sigma2"] ** 2, rows["true_gamma"]
    rows["mse_exact"] = gamma**2 / rows["m"] ** 2 + 2 * sigma4 / rows["b"]
    rows["least_mse"] = 3 * (gamma.abs() * sigma4 / rows["n"]) ** (2 / 3)
    rows["m_star"] = (gamma**2 * rows["n"] / sigma4) ** (1 / 3)
    # A/m² + Bm is least where 2 bias² = variance, which gives the best m that the simulation itself points to.
    rows["best_m"] = rows["m"] * (2 * rows["bias"] ** 2 / rows["variance"]) ** (1 / 3)
    relative_error = np.hypot(2 * rows["bias_mcse"] / rows["bias"], rows["variance_mcse"] / rows["variance"]) / 3
    rows["best_m_mcse"] = rows["best_m"] * relative_error

    optimal = rows[rows["batch_size"] == "optimal"]
    for row in evidence.near_limit(optimal.query("gaussian"), _NEAR_AT_THE_OPTIMUM):
        least, m_star, next_term = row["least_mse"], row["m_star"], row["next_term"]
        evidence.matches("the least MSE is 3(|γ|σ⁴/n)^⅔", row, "mse", least, allowance=3 * next_term * least)
        what = "the best batch size is m*"
        evidence.equal(what, row, measured(row, "best_m"), m_star, allowance=2 * next_term * m_star)
    against_optimal = evidence.against(optimal["estimator"].iloc[0]).join(rows["m_star"])
    for row in each_row(against_optimal.query("m > 3 * m_star or m < m_star / 2")):
        evidence.above("far from m*, the MSE over that at m*", row, measured(row, "mse_ratio"), 1)
    for part in by_process(optimal):
        first, last = part.iloc[0], part.iloc[-1]
        if first["n"] == last["n"]:
            continue
        allowance = 3 * first["next_term"] / math.log(last["n"] / first["n"])
        evidence.equal("the slope of m* against n", last, _slope(first, last, "best_m"), 1 / 3, allowance)
        evidence.equal("the slope of the least MSE against n", last, _slope(first, last, "mse"), -2 / 3, allowance)

    panels = []
    for part in by_process(rows):
        ridge = through("$m^*$ and its MSE", part[part["batch_size"] == "optimal"], "m_star", "least_mse")
        lines = part["n"].map("$n$ = {:,}".format)
        panel = chart(part, "m", "mse", lines, references=[ridge], log=True, own_looks=False)
        panels.append(replace(panel, theory=r"$\gamma^2/m^2 + 2\sigma^4/b$"))
    return figure_of(panels, shared="NBM")


@prediction
def half_length(evidence: Evidence) -> Figure:
    rows = evidence.rows_of("bm")
    df = rows["b"].round() - 1
    t = stdtrit(df, (1 + rows["level"]) / 2)
    mean_root = np.sqrt(2 / df) * poch(df / 2, 0.5)  # E √(χ²/df)
    rows["z"], rows["unit"] = ndtri((1 + rows["level"]) / 2), np.sqrt(rows["true_sigma2"] / rows["n"])
    rows["half_length_limit"], rows["half_length_sd_limit"] = t * mean_root, t * np.sqrt(1 - mean_root**2)
    evidence.matches_exact("half_length", "half_length_sd", "coverage")
    for row in evidence.near_limit(rows):
        for measure, name in (("half_length", "√n E[H]/σ"), ("half_length_sd", "√(n Var H)/σ")):
            value, limit = measured(row, measure, 1 / row["unit"]), row[f"{measure}_limit"]
            evidence.equal(f"{name} is its limit", row, value, limit, allowance=row["next_term"] * limit)
    for row in evidence.near_limit(rows.query("29.5 < b < 31")):
        over_shortest = measured(row, "half_length", 1 / (row["z"] * row["unit"]))
        evidence.below("E[H] at 30 batches, over that with σ known", row, over_shortest, 1.05)
    panels, ylabel = [], r"E[$H$] / that with $\sigma$ known"
    for part in by_process(at_largest(rows, "n")):
        lines, factor = line_names(part, *SIZES), 1 / (part["z"] * part["unit"])
        known = Reference(r"$\sigma$ known", y=1.0)
        panels.append(chart(part, "batches", "half_length", lines, ylabel=ylabel, factor=factor, references=[known]))
    return figure_of(panels, ylim=(0.98, 1.45))  # two or three batches would flatten the rest
