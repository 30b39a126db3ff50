"""Figures of single replications: the law of the σ² estimate, and the intervals themselves."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.special import chdtr

from sigmalab.harness.compute.measures import Sample, covers
from sigmalab.harness.publish.figures.drawing.canvas import Canvas, say_empty
from sigmalab.harness.publish.figures.drawing.legend import Explanations, Handle
from sigmalab.harness.publish.figures.drawing.looks import aliases, colour_of
from sigmalab.harness.publish.figures.drawing.page import Keywords, Page
from sigmalab.harness.publish.figures.request import Request, kind
from sigmalab.harness.publish.figures.sheet import Sheet, empty_panel_text, require_replications
from sigmalab.harness.publish.tidy import failure_count
from sigmalab.harness.store.view import AXES
from sigmalab.harness.summary.procedures import at_distinct_levels
from sigmalab.harness.summary.samples import Samples

#: With more cells than this, only those of the largest n are drawn.
_MOST_CELLS = 12
_BINS = 40
#: A histogram runs between these quantiles, and the χ² curve from and to so many standard deviations from its mean.
_HISTOGRAM_RANGE = (0.001, 0.99)
_CURVE_RANGE = (-3.5, 4)
_CURVE_POINTS = 200
#: A zip plot draws at most this many intervals, at even ranks.
ZIP_LINES = 400
_CHI_SQUARE: Keywords = {"color": "0.15", "linewidth": 0.9}
_TRUE_SIGMA2: Keywords = {"color": "0.55", "linewidth": 1.6}
_TRUE_VALUE: Keywords = {"color": "0.35", "linewidth": 1.2}
_NOMINAL: Keywords = {"color": "0.15", "linewidth": 0.9, "linestyle": (0, (4, 2))}
_HIT, _MISS = "#9ECAE1", "#B34700"


def _by_cell(
    result: xr.Dataset,
    page: Page,
    measure: str,
    paint: Callable[[Axes, pd.Series, Sample], bool],
) -> tuple[Canvas, list[str]]:
    """Paint a panel for each cell, and return the canvas and the titles, which count the failures in `measure`.

    `paint` gets a cell's axes, row and replications, and says whether it had anything to draw.
    """
    require_replications(result)
    sheet = Sheet(result)
    frame = sheet.frame
    if len(frame) > _MOST_CELLS:
        frame = frame[frame["n"] == frame["n"].max()]
    facets = list(sheet.facets(AXES, frame))
    canvas, titles = Canvas(len(facets), page, processes=[facet.process for facet in facets]), []
    with Samples(result) as samples:
        for ax, (title, rows, _) in zip(canvas.axes, facets, strict=True):
            row = rows.iloc[0].copy()
            own = page.look_of(aliases(sheet.view.method("estimator", sheet.stored.loc[rows.index[0], "estimator"])))
            row["colour"] = own.get("color", colour_of(row["slot"]))
            sample, failures = samples.at(*sheet.stored.loc[rows.index[0]]), failure_count(row, measure)
            titles.append(f"{title}\n† {failures:,} of {row['reps']:,} failed" if failures else title)
            if not (sample and paint(ax, row, sample)):
                say_empty(ax, "no result" if failures else empty_panel_text(rows))
    return canvas, titles


def _histogram(ax: Axes, row: pd.Series, sample: Sample) -> bool:
    answered = np.isfinite(sample.sigma2)
    if not answered.any():
        return False
    estimates, df, truth = sample.sigma2[answered], np.median(sample.read("df")[answered]), row["true_sigma2"]
    edges = np.histogram_bin_edges(np.quantile(estimates, _HISTOGRAM_RANGE), _BINS)
    counts, _ = np.histogram(estimates, edges)
    # The tails that are left out still count in the total, so that the density is comparable with theory.
    ax.stairs(counts / (estimates.size * np.diff(edges)), edges, fill=True, color=row["colour"], alpha=0.55)
    if 0 < truth < np.inf and np.isfinite(df) and not sample.vector:
        low, high = truth * (1 + np.sqrt(2 / df) * np.array(_CURVE_RANGE))
        grid = np.linspace(max(low, 0), high, _CURVE_POINTS + 1)
        density = np.diff(chdtr(df, grid * df / truth)) / np.diff(grid)
        ax.plot((grid[1:] + grid[:-1]) / 2, density, **_CHI_SQUARE)
    if np.isfinite(truth):
        ax.axvline(truth, zorder=1, **_TRUE_SIGMA2)
    ax.locator_params(nbins=4)
    return True


@kind("distribution", "a histogram of the estimates of σ²")
def distribution(asked: Request) -> Figure:
    canvas, titles = _by_cell(at_distinct_levels(asked.result, "mse"), asked.page, "mse", _histogram)
    canvas.label(titles, r"$\hat\sigma^2$", "Density")
    key: dict[str, Handle] = {
        "simulated": Patch(color="0.7"),
        r"$\sigma^2\chi^2_d/d$ at the estimator's df": Line2D([], [], **_CHI_SQUARE),
        r"true $\sigma^2$": Line2D([], [], **_TRUE_SIGMA2),
    }
    return canvas.finish(Explanations(key=key, caption={"subject": "Histograms of the estimates of σ²."}))


def _intervals(ax: Axes, row: pd.Series, sample: Sample) -> bool:
    low, high, truth = sample.low, sample.high, row["true_value"]
    if np.isnan(low + truth).all():
        return False
    with np.errstate(invalid="ignore", divide="ignore"):
        distance = np.abs(low + high - 2 * truth) / (high - low)
    covered = covers(low, high, truth)
    order = np.lexsort((distance, ~covered))  # a failure has no line, and leaves a gap at the top
    ranks = np.unique(np.linspace(0, order.size - 1, ZIP_LINES).round().astype(int))
    shown, centiles = order[ranks], 100 * (ranks + 0.5) / order.size
    ax.hlines(centiles, low[shown], high[shown], np.where(covered[shown], _HIT, _MISS).tolist(), linewidth=0.45)
    ax.axvline(truth, **_TRUE_VALUE)
    ax.axhline(100 * row["level"], **_NOMINAL)
    ax.set_ylim(0, 100)
    ax.locator_params(nbins=5)
    return True


@kind("zip", "the intervals themselves, with the misses on top")
def zip_plot(asked: Request) -> Figure:
    """Rank the intervals by how far the truth lies from their middle, in half-lengths, so the misses are on top."""
    canvas, titles = _by_cell(asked.result, asked.page, "coverage", _intervals)
    canvas.label(titles, "Interval", "Centile")
    key: dict[str, Handle] = {
        "covers": Patch(color=_HIT),
        "misses": Patch(color=_MISS),
        "truth": Line2D([], [], **_TRUE_VALUE),
        "nominal": Line2D([], [], **_NOMINAL),
    }
    return canvas.finish(Explanations(key=key, caption={"subject": "The intervals, ranked with the misses on top."}))
