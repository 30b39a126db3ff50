"""What a prediction works with: a study's result, and ways to state checks on it."""

import math
from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sigmalab.estimators.paths import Array
from sigmalab.harness.claims.verdicts import Check
from sigmalab.harness.compute.mcse import Measured
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.publish.figures.kinds.measures import Sheet
from sigmalab.harness.publish.tables.cells import is_binomial
from sigmalab.harness.publish.tidy import tidy
from sigmalab.harness.store.replications import load_replications
from sigmalab.harness.store.results import CELL
from sigmalab.harness.study.study import Study
from sigmalab.harness.summary.comparison import compare

#: A cell is near a limit in m when the leading relative bias, |γ|/(σ²m), is at most this.
NEAR = 0.02
PROBABILITY_RESOLUTION, RELATIVE_RESOLUTION = 0.03, 0.2

Row = Any
PREDICTIONS: dict[str, Callable[["Evidence"], Figure]] = {}


def prediction(function: Callable[["Evidence"], Figure]) -> Callable[["Evidence"], Figure]:
    """Register a function that adds a claim's checks, and returns its figure."""
    PREDICTIONS[function.__name__] = function
    return function


def each(rows: pd.DataFrame) -> Iterator[Row]:
    return (row for _, row in rows.iterrows())


def got(row: Row, measure: str, factor: float = 1.0) -> Measured:
    return factor * row[measure], abs(factor) * row[f"{measure}_mcse"]


def gap(first: Row, second: Row, measure: str) -> Measured:
    """A difference between two cells, taken as independent. Where they share paths this overstates its error."""
    return first[measure] - second[measure], math.hypot(first[f"{measure}_mcse"], second[f"{measure}_mcse"])


def extreme(rows: pd.DataFrame, column: str, end: Literal["min", "max"] = "max") -> pd.DataFrame:
    return rows[rows[column] == rows[column].agg(end)]


class Evidence:
    def __init__(self, study: Study, result: xr.Dataset) -> None:
        self.study, self.result, self.reps = study, result, int(result.attrs["reps"])
        self.checks: list[Check] = []
        self.notes: list[str] = []
        #: Writes the claim's table, if it has one, in a given format.
        self.table: Callable[..., str] | None = None
        rows = Sheet(result).frame
        rows["m"] = rows["batch_size_used"]
        rows["b"] = rows["n"] / rows["m"]
        rows["epsilon"] = (rows["true_gamma"] / rows["true_sigma2"]).abs() / rows["m"]
        rows["gaussian"] = rows["process"].map(lambda label: study.processes[label].is_gaussian)
        #: A row for each cell that exists, at each level.
        self.rows = rows[rows["reason"] == ""]

    def of(self, *names: str) -> pd.DataFrame:
        """The rows of the estimators with these names."""
        rows = self.rows[self.rows["estimator_name"].isin(names)]
        if rows.empty:
            raise ValueError(f"the claim {self.study.name} needs the estimator {' or '.join(names)}.")
        return rows

    def against(self, baseline: str) -> pd.DataFrame:
        """The rows, with their paired comparisons to a baseline."""
        paired = tidy(compare(self.result, baseline))
        return self.rows.join(paired[paired.columns.difference(self.rows.columns)]).query("estimator != baseline")

    def matched(self, name: str, baseline: str) -> pd.DataFrame:
        """The rows of one method, each compared with the baseline at the same batch size."""
        self.of(baseline)
        sizes = {(row["estimator"], row["n"]): row["m"] for row in each(self.rows)}
        rows = self.against(baseline).query("estimator_name == @name")
        rows = rows[[sizes.get((row["baseline"], row["n"])) == row["m"] for row in each(rows)] or slice(0)]
        if rows.empty:
            raise ValueError(f"the claim {self.study.name} needs {name} and {baseline} with the same batches.")
        return rows

    def values(self, row: Row, field: str = "sigma2", estimator: str | None = None) -> Array:
        """A field in each replication of a row's cell, or of another estimator on the same paths."""
        place = {dim: row[dim] for dim in CELL} | {"estimator": estimator or row["estimator"]}
        with load_replications(self.result) as replications:
            return np.asarray(replications[field].sel(place))

    def where(self, row: Row) -> str:
        parts = [str(row[dim]) for dim in CELL[:2] if self.result.sizes[dim] > 1 or dim == "process"]
        parts.append(f"n={row['n']}")
        if self.result.sizes["level"] > 1:
            parts.append(f"level={row['level']}")
        return ", ".join(parts)

    def equal(
        self, what: str, row: Row, measured: Measured, predicted: float, allowance: float = 0.0, scale: float = 0.0
    ) -> None:
        """`scale` is what the resolution is a share of, where the predicted value is not."""
        resolution = RELATIVE_RESOLUTION * (scale or abs(predicted))
        self.checks.append(Check(what, self.where(row), "=", predicted, *measured, allowance, resolution))

    def probability(self, what: str, row: Row, measured: float, predicted: float, allowance: float = 0.0) -> None:
        # The error is that under the prediction: a count of all hits has none of its own.
        mcse = math.sqrt((predicted * (1 - predicted) + 1 / self.reps) / self.reps) if self.reps else math.nan
        self.checks.append(
            Check(what, self.where(row), "=", predicted, measured, mcse, allowance, PROBABILITY_RESOLUTION)
        )

    def below(self, what: str, row: Row, measured: Measured, bound: float = 0.0) -> None:
        self.checks.append(Check(what, self.where(row), "<", bound, *measured))

    def above(self, what: str, row: Row, measured: Measured, bound: float = 0.0) -> None:
        self.checks.append(Check(what, self.where(row), ">", bound, *measured))

    def matches(self, what: str, row: Row, measure: str, predicted: float, allowance: float = 0.0) -> None:
        """A stored measure against a prediction, on the scale that suits it."""
        if is_binomial(measure):
            self.probability(what, row, row[measure], predicted, allowance)
            return
        scale = {"bias": row["true_sigma2"], "sigma2_mean": max(row["true_sigma2"], predicted)}.get(measure, 0.0)
        if measure == "relative_bias":
            scale = 1.0
        if measure == "point_bias":  # against the point's own spread, or the bias if that is larger
            scale = math.sqrt(row["point_mse"])
        self.equal(what, row, got(row, measure), predicted, allowance, scale)

    def exact(self, *measures: str, rows: pd.DataFrame | None = None) -> None:
        """Simulation against the exact finite-sample values, wherever there are some."""
        rows = self.rows if rows is None else rows
        for measure in measures:
            cells = rows if MEASURES[measure].by_level else rows.drop_duplicates(list(CELL))
            what = f"{MEASURES[measure].title} is the exact value"
            for row in each(cells.dropna(subset=f"{measure}_exact")):
                self.matches(what, row, measure, row[f"{measure}_exact"])

    def some(self, rows: pd.DataFrame, lack: str) -> Iterator[Row]:
        """The rows. If there are none the claim cannot be judged in full, and `lack` says why."""
        if rows.empty:
            self.checks.append(Check(lack, "", "=", math.nan, math.nan, math.nan))
        return each(rows)

    def near(self, rows: pd.DataFrame, limit: float = NEAR) -> Iterator[Row]:
        """The rows whose batches are long enough for a limit in m to apply."""
        return self.some(rows[rows["epsilon"] <= limit], "no cell has batches long enough for the limit: raise n")
