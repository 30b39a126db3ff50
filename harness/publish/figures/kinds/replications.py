"""Figures of single replications: the law of the σ² estimate, and the intervals themselves."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from scipy.special import chdtr

from sigmalab.harness.compute.measures import Sample, covers
from sigmalab.harness.publish.figures.drawing.canvas import MOST_PANELS, Canvas, Width, no_result
from sigmalab.harness.publish.figures.drawing.looks import look
from sigmalab.harness.publish.figures.kinds.measures import Sheet
from sigmalab.harness.publish.tidy import missing
from sigmalab.harness.store.replications import AXES
from sigmalab.harness.store.results import CELL
from sigmalab.harness.summary.samples import Samples

_THEORY: dict[str, Any] = {"color": "0.15", "linewidth": 0.9}
_TRUTH: dict[str, Any] = {"color": "0.55", "linewidth": 1.6}
ZIP_LINES = 400


def _cells(
    result: xr.Dataset, by: tuple[str, ...], width: Width, labels: tuple[str, str], measure: str
) -> tuple[Canvas, Iterator[tuple[Axes, Any, Sample]]]:
    """A panel for each cell (if there are many, at the largest n only), and each one's axes, row and replications."""
    if not result.attrs["reps"]:
        raise ValueError("this figure needs replications, and the study has reps=0.")
    sheet = Sheet(result if "level" in by else result.isel(level=[0]))
    frame = sheet.frame
    panels = list(sheet.facets(by, frame if len(frame) <= MOST_PANELS // 4 else frame[frame["n"] == frame["n"].max()]))
    canvas = Canvas(len(panels), width)
    canvas.label([title for title, _ in panels], [labels[0]] * len(panels), [labels[1]] * len(panels))

    def each() -> Iterator[tuple[Axes, Any, Sample]]:
        with Samples(result) as samples:
            for ax, (_, rows) in zip(canvas.axes, panels, strict=True):
                row = rows.iloc[0]
                if count := missing(row, measure):
                    words = f"† {count:,} of {row['reps']:,} failed"
                    ax.text(0.98, 0.98, words, transform=ax.transAxes, ha="right", va="top", backgroundcolor="white")
                if sample := samples.at(*row[list(AXES)]):
                    yield ax, row, sample
                else:
                    no_result(ax)

    return canvas, each()


def distribution(result: xr.Dataset, width: Width) -> Figure:
    canvas, cells = _cells(result, CELL, width, (r"$\hat\sigma^2$", "Density"), "mse")
    for ax, row, cell in cells:
        sigma2, truth = cell.sigma2, row["true_sigma2"]
        df, sigma2 = cell.read("df")[np.isfinite(sigma2)], sigma2[np.isfinite(sigma2)]
        if not sigma2.size:
            no_result(ax)
            continue
        df = np.median(df)
        low, high = np.quantile(sigma2, [0.001, 0.99])
        edges = np.histogram_bin_edges([low, high], 40)
        # The tails that are left out still count in the total, so that the density is comparable with theory.
        density = np.histogram(sigma2, edges)[0] / (sigma2.size * np.diff(edges))
        ax.stairs(density, edges, fill=True, color=look(row["slot"])["color"], alpha=0.55)
        if truth > 0 and np.isfinite(df) and not cell.vector:
            grid = np.linspace(max(1 - 3.5 * np.sqrt(2 / df), 0), 1 + 4 * np.sqrt(2 / df), 201) * truth
            ax.plot((grid[1:] + grid[:-1]) / 2, np.diff(chdtr(df, grid * df / truth)) / np.diff(grid), **_THEORY)
        if np.isfinite(truth):
            ax.axvline(truth, zorder=1, **_TRUTH)
        ax.locator_params(nbins=4)
    legend = {r"$\sigma^2\chi^2_d/d$ at the estimator's df": Line2D([], [], **_THEORY)}
    truth_line = Line2D([], [], **_TRUTH)
    return canvas.finish({"simulated": Patch(color="0.7"), **legend, r"true $\sigma^2$": truth_line})


def zip_plot(result: xr.Dataset, width: Width) -> Figure:
    """Intervals ranked by how far the truth lies from their middle, in half-lengths, so that the misses are on top."""
    canvas, cells = _cells(result, (*CELL, "level"), width, ("Interval", "Centile"), "coverage")
    hit, miss = "#9ECAE1", "#B34700"
    for ax, row, cell in cells:
        low, high, truth = cell.low, cell.high, row["true_value"]
        if np.isnan(low + truth).all():
            no_result(ax)
            continue
        with np.errstate(invalid="ignore", divide="ignore"):
            distance = np.abs(low + high - 2 * truth) / (high - low)
        covered = covers(low, high, truth)
        order = np.lexsort((distance, ~covered))  # a failure has no line, and leaves a gap at the top
        ranks = np.unique(np.linspace(0, order.size - 1, ZIP_LINES).round().astype(int))
        shown, colours = order[ranks], np.where(covered[order[ranks]], hit, miss).tolist()
        ax.hlines(100 * (ranks + 0.5) / order.size, low[shown], high[shown], colours, linewidth=0.45)
        ax.axvline(truth, **_TRUTH | {"color": "0.35", "linewidth": 1.2})
        ax.axhline(100 * row["level"], linestyle=(0, (4, 2)), **_THEORY)
        ax.set_ylim(0, 100)
        ax.locator_params(nbins=5)
    legend = {
        "covers": Patch(color=hit),
        "misses": Patch(color=miss),
        "truth": Line2D([], [], color="0.35", linewidth=1.2),
    }
    return canvas.finish(legend | {"nominal": Line2D([], [], color="0.15", linestyle=(0, (4, 2)))})
