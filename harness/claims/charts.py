"""Panels for the claims, from rows of a result."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sigmalab.harness.publish.figures.looks import axis_label, in_turn, pretty, without
from sigmalab.harness.publish.figures.panels import Panel, Reference, Series

SIZES = ("batches", "batch_size")


def stems(rows: pd.DataFrame, *options: str) -> pd.Series:
    """The estimators' labels as a figure shows them, without some options."""
    return rows["estimator"].map(lambda label: pretty(without(label, *options)))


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
            *part.to_numpy(float).T,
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
    return [Reference("nominal", y=rows["level"].iloc[0])]


def by_process(rows: pd.DataFrame) -> list[pd.DataFrame]:
    """Each process's rows, at the highest level."""
    return [part for _, part in rows[rows["level"] == rows["level"].max()].groupby("process", sort=False)]
