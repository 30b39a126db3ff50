"""Claims about standardized time series."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sigmalab.conf.common.labels import SIZES
from sigmalab.estimators import Area, CramerVonMises
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.harness.claims.charts import TINTED, by_process, chart, figure_of, line_names
from sigmalab.harness.claims.evidence import Evidence, at_largest, each_row, from_theory, measured, prediction
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.names import figure_name, tell_apart
from sigmalab.harness.publish.typeset import for_figure
from sigmalab.harness.store.view import View


class _Limits(NamedTuple):
    #: Bias × m/γ.
    bias: float
    #: Var/σ⁴ for one batch, and over all windows as a function of b.
    batch_variance: float
    overlapping_variance: Callable[[float], float]


#: The literature's values for each weight. They are kept apart from the estimators' own, so each checks the other.
#: For cos1 and g4 it gives 0.793/b and 0.477/b. Their values at a fixed b integrate the windows' covariances.
_LIMITS = {
    "f0": _Limits(3, 2, lambda b: (24 * b - 31) / (35 * (b - 1) ** 2)),
    "f2": _Limits(0, 2, lambda b: (3514 * b - 4359) / (4290 * (b - 1) ** 2)),
    "cos1": _Limits(0, 2, lambda b: (0.79332 * b - 0.97265) / (b - 1) ** 2),
    "g0": _Limits(5, 0.8, lambda b: (88 * b - 115) / (210 * (b - 1) ** 2)),
    "g2": _Limits(0, 121 / 70, lambda b: (10768 * b - 13605) / (13860 * (b - 1) ** 2)),
    "g4": _Limits(0, 1.042, lambda b: (0.47712 * b - 0.63204) / (b - 1) ** 2),
}
#: The weights are steep at the ends of a batch, so the bias's next term is up to this many times |γ|/(σ²m).
_NEXT_TERM_OF_BIAS = 1000
#: So its constant is read at batches of this many correlation times, or of the longest size that is quick.
_FAR_CORRELATION_TIMES = 20_000
_LONGEST_BATCH = 2_000_000


def _variance_limit(row: pd.Series) -> float:
    limits = _LIMITS[row["weight"]]
    return limits.overlapping_variance(row["b"]) if row["overlap"] == "true" else limits.batch_variance / row["b"]


def _checked_bias_constant(evidence: Evidence, row: pd.Series) -> float:
    """Return the constant from the exact mean, which the simulation has just checked, at a far larger m."""
    time = max(row["next_term"] * row["m"], 1)
    m = int(min(_FAR_CORRELATION_TIMES * time, _LONGEST_BATCH))
    estimator = evidence.study.estimators[row["estimator"]]
    assert isinstance(estimator, Area | CramerVonMises)
    covariance = Covariance(evidence.study.processes[row["process"]].autocovariance(np.arange(2 * m)))
    mean = replace(estimator, batches=2, batch_size=None).expectation(covariance)
    constant, limit = (mean - row["true_sigma2"]) * m / row["true_gamma"], _LIMITS[row["weight"]].bias
    what = f"bias × m/γ in the limit, for {row['weight'] if limit else 'the other weights'}"
    evidence.equal(what, row, from_theory(constant), limit, allowance=_NEXT_TERM_OF_BIAS * time / m)
    return constant


@prediction
def standardized_time_series(evidence: Evidence) -> Figure:
    rows = at_largest(evidence.rows_of("area", "cvm"), "level").copy()
    rows["limit"] = [_variance_limit(row) for row in each_row(rows)]
    rows["constant"] = np.nan
    evidence.matches_exact("sigma2_mean", "variance")
    for row in evidence.near_limit(at_largest(rows, "n")):
        rows.loc[row.name, "constant"] = _checked_bias_constant(evidence, row)
        if row["gaussian"]:
            variance, limit = measured(row, "variance", row["true_sigma2"] ** -2), row["limit"]
            evidence.equal("Var/σ⁴ is its limit", row, variance, limit, allowance=10 * row["next_term"] * limit)
    for row in evidence.near_limit(at_largest(evidence.rows_of("combined").query("gaussian"), "n")):
        variance, limit = measured(row, "variance", row["true_sigma2"] ** -2), 2 / (2 * row["b"] - 1)
        evidence.equal("combined has Var/σ⁴ = 2/(2b−1)", row, variance, limit, allowance=5 * row["next_term"] * limit)
        evidence.probability("and covers at its level", row, row["coverage"], row["level"], row["next_term"])

    panels = []
    for part in by_process(at_largest(rows, "n")):
        places, scale = np.arange(len(part)), part["b"] / part["true_sigma2"] ** 2
        biases = Series("", TINTED, places, part["constant"], exact=[_LIMITS[each].bias for each in part["weight"]])
        variances = Series("", TINTED, places, *measured(part, "variance", scale), part["b"] * part["limit"])
        title, names = figure_name(part["process_method"].iloc[0]), line_names(part, *SIZES).tolist()
        blank = Panel(title, "", "", [], rows=names, theory="limit", across=2)
        panels += [
            replace(blank, ylabel=r"Exact bias × $m/\gamma$, at a far larger $m$", series=[biases]),
            replace(blank, ylabel=r"Simulated variance × $b/\sigma^4$", series=[variances]),
        ]
    return figure_of(panels)


@prediction
def least_variance(evidence: Evidence) -> Figure:
    terms = evidence.rows_of("area")["estimator"].unique()
    ratios = pd.concat([evidence.against(term).query("estimator_name == 'combination'") for term in terms])
    ratios = at_largest(ratios, "level").reset_index(drop=True)
    # The weights are the best for independent data, which batches are like only once they are long.
    for row in evidence.near_limit(ratios):
        evidence.below("Var(combination) / Var(term)", row, measured(row, "variance_ratio"), 1)
    for row in each_row(ratios.dropna(subset="variance_ratio_exact")):
        evidence.equal("that ratio is the exact one", row, measured(row, "variance_ratio"), row["variance_ratio_exact"])
    evidence.matches_exact("sigma2_mean")

    names = tell_apart([View(evidence.result).method("estimator", term) for term in terms]).of
    lines = ratios["baseline"].map(lambda term: for_figure(f"the term with {names[term]}"))
    ylabel, no_gain = "Var(combination) / Var(term)", Reference("no gain", y=1.0)
    panels = [
        chart(part, "n", "variance_ratio", lines, ylabel=ylabel, references=[no_gain], own_looks=False)
        for part in by_process(ratios)
    ]
    return figure_of(panels, sharey="all")
