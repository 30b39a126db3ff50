"""Claims about overlapping batch means and standardized time series."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from sigmalab.estimators.quadratic import Covariance
from sigmalab.harness.claims.charts import by_process, chart, curve, nominal, stems
from sigmalab.harness.claims.evidence import Evidence, each, extreme, got, prediction
from sigmalab.harness.compute import mcse
from sigmalab.harness.publish.figures.drawing.painter import draw
from sigmalab.harness.publish.figures.drawing.panel import Reference
from sigmalab.harness.publish.names import SIZES
from sigmalab.harness.publish.tidy import with_error

#: For each weight: bias × m/γ, Var/σ⁴ for one batch, and Var/σ⁴ over all windows as a function of b.
#: They are the literature's, kept apart from the estimators' own tables so that each can check the other.
CONSTANTS: dict[str, tuple[float, float, Any]] = {
    "f0": (3, 2, lambda b: (24 * b - 31) / (35 * (b - 1) ** 2)),
    "f2": (0, 2, lambda b: (3514 * b - 4359) / (4290 * (b - 1) ** 2)),
    "cos1": (0, 2, lambda b: 0.793 / b),
    "g0": (5, 0.8, lambda b: (88 * b - 115) / (210 * (b - 1) ** 2)),
    "g2": (0, 121 / 70, lambda b: (10768 * b - 13605) / (13860 * (b - 1) ** 2)),
    "g4": (0, 1.042, lambda b: 0.477 / b),
}


def _ratio_limit(b: Any) -> Any:
    return (4 * b**3 - 11 * b**2 + 4 * b + 6) / (6 * (b - 1) ** 3)


@prediction
def obm_two_thirds(e: Evidence) -> Figure:
    rows = extreme(e.matched("obm", "bm"), "level")
    usual = min(rows["batches"].unique(), key=lambda b: abs(b - 20))
    for row in e.near(rows.query("gaussian")):
        headline = row["batches"] == usual and row["n"] == rows["n"].max()
        what = (
            f"the variance ratio for {row['process_name']}"
            if headline
            else "the variance ratio is its limit for that b"
        )
        # Exact ratios for AR(1) and MA(1) lie above the limit by 1.3 to 1.5 times |γ|/(σ²m).
        e.equal(what, row, got(row, "variance_ratio"), _ratio_limit(row["b"]), 1.5 * row["epsilon"])
    # A queue's batch means are far from normal: their kurtosis adds about 240 |γ|/(σ²m) to both variances × b/σ⁴.
    for row in each(rows.query("process_name == 'mm1' and epsilon < 0.0004")):
        what = "a queue reaches the limit too, at far longer batches"
        e.equal(what, row, got(row, "variance_ratio"), _ratio_limit(row["b"]), 40 * row["epsilon"])
    for row in each(rows.dropna(subset="variance_ratio_exact")):
        e.equal("at small m it is the exact ratio", row, got(row, "variance_ratio"), row["variance_ratio_exact"])
    for row in e.near(rows):
        difference = mcse.mean((e.values(row) - e.values(row, estimator=row["baseline"])) / row["true_sigma2"])
        e.equal("OBM's bias less NBM's, over σ²", row, difference, 0, 2 * row["epsilon"] / row["b"], scale=1)
    e.exact("sigma2_mean")
    for part in by_process(rows.query("batches == @usual")):
        row = part.iloc[(part["m"] - 50).abs().argmin()] if part["gaussian"].all() else part.iloc[-1]
        if abs(row["variance_ratio"] - _ratio_limit(usual)) > 0.05:
            ratio = with_error(*got(row, "variance_ratio"))
            e.notes.append(f"Not yet for {row['process']} at m = {row['m']:,.0f}, b = {usual:g}: the ratio is {ratio}.")
    lines, ylabel = rows["batches"].map("$b$ = {:g}".format), "Var(OBM) / Var(NBM)"
    limit = [Reference("2/3", y=2 / 3)]
    return draw(
        [
            chart(p, "m", "variance_ratio", lines, ylabel=ylabel, references=limit, own_looks=False)
            for p in by_process(rows)
        ],
        share_y=True,
    )


@prediction
def obm_degrees_of_freedom(e: Evidence) -> Figure:
    rows = e.of("bm", "obm").query("gaussian").copy()
    fitted = []
    for row in each(rows):
        values = e.values(row) / row["sigma2_mean"]
        # The df that match the first two moments, 2 mean²/variance; 2v − 1 is mean² to first order.
        fitted.append(mcse.ratio(2 * (2 * values - 1), (values - 1) ** 2))
    rows[["fitted", "fitted_mcse"]] = fitted
    for row in e.near(rows.query("estimator_name == 'obm'")):
        d = 1.5 * (row["b"] - 1)
        # The rule is itself an approximation, which is within half a degree of freedom of the limit.
        e.equal("the fitted df are 1.5(b−1)", row, got(row, "fitted"), d, 0.5 + 2 * row["epsilon"] * d)
        e.probability(
            "OBM covers at its level", row, row["coverage"], row["level"], row["epsilon"] + 0.25 / row["b"] ** 2
        )
    for row in e.near(e.matched("obm", "bm")):
        e.below("its half-length over NBM's", row, got(row, "half_length_ratio"), 1)
    panels = []
    for part in by_process(extreme(rows, "n")):
        lines, b = stems(part, *SIZES), part["batches"]
        theory = [curve("$1.5(b-1)$", b, lambda b: 1.5 * (b - 1)), curve("$b-1$", b, lambda b: b - 1)]
        panels.append(chart(part, "batches", "fitted", lines, ylabel="Fitted df", references=theory))
        panels.append(chart(part, "batches", "half_length", lines))
        panels.append(chart(part, "batches", "coverage", lines, references=nominal(part)))
    return draw(panels)


@prediction
def obm_bartlett(e: Evidence) -> Figure:
    rows = extreme(e.matched("obm", "spectral"), "level").copy()
    found = []
    for row in each(rows):
        obm, bartlett = (e.values(row, estimator=row[key]) / row["true_sigma2"] for key in ("estimator", "baseline"))
        n, m = row["n"], row["m"]
        inside = obm * (n - m + 1) / n * ((n - m) / n if row["scaling"] == "unbiased" else 1)
        found.append((*mcse.mean(bartlett - inside), *mcse.root(mcse.mean((bartlett - obm) ** 2))))
    rows[["ends", "ends_mcse", "rms", "rms_mcse"]] = found
    for row in e.near(rows):
        b = row["b"]
        # The windows that hang over the ends are sums of k < m centred values, each with variance σ²k(1 − k/n).
        e.equal(
            "b × the end windows' share of σ² is 1 − 2/(3b)",
            row,
            got(row, "ends", b),
            1 - 2 / (3 * b),
            3 * row["epsilon"],
        )
        e.below("b × the RMS difference, over σ²", row, got(row, "rms", b), 1.5)
    panels = []
    for part in by_process(extreme(rows, "n")):
        lines, slope = part["n"].map(lambda _: "simulated"), [curve("$1/b$", part["batches"], lambda b: 1 / b)]
        panels.append(
            chart(part, "batches", "rms", lines, ylabel=r"RMS(OBM − Bartlett)$/\sigma^2$", references=slope, log=True)
        )
    return draw(panels)


@prediction
def standardized_time_series(e: Evidence) -> Figure:
    rows = extreme(e.of("area", "cvm"), "level").copy()
    rows["limit"] = [
        CONSTANTS[row["weight"]][2](row["b"]) if row["overlap"] == "true" else CONSTANTS[row["weight"]][1] / row["b"]
        for row in each(rows)
    ]
    e.exact("sigma2_mean", "variance")
    for row in e.near(extreme(rows, "n")):
        # The next term is up to some hundreds of times |γ|/(σ²m), since the weights are steep at the ends of a batch.
        # So the constant is read from the exact mean, which the simulation has just checked, at a far larger m.
        m = int(min(20_000 * max(row["epsilon"] * row["m"], 1), 2e6))
        far: Any = e.study.estimators[row["estimator"]]
        far = replace(far, batches=2, batch_size=None)
        mean = far.expectation(Covariance(e.study.processes[row["process"]].autocovariance(np.arange(2 * m))))
        what = f"bias × m/γ in the limit, for {row['weight'] if CONSTANTS[row['weight']][0] else 'the other weights'}"
        constant = (mean - row["true_sigma2"]) * m / row["true_gamma"]
        e.equal(what, row, (constant, 0), CONSTANTS[row["weight"]][0], 1000 * max(row["epsilon"] * row["m"], 1) / m)
        if row["gaussian"]:
            rough = row["overlap"] == "true" and row["weight"] in ("cos1", "g4")  # given only to order 1/b
            allowance = row["limit"] * (10 * row["epsilon"] + rough / row["b"])
            e.equal("Var/σ⁴ is its limit", row, got(row, "variance", row["true_sigma2"] ** -2), row["limit"], allowance)
    for row in e.near(extreme(e.of("combined").query("gaussian"), "n")):
        limit = 2 / (2 * row["b"] - 1)
        measured = got(row, "variance", row["true_sigma2"] ** -2)
        e.equal("combined has Var/σ⁴ = 2/(2b−1)", row, measured, limit, 5 * row["epsilon"] * limit)
        e.probability("and covers at its level", row, row["coverage"], row["level"], row["epsilon"])
    panels = []
    lines = stems(rows.sort_values("overlap", kind="stable"), *SIZES)
    for part in by_process(rows):
        sigma2, batched = part["true_sigma2"].iloc[0], part[part["overlap"] != "true"]
        zero, one = [Reference("", y=0.0)], [Reference("", y=1.0)]
        panels.append(
            chart(
                batched,
                "m",
                "bias",
                lines,
                ylabel=r"Bias$/\sigma^2$",
                factor=1 / sigma2,
                references=zero,
                own_looks=False,
            )
        )
        factor = 1 / (math.pow(sigma2, 2) * part["limit"])
        panels.append(
            chart(
                part.assign(variance_exact=np.nan),
                "m",
                "variance",
                lines,
                ylabel="Variance over its limit",
                factor=factor,
                references=one,
                own_looks=False,
            )
        )
    return draw(panels)
