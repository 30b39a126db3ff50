"""The difference between two cells' values of a measure. On the same paths it is known far better than either."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sigmalab.harness.compute import mcse
from sigmalab.harness.compute.measures import MEASURES
from sigmalab.harness.store.replications import NoReplicationsError
from sigmalab.harness.summary.samples import Pair, Samples, Where

#: Exact values that differ by less than this share are the same but for rounding.
ROUNDING = 1e-9


class Value(NamedTuple):
    """A cell's value of a measure less its ideal, with its MCSE. That is 0 if the value is exact."""

    where: Where
    gap: float
    error: float
    reps: int


def error_of_difference(one: Any, other: Any, correlation: float = 0.0) -> Any:
    """Return the standard error of the difference of two values that have these errors."""
    return np.sqrt(np.maximum(one**2 + other**2 - 2 * correlation * one * other, 0))


def _may_be_correlated(one: Value, other: Value) -> bool:
    return one.error * other.error > 0 and one.where.process == other.where.process


class Pairing(contextlib.ExitStack):
    """Compares cells by one measure, in a `with` block. The replications are opened when they are first needed."""

    def __init__(self, result: xr.Dataset, measure: str) -> None:
        super().__init__()
        self._result, self._measure = result, MEASURES[measure]
        self._samples: Samples | None = None

    def is_nearer(self, one: Value, other: Value, errors: float, shared_error: float = 0.0) -> bool:
        """Return whether one value is nearer its ideal than another, by so many standard errors of the difference."""
        lead = abs(other.gap) - abs(one.gap)
        if lead > errors * math.hypot(one.error + other.error, shared_error):  # whatever their correlation
            return not math.isclose(abs(one.gap), abs(other.gap), rel_tol=ROUNDING)
        # On opposite sides of the ideal, what brings one value nearer takes the other away.
        correlation = self._correlation(one, other) * (-1 if one.gap * other.gap < 0 else 1)
        # An error that is unknown, as from a single replication, tells nothing apart.
        return bool(lead > errors * np.hypot(error_of_difference(one.error, other.error, correlation), shared_error))

    def is_unpaired(self, one: Value, other: Value) -> bool:
        """Return whether two cells may share their paths, but are taken as independent for want of the replications."""
        return _may_be_correlated(one, other) and self._pair(one.where, other.where.estimator) is None

    def _correlation(self, one: Value, other: Value) -> float:
        pair = self._pair(one.where, other.where.estimator) if _may_be_correlated(one, other) else None
        if pair is None or not pair.share_paths:
            return 0.0
        # A replication that gave no value moves its mean by nothing.
        terms = (self._measure.linear(sample) for sample in (pair.sample, pair.baseline))
        ours, theirs = (np.nan_to_num(each - mcse.mean(each)[0]) for each in terms)
        scale = np.linalg.norm(ours) * np.linalg.norm(theirs)
        # Of joined results, one may have only the first of the other's replications.
        shared = min(one.reps, other.reps) / max(one.reps, other.reps)
        return float(ours @ theirs / scale) * math.sqrt(shared) if scale else 0.0

    def _pair(self, where: Where, other: str) -> Pair | None:
        try:
            self._samples = samples = self._samples or self.enter_context(Samples(self._result))
        except NoReplicationsError:
            return None
        # In joined results, the two may not have been run at the first level.
        levels = [where.level] if self._measure.by_level else self._result["level"].values.tolist()
        return next(filter(None, (samples.pair(where._replace(level=level), other) for level in levels)), None)
