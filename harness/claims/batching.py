"""Claims about batch means."""

import math

import numpy as np
from matplotlib.figure import Figure
from scipy.special import chdtri, poch, stdtrit

from sigmalab.harness.claims.charts import by_process, chart, nominal, stems
from sigmalab.harness.claims.evidence import Evidence, each, extreme, gap, got, prediction
from sigmalab.harness.publish.figures.drawing.painter import draw
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.names import SIZES


@prediction
def bm_bias(e: Evidence) -> Figure:
    rows = e.of("bm").copy()
    rows["first_order"] = rows["true_gamma"] * (rows["b"] + 1) / (rows["m"] * rows["b"])
    e.exact("sigma2_mean")
    for row in e.near(rows):
        allowance = abs(row["first_order"]) * row["epsilon"]
        e.matches("bias = γ(b+1)/(mb)", row, "bias", row["first_order"], allowance)
        e.equal("the exact bias over γ(b+1)/(mb)", row, (row["bias_exact"] / row["first_order"], 0), 1, row["epsilon"])
    panels = []
    for part in by_process(rows):
        formula = [
            Reference(r"$\gamma(b+1)/(mb)$", one["m"].to_numpy(), one["first_order"].to_numpy())
            for _, one in part.groupby("estimator")
        ]
        panels.append(chart(part, "m", "bias", stems(rows), references=formula))
    return draw(panels)


@prediction
def bm_distribution(e: Evidence) -> Figure:
    rows = e.of("bm").query("gaussian")
    fixed, growing = rows.dropna(subset="batches"), extreme(rows[rows["batches"].isna()], "level")
    e.exact("variance", "mse", "coverage")
    for row in e.near(fixed):
        e.probability("the pivot is t(b−1)", row, row["coverage"], row["level"], row["epsilon"])
    quantiles, names = [], dict(zip(rows["estimator"], stems(rows), strict=True))
    for row in e.near(extreme(extreme(fixed, "n"), "level")):
        df, sigma2, values = row["batches"] - 1, row["true_sigma2"], e.values(row)
        limit = 2 * sigma2**2 / df
        e.matches("variance = 2σ⁴/(b−1)", row, "variance", limit, 3 * row["epsilon"] * limit)
        e.matches("for fixed b the MSE stays at 2σ⁴/(b−1)", row, "mse", limit, 3 * row["epsilon"] * limit)
        for p in (0.05, 0.25, 0.5, 0.75, 0.95):
            share = float(np.mean(values <= sigma2 * chdtri(df, 1 - p) / df))
            e.probability("the share below a χ² quantile", row, share, p, row["epsilon"] * math.sqrt(df))
        grid = np.array([0.002, 0.01, *np.arange(0.05, 1, 0.1), 0.98, 0.99, 0.998])
        points = chdtri(df, 1 - grid) / df, np.quantile(values, grid) / sigma2
        quantiles.append(Series(names[row["estimator"]], row["slot"], *points, joined=False))
    for _, run in growing.groupby(["process", "estimator"]):
        for shorter, longer in zip(each(run[:-1]), each(run[1:]), strict=True):
            e.below("with b and m growing, the MSE falls", longer, gap(longer, shorter, "mse"))
    panels = [chart(part, "n", "mse", stems(rows), log=True) for part in by_process(rows)]
    if quantiles:
        ends = np.array([0, max(series.x.max() for series in quantiles)])
        labels = r"Quantile of $\chi^2_{b-1}/(b-1)$", r"Quantile of $\hat\sigma^2/\sigma^2$"
        panels.insert(
            0,
            Panel(f"$n$ = {rows['n'].max():,}", *labels, quantiles, [Reference("equality", ends, ends)], linear_x=True),
        )
    return draw(panels)


@prediction
def optimal_batch_size(e: Evidence) -> Figure:
    rows = extreme(e.of("bm"), "level").copy()
    sigma4, gamma = rows["true_sigma2"] ** 2, rows["true_gamma"]
    rows["mse_exact"] = gamma**2 / rows["m"] ** 2 + 2 * sigma4 / rows["b"]
    rows["least"] = 3 * (gamma.abs() * sigma4 / rows["n"]) ** (2 / 3)
    rows["star"] = (gamma**2 * rows["n"] / sigma4) ** (1 / 3)
    # A/m² + Bm is least where 2 bias² = variance, which gives the best m that the simulation itself points to.
    rows["best"] = rows["m"] * (2 * rows["bias"] ** 2 / rows["variance"]) ** (1 / 3)
    rows["best_mcse"] = (
        rows["best"] / 3 * np.hypot(2 * rows["bias_mcse"] / rows["bias"], rows["variance_mcse"] / rows["variance"])
    )
    best = rows[rows["batch_size"] == "optimal"]
    for row in e.near(best.query("gaussian"), 0.05):
        e.matches("the least MSE is 3(|γ|σ⁴/n)^⅔", row, "mse", row["least"], 3 * row["epsilon"] * row["least"])
        e.equal("the best batch size is m*", row, got(row, "best"), row["star"], 2 * row["epsilon"] * row["star"])
    for row in each(e.against(best["estimator"].iloc[0]).join(rows["star"]).query("m > 3 * star or 2 * m < star")):
        e.above("far from m*, the MSE over that at m*", row, got(row, "mse_ratio"), 1)
    for part in by_process(best):
        first, last = part.iloc[0], part.iloc[-1]
        if span := math.log(last["n"] / first["n"]):
            for measure, name, slope in (("best", "m*", 1 / 3), ("mse", "the least MSE", -2 / 3)):
                error = math.hypot(*(row[f"{measure}_mcse"] / row[measure] for row in (first, last)))
                measured = math.log(last[measure] / first[measure]) / span, error / span
                e.equal(f"the slope of {name} against n", last, measured, slope, 3 * first["epsilon"] / span)
    panels = []
    for part in by_process(rows):
        at_best = part[part["batch_size"] == "optimal"]
        ridge = [Reference("$m^*$ and its MSE", at_best["star"].to_numpy(), at_best["least"].to_numpy())]
        panels.append(
            chart(part, "m", "mse", part["n"].map("$n$ = {:,}".format), references=ridge, log=True, own_looks=False)
        )
        panels[-1].theory = r"$\gamma^2/m^2 + 2\sigma^4/b$"
    return draw(panels, 4.5 if len(panels) == 1 else None)


@prediction
def half_length(e: Evidence) -> Figure:
    rows = e.of("bm").copy()
    df = rows["b"].round() - 1
    t, chi = stdtrit(df, (1 + rows["level"]) / 2), np.sqrt(2 / df) * poch(df / 2, 0.5)
    rows["unit"] = np.sqrt(rows["true_sigma2"] / rows["n"])
    rows["mean_limit"], rows["sd_limit"] = t * chi, t * np.sqrt(1 - chi**2)
    e.exact("half_length", "half_length_sd", "coverage")
    for row in e.near(rows):
        for measure, name, limit in (
            ("half_length", "√n E[H]/σ", "mean_limit"),
            ("half_length_sd", "√(n Var H)/σ", "sd_limit"),
        ):
            e.equal(
                f"{name} is its limit", row, got(row, measure, 1 / row["unit"]), row[limit], row["epsilon"] * row[limit]
            )
    for row in e.near(rows.query("29.5 < b < 31")):
        shortest = stdtrit(np.inf, (1 + row["level"]) / 2) * row["unit"]
        e.below("E[H] at 30 batches, over that with σ known", row, got(row, "half_length", 1 / shortest), 1.05)
    panels = []
    for part in by_process(extreme(rows, "n")):
        known = [Reference(r"$\sigma$ known", y=stdtrit(np.inf, (1 + part["level"].iloc[0]) / 2))]
        lines, ylabel = stems(part, *SIZES), r"$\sqrt{n}\,\mathrm{E}[H]/\sigma$"
        panels.append(
            chart(part, "batches", "half_length", lines, ylabel=ylabel, factor=1 / part["unit"], references=known)
        )
        panels.append(chart(part, "batches", "coverage", lines, references=nominal(part)))
    return draw(panels)
