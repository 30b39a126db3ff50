"""Panels for the claims, from rows of a result."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sigmalab.harness.compute.measures import COMPARISONS, MEASURES
from sigmalab.harness.publish.figures.drawing.looks import axis_label, in_turn, pretty
from sigmalab.harness.publish.figures.drawing.panel import Panel, Reference, Series
from sigmalab.harness.publish.figures.kinds import measures as sweeps
from sigmalab.harness.publish.names import tell_apart, without
from sigmalab.harness.publish.typeset import for_figure


def stems(rows: pd.DataFrame, *options: str) -> pd.Series:
    """The estimators' labels as a figure shows them, without some options."""
    labels = rows["estimator"].map(lambda label: without(label, *options))
    return labels.map(tell_apart(labels.unique(), "estimator").of).map(for_figure)


def chart(
    rows: pd.DataFrame,
    x: str,
    measure: str,
    lines: pd.Series,
    *,
    title: str | None = None,
    ylabel: str | None = None,
    factor: Any = 1.0,
    references: Sequence[Reference] = (),
    log: bool = False,
    own_looks: bool = True,
) -> Panel:
    """`factor` × `measure` against the column x, with a series for each label in `lines`.

    Without `own_looks`, the series are not estimators, and take their looks in turn.
    """
    columns = [rows.get(measure + suffix, np.nan) * factor for suffix in ("", "_mcse", "_exact")]
    table = pd.DataFrame({"x": pd.to_numeric(rows[x]), "y": columns[0], "error": abs(columns[1]), "exact": columns[2]})
    order = list(dict.fromkeys(lines))
    series = [
        Series(
            str(label),
            rows["slot"][part.index[0]] if own_looks else in_turn(order.index(label)),
            part["x"],
            part["y"],
            part["error"],
            part["exact"],
            marks=sweeps.marks_of(rows.loc[part.index], measure) if measure in MEASURES | COMPARISONS else "",
        )
        for label, part in table.loc[rows.index].groupby(lines, sort=False)
    ]
    heading = pretty(rows["process"].iloc[0]) if title is None else title
    xlabel = axis_label({"m": "batch_size", "b": "batches"}.get(x, x))
    return Panel(heading, xlabel, ylabel or axis_label(measure), series, list(references), log_y=log)


def curve(label: str, x: Any, function: Callable[[Any], Any]) -> Reference:
    grid = np.geomspace(np.min(x), np.max(x), 100)
    return Reference(label, grid, function(grid))


def nominal(rows: pd.DataFrame) -> list[Reference]:
    return [sweeps.nominal(rows[rows["level"] == rows["level"].iloc[0]])]


def by_process(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Each process's rows, at the highest level."""
    return [part for _, part in rows[rows["level"] == rows["level"].max()].groupby("process", sort=False)]
