"""Squared bias, variance and MSE against the batch size, with the asymptotic m*."""

import numpy as np
import pandas as pd

from sigmalab.harness.publish.figures.drawing.looks import axis_label, in_turn
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.request import Request, kind
from sigmalab.harness.publish.figures.sheet import Sheet, empty_panel_text, series_of
from sigmalab.harness.summary.procedures import at_distinct_levels

#: Once the bias is lost in the noise its square can be anything, so the scale ends at this share of the least MSE.
_FLOOR = 0.01


def _series(rows: pd.DataFrame) -> list[Series]:
    """Return the three curves. They have the same failures, which are counted once, with the MSE."""
    m, bias = rows["at_x"], rows["bias"]
    square_error = 2 * bias.abs() * rows["bias_mcse"]
    return [
        Series("squared bias", in_turn(0), m, bias**2, square_error, rows["bias_exact"] ** 2),
        Series("variance", in_turn(1), m, rows["variance"], rows["variance_mcse"], rows["variance_exact"]),
        series_of(rows, "mse", "MSE", in_turn(2), m),
    ]


@kind("tradeoff", "squared bias, variance and MSE against the batch size")
def tradeoff(asked: Request) -> list[Panel]:
    sheet = Sheet(at_distinct_levels(asked.result, "mse"), "batch_size_used")
    sized = sheet.frame.dropna(subset="at_x")
    if sized.empty:
        raise ValueError("the tradeoff figure needs an estimator with a batch size: sweep batches or batch_size.")
    return [
        Panel(
            title,
            axis_label("batch_size"),
            r"Error of $\hat\sigma^2$",
            _series(rows),
            [Reference("asymptotic $m^*$", x=rows["optimal_batch_size"].iloc[0])],
            log_y=True,
            floor=_FLOOR * np.nan_to_num(rows[["mse", "mse_exact"]].min(axis=None)),
            process=process,
            why_empty=empty_panel_text(rows),
        )
        for title, rows, process in sheet.facets(["process", "estimator", "n", "level"], sized)
    ]
