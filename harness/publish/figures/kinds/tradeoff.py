"""Squared bias, variance and MSE against the batch size, with the asymptotic m*."""

from dataclasses import replace

import numpy as np
import pandas as pd

from sigmalab.harness.publish.figures.drawing.looks import axis_label, in_turn
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.kinds.curves import in_rows
from sigmalab.harness.publish.figures.request import Request, kind
from sigmalab.harness.publish.figures.sheet import Facet, Sheet, empty_panel_text, series_of
from sigmalab.harness.summary.procedures import at_distinct_levels

#: Once the bias is lost in the noise its square can be anything, so the scale ends at this share of the least MSE.
_FLOOR = 0.01
#: Up to this many estimators get panels of their own.
_MOST_APART = 2
_ASYMPTOTIC = "asymptotic $m^*$"
_PARTS = (r"Squared bias of $\hat\sigma^2$", axis_label("variance"), axis_label("mse"))


def _series(rows: pd.DataFrame) -> list[Series]:
    """Return the three curves. They have the same failures, which are counted once, with the MSE."""
    m, bias = rows["at_x"], rows["bias"]
    square_error = 2 * bias.abs() * rows["bias_mcse"]
    return [
        Series("squared bias", in_turn(0), m, bias**2, square_error, rows["bias_exact"] ** 2),
        Series("variance", in_turn(1), m, rows["variance"], rows["variance_mcse"], rows["variance_exact"]),
        series_of(rows, "mse", "MSE", in_turn(2), m),
    ]


def _panel(facet: Facet) -> Panel:
    """Return the panel of one estimator."""
    title, rows, process = facet
    return Panel(
        title,
        axis_label("batch_size"),
        r"Error of $\hat\sigma^2$",
        _series(rows),
        [Reference(_ASYMPTOTIC, x=rows["optimal_batch_size"].iloc[0])],
        log_y=True,
        floor=_FLOOR * np.nan_to_num(rows[["mse", "mse_exact"]].min(axis=None)),
        process=process,
        why_empty=empty_panel_text(rows),
    )


def _together(sheet: Sheet, facet: Facet) -> list[Panel]:
    """Return a panel for each of the three parts, with all the estimators in it."""
    lines = list(sheet.lines(facet.rows, ["estimator"]))
    blank = replace(
        _panel(facet), references=[], shared=sheet.shared(["estimator"]), aliases=sheet.aliases(["estimator"])
    )
    by_estimator = [[replace(each, label=label, slot=slot) for each in _series(part)] for label, slot, part in lines]
    by_part = zip(_PARTS, zip(*by_estimator, strict=True), strict=True)
    bias, variance, mse = (replace(blank, ylabel=ylabel, series=list(series)) for ylabel, series in by_part)
    dotted = {"linestyle": ":", "linewidth": 0.8}
    sizes = [
        Reference(_ASYMPTOTIC, part["optimal_batch_size"].iloc[0], look=dotted, slot=slot) for _, slot, part in lines
    ]
    return [bias, replace(variance, floor=0), replace(mse, references=sizes)]


@kind("tradeoff", "squared bias, variance and MSE against the batch size")
def tradeoff(asked: Request) -> list[Panel]:
    sheet = Sheet(at_distinct_levels(asked.result, "mse"), "batch_size_used")
    sized = sheet.frame.dropna(subset="at_x")
    if sized.empty:
        raise ValueError("the tradeoff figure needs an estimator with a batch size: sweep batches or batch_size.")
    chosen = asked.arrangement
    are_many = sized["estimator"].nunique() > _MOST_APART
    if "estimator" in chosen.lines or (are_many and "estimator" not in chosen.panels):
        return in_rows([_together(sheet, facet) for facet in sheet.facets(["process", "n", "level"], sized)])
    return [_panel(facet) for facet in sheet.facets(["process", "estimator", "n", "level"], sized)]
