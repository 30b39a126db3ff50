"""Claims about overlapping batch means."""

import pandas as pd
from matplotlib.figure import Figure

from sigmalab.conf.common.labels import SIZES
from sigmalab.conf.common.number_formats import with_error
from sigmalab.estimators.paths import Array
from sigmalab.harness.claims.charts import by_process, chart, figure_of, line_names, through
from sigmalab.harness.claims.evidence import Evidence, at_largest, each_row, from_theory, measured, prediction
from sigmalab.harness.compute import mcse
from sigmalab.harness.compute.mcse import Measured
from sigmalab.harness.publish.figures.drawing.panel import Reference
from sigmalab.harness.publish.figures.sheet import nominal

#: The number of batches, and the batch size, that a textbook would take.
_USUAL_BATCHES = 20
_USUAL_BATCH_SIZE = 50
#: A queue's batch means are far from normal: their kurtosis adds about 240 |γ|/(σ²m) to both variances × b/σ⁴. So a
#: queue is judged only below this next term, and with this multiple of it as the allowance.
_NEAR_FOR_A_QUEUE = 0.0004
_QUEUE_ALLOWANCE = 40
#: A ratio further than this from its limit gets a note.
_NOTABLE_GAP = 0.05


def _ratio_limit(b: float) -> float:
    """Return the limit in m of Var(OBM) / Var(NBM), for b batches."""
    return (4 * b**3 - 11 * b**2 + 4 * b + 6) / (6 * (b - 1) ** 3)


def _note_slow_limits(evidence: Evidence, rows: pd.DataFrame, batches: float) -> None:
    """Note the ratios that are still far from their limit: at a usual batch size, or for a queue at its largest."""
    for part in by_process(rows[rows["batches"] == batches]):
        row = part.iloc[(part["m"] - _USUAL_BATCH_SIZE).abs().argmin()] if part["gaussian"].all() else part.iloc[-1]
        if abs(row["variance_ratio"] - _ratio_limit(batches)) > _NOTABLE_GAP:
            where = f"{row['process']} at m = {row['m']:,.0f}, b = {batches:g}"
            evidence.notes.append(f"Not yet for {where}: the ratio is {with_error(*measured(row, 'variance_ratio'))}.")


@prediction
def obm_two_thirds(evidence: Evidence) -> Figure:
    rows = at_largest(evidence.matched("obm", "bm"), "level")
    usual = min(rows["batches"].unique(), key=lambda b: abs(b - _USUAL_BATCHES))
    for row in evidence.near_limit(rows.query("gaussian")):
        what = "the variance ratio is its limit for that b"
        if row["batches"] == usual and row["n"] == rows["n"].max():
            what = f"the variance ratio for {row['process_name']}"
        allowance = 1.5 * row["next_term"]  # exact ratios for AR(1) and MA(1) lie 1.3 to 1.5 times that above the limit
        evidence.equal(what, row, measured(row, "variance_ratio"), _ratio_limit(row["b"]), allowance)
        if row["variance_ratio_exact"] > 0:
            exact = from_theory(row["variance_ratio_exact"])
            evidence.equal("the exact ratio is that limit", row, exact, _ratio_limit(row["b"]), 2 * row["next_term"])
    for row in each_row(rows[(rows["process_name"] == "mm1") & (rows["next_term"] < _NEAR_FOR_A_QUEUE)]):
        what, allowance = "a queue reaches the limit too, at far longer batches", _QUEUE_ALLOWANCE * row["next_term"]
        evidence.equal(what, row, measured(row, "variance_ratio"), _ratio_limit(row["b"]), allowance)
    for row in each_row(rows.dropna(subset="variance_ratio_exact")):
        what = "at every m it is the exact ratio"
        evidence.equal(what, row, measured(row, "variance_ratio"), row["variance_ratio_exact"])
    for row in evidence.near_limit(rows):
        obm, nbm = evidence.replications(row), evidence.replications(row, estimator=row["baseline"])
        gap, allowance = mcse.mean((obm - nbm) / row["true_sigma2"]), 2 * row["next_term"] / row["b"]
        evidence.equal("OBM's bias less NBM's, over σ²", row, gap, 0, allowance, scale=1)
    evidence.matches_exact("sigma2_mean")
    _note_slow_limits(evidence, rows, usual)

    lines, ylabel, limit = rows["batches"].map("$b$ = {:g}".format), "Var(OBM) / Var(NBM)", Reference("2/3", y=2 / 3)
    panels = [
        chart(part, "m", "variance_ratio", lines, ylabel=ylabel, references=[limit], own_looks=False)
        for part in by_process(rows)
    ]
    return figure_of(panels, sharey="all")


def _fitted_df(estimates: Array) -> Measured:
    """Return the df that match the first two moments, 2 mean²/variance."""
    relative = estimates / estimates.mean()
    return mcse.ratio(2 * (2 * relative - 1), (relative - 1) ** 2)  # 2v − 1 is mean² to first order


@prediction
def obm_degrees_of_freedom(evidence: Evidence) -> Figure:
    rows = evidence.rows_of("bm", "obm").query("gaussian").copy()
    rows[["fitted", "fitted_mcse"]] = [_fitted_df(evidence.replications(row)) for row in each_row(rows)]
    evidence.matches_exact("coverage")
    for row in evidence.near_limit(rows.query("estimator_name == 'obm'")):
        df = 1.5 * (row["b"] - 1)
        # The rule is itself an approximation, which is within half a degree of freedom of the limit.
        allowance = 0.5 + 2 * row["next_term"] * df
        evidence.equal("the fitted df are 1.5(b−1)", row, measured(row, "fitted"), df, allowance)
        allowance = row["next_term"] + 0.25 / row["b"] ** 2
        evidence.probability("OBM covers at its level", row, row["coverage"], row["level"], allowance)
    for row in evidence.near_limit(evidence.matched("obm", "bm")):
        evidence.below("its half-length over NBM's", row, measured(row, "half_length_ratio"), 1)
    panels = []
    for part in by_process(at_largest(rows, "n")):
        lines, batches = line_names(part, *SIZES), part["batches"]
        ylabel, rules = "Fitted df / $(b-1)$", [Reference("1.5 and 1", y=y) for y in (1.5, 1.0)]
        panels += [
            chart(part, "batches", "fitted", lines, ylabel=ylabel, factor=1 / (batches - 1), references=rules),
            chart(part, "batches", "half_length", lines),
            chart(part, "batches", "coverage", lines, references=[nominal(part)]),
        ]
    return figure_of(panels)


@prediction
def obm_bartlett(evidence: Evidence) -> Figure:
    rows = at_largest(evidence.matched("obm", "spectral"), "level").copy()
    end_shares, distances = [], []
    for row in each_row(rows):
        obm = evidence.replications(row) / row["true_sigma2"]
        bartlett = evidence.replications(row, estimator=row["baseline"]) / row["true_sigma2"]
        n, m = row["n"], row["m"]
        whole_windows = obm * (n - m + 1) / n
        if row["scaling"] == "unbiased":
            whole_windows *= (n - m) / n
        end_shares.append(mcse.mean(bartlett - whole_windows))
        distances.append(mcse.root(mcse.mean((bartlett - obm) ** 2)))
    rows[["ends", "ends_mcse"]], rows[["rms", "rms_mcse"]] = end_shares, distances
    for row in evidence.near_limit(rows):
        # The windows that hang over the ends are sums of k < m centred values, each with variance σ²k(1 − k/n).
        what, b = "b × the end windows' share of σ² is 1 − 2/(3b)", row["b"]
        evidence.equal(what, row, measured(row, "ends", b), 1 - 2 / (3 * b), allowance=3 * row["next_term"])
        evidence.below("b × the RMS difference, over σ²", row, measured(row, "rms", b), 1.5)
    panels = []
    for part in by_process(at_largest(rows, "n").assign(one_over_b=1 / rows["batches"])):
        ylabel, slope = r"RMS(OBM − Bartlett)$/\sigma^2$", through("$1/b$", part, "batches", "one_over_b")
        panels.append(chart(part, "batches", "rms", ylabel=ylabel, references=[slope], log=True))
    return figure_of(panels)
