"""What a prediction works with: a study's result, and ways to state checks on it."""

import dataclasses
import math
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sigmalab.estimators.paths import Array
from sigmalab.harness.claims.verdicts import PROBABILITY_RESOLUTION, RELATIVE_RESOLUTION, Check, Relation
from sigmalab.harness.compute.mcse import Measured
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.provenance.methods import ROLES
from sigmalab.harness.publish.figures.sheet import Sheet
from sigmalab.harness.publish.shares import is_binomial, is_share
from sigmalab.harness.publish.tidy import tidy
from sigmalab.harness.store.replications import load_replications
from sigmalab.harness.store.view import CELL, View
from sigmalab.harness.study.study import Study
from sigmalab.harness.summary.cell_notes import doubts_in
from sigmalab.harness.summary.comparison import compare
from sigmalab.harness.summary.estimated_truth import error_from_truth

#: A cell is near a limit when the next term of the expansion, relative to the limit, is of this order at most.
NEAR = 0.02

Prediction = Callable[["Evidence"], Figure]
PREDICTIONS: dict[str, Prediction] = {}


def prediction(function: Prediction) -> Prediction:
    """Register a function that adds a claim's checks, and returns its figure."""
    PREDICTIONS[function.__name__] = function
    return function


def each_row(rows: pd.DataFrame) -> Iterator[pd.Series]:
    return (row for _, row in rows.iterrows())


def once_for(measure: str, rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows, but only one of each cell's if the measure is the same at every level."""
    return rows if MEASURES[measure].by_level else rows.drop_duplicates(list(CELL))


def measured(row: pd.Series | pd.DataFrame, measure: str, factor: float | pd.Series = 1.0) -> Measured:
    """Return `factor` × a measure, with its MCSE."""
    return factor * row[measure], abs(factor) * row[f"{measure}_mcse"]


def from_theory(value: float) -> Measured:
    """Return a value that is exact, to be checked as a measured one is."""
    return value, 0


def difference(first: pd.Series, second: pd.Series, measure: str) -> Measured:
    """Subtract one cell's measure from another's. They are taken as independent: if not, this overstates the error."""
    return first[measure] - second[measure], math.hypot(first[f"{measure}_mcse"], second[f"{measure}_mcse"])


def at_largest(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    return rows[rows[column] == rows[column].max()]


def at_smallest(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    return rows[rows[column] == rows[column].min()]


def correlation_time(rows: pd.DataFrame) -> pd.Series:
    """Return |γ|/σ². Over a batch size or a run length, it is the leading relative bias there."""
    return (rows["true_gamma"] / rows["true_sigma2"]).abs()


class Evidence:
    """`rows` has a row for each cell that exists, at each level.

    Beside the result's variables it has the records `process_method` and `estimator_method`, the batch size `m`, the
    number of batches `b`, whether the process is `gaussian`, and `next_term`. That is the order of the relative error
    of a limit, which is |γ|/(σ²m) for a limit in m. A prediction about another limit puts its own in that column.
    """

    def __init__(self, study: Study, result: xr.Dataset) -> None:
        self.study, self.result, self.reps = study, result, View(result).reps
        self.checks: list[Check] = []
        self.notes: list[str] = []
        #: Writes the claim's table, if it has one, in a given format.
        self.table: Callable[..., str] | None = None
        sheet = Sheet(result)
        rows = sheet.frame.assign(**{f"{role}_method": sheet.frame[role].map(sheet.methods[role]) for role in ROLES})
        rows["m"] = rows["batch_size_used"]
        rows["b"] = rows["n"] / rows["m"]
        rows["next_term"] = correlation_time(rows) / rows["m"]
        rows["gaussian"] = rows["process"].map(lambda label: study.processes[label].is_gaussian)
        self.rows = rows[rows["reason"] == ""]
        self.doubts = doubts_in(rows["note"])
        self.notes += self.doubts

    def rows_of(self, *names: str) -> pd.DataFrame:
        """Return a copy of the rows of the estimators with these names."""
        rows = self.rows[self.rows["estimator_name"].isin(names)]
        if rows.empty:
            raise ValueError(f"the claim {self.study.name} needs the estimator {' or '.join(names)}.")
        return rows.copy()

    def against(self, baseline: str) -> pd.DataFrame:
        """Return the rows, with their paired comparisons to a baseline."""
        paired = tidy(compare(self.result, baseline))
        return self.rows.join(paired[paired.columns.difference(self.rows.columns)]).query("estimator != baseline")

    def matched(self, name: str, baseline: str) -> pd.DataFrame:
        """Return the rows of one method, each compared with the baseline at the same batch size."""
        sizes = {(row["estimator"], row["n"]): row["m"] for row in each_row(self.rows_of(baseline))}
        rows = self.against(baseline).query("estimator_name == @name")
        same_size = [sizes.get((row["baseline"], row["n"])) == row["m"] for row in each_row(rows)]
        if not any(same_size):
            raise ValueError(f"the claim {self.study.name} needs {name} and {baseline} with the same batches.")
        return rows[same_size]

    def replications(self, row: pd.Series, field: str = "sigma2", estimator: str | None = None) -> Array:
        """Return a field in each replication of a row's cell, or of another estimator on the same paths."""
        place = {axis: row[axis] for axis in CELL} | {"estimator": estimator or row["estimator"]}
        with load_replications(self.result) as replications:
            return np.asarray(replications[field].sel(place))

    def required(self, rows: pd.DataFrame, if_none: str) -> Iterator[pd.Series]:
        """Return the rows, one by one. If there are none the claim cannot be judged in full, for this reason."""
        if rows.empty:
            self.cannot_judge(if_none)
        return each_row(rows)

    def near_limit(self, rows: pd.DataFrame, within: float = NEAR) -> Iterator[pd.Series]:
        """Return the rows to which a limit applies, one by one."""
        near = rows[rows["next_term"] <= within]
        return self.required(near, "no cell has batches long enough for the limit: raise n")

    def cannot_judge(self, why: str) -> None:
        """Add a check that is inconclusive."""
        self.checks.append(Check(why, "", "=", math.nan, math.nan, math.nan))

    def equal(
        self, what: str, row: pd.Series, value: Measured, predicted: float, allowance: float = 0.0, scale: float = 0.0
    ) -> None:
        """Check an equality. Its resolution is a share of `scale`, which by default is the predicted value."""
        resolution = RELATIVE_RESOLUTION * (scale or abs(predicted))
        self.checks.append(Check(what, self._where(row), "=", predicted, *value, allowance, resolution))

    def probability(self, what: str, row: pd.Series, share: float, predicted: float, allowance: float = 0.0) -> None:
        """Check a share of the replications against its predicted probability."""
        self.checks.append(self._check_of_share(what, row, "=", share, predicted, allowance))

    def below(self, what: str, row: pd.Series, value: Measured, bound: float = 0.0) -> None:
        self.checks.append(Check(what, self._where(row), "<", bound, *value))

    def above(self, what: str, row: pd.Series, value: Measured, bound: float = 0.0) -> None:
        self.checks.append(Check(what, self._where(row), ">", bound, *value))

    def matches(self, what: str, row: pd.Series, measure: str, predicted: float, allowance: float = 0.0) -> None:
        """Check a stored measure against a prediction."""
        self.checks.append(self.check_of(what, row, measure, predicted, allowance))

    def check_of(self, what: str, row: pd.Series, measure: str, predicted: float, allowance: float) -> Check:
        """Return the check that a stored measure equals a prediction, on the scale that suits it."""
        if is_binomial(measure) or _is_none_or_all(row, measure):
            check = self._check_of_share(what, row, "=", row[measure], predicted, allowance)
            from_truth = error_from_truth(*measured(row, measure), self.reps)
            errors = {name: math.hypot(getattr(check, name), from_truth) for name in ("mcse", "mcse_if_true")}
            return dataclasses.replace(check, **errors)  # type: ignore[arg-type]
        resolution = RELATIVE_RESOLUTION * (_scale(row, measure, predicted) or abs(predicted))
        return Check(what, self._where(row), "=", predicted, *measured(row, measure), allowance, resolution)

    def lies(self, what: str, row: pd.Series, measure: str, relation: Relation, bound: float) -> None:
        """Check that a stored measure is below or above a bound."""
        if _is_none_or_all(row, measure):
            self.checks.append(self._check_of_share(what, row, relation, row[measure], bound))
        else:
            self.checks.append(Check(what, self._where(row), relation, bound, *measured(row, measure)))

    def matches_exact(self, *measures: str) -> None:
        """Check simulation against the exact finite-sample values, wherever there are some."""
        for measure in measures:
            what = f"{MEASURES[measure].title} is the exact value"
            for row in each_row(once_for(measure, self.rows).dropna(subset=f"{measure}_exact")):
                self.matches(what, row, measure, row[f"{measure}_exact"])

    def _check_of_share(
        self, what: str, row: pd.Series, relation: Relation, share: float, predicted: float, allowance: float = 0.0
    ) -> Check:
        # One replication's worth is added, so that a prediction of 0 or 1 has an error too.
        variance_if_true = max(predicted * (1 - predicted), 0) + 1 / self.reps
        return Check(
            what,
            self._where(row),
            relation,
            predicted,
            share,
            mcse=math.sqrt(share * (1 - share) / self.reps),
            allowance=allowance,
            resolution=PROBABILITY_RESOLUTION,
            mcse_if_true=math.sqrt(variance_if_true / self.reps),
        )

    def _where(self, row: pd.Series) -> str:
        parts = [row["process"]]
        if self.result.sizes["estimator"] > 1:
            parts.append(row["estimator"])
        parts.append(f"n={row['n']}")
        if self.result.sizes["level"] > 1:
            parts.append(f"level={row['level']}")
        return ", ".join(parts)


def _is_none_or_all(row: pd.Series, measure: str) -> bool:
    return is_share(measure) and row[measure] in (0, 1)


def _scale(row: pd.Series, measure: str, predicted: float) -> float:
    """Return the size that a difference in a measure is small or large against."""
    match measure:
        case "bias":
            return row["true_sigma2"]
        case "sigma2_mean":
            return max(row["true_sigma2"], predicted)
        case "relative_bias":
            return 1.0
        case "point_bias":  # the point's own spread, or its bias if that is larger
            return math.sqrt(row["point_mse"])
    return abs(predicted)
