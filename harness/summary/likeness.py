"""Whether a method that two results hold under one label is the same method in both.

Two things can show that it is: the same code, or all of one result's replications being in the other. Fingerprints,
truths and any replications that the two share can show that it is not, and they have the last word.
"""

import contextlib
import enum
import itertools
import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from sigmalab.harness.compute import fingerprints
from sigmalab.harness.compute.agreement import close, same_points, same_records
from sigmalab.harness.compute.records import FIELDS, Records
from sigmalab.harness.old_formats import methods as old_formats
from sigmalab.harness.store.methods import ROLES, StoredMethod, stored_methods
from sigmalab.harness.summary.samples import Samples, Where


class Verdict(enum.Enum):
    SAME = enum.auto()
    DIFFERENT = enum.auto()
    UNKNOWN = enum.auto()


class _Side:
    """One of the two results. Its replications are open until `stack` closes."""

    def __init__(self, result: xr.Dataset, stack: contextlib.ExitStack) -> None:
        self.result = result
        self.reps = int(result.attrs["reps"])
        self.seed = str(result.attrs["seed"])
        self.methods = {role: stored_methods(result, role) for role in ROLES}
        self.samples: Samples | None = None
        with contextlib.suppress(ValueError):  # they were never at hand, or have been replaced since
            self.samples = stack.enter_context(Samples(result))

    def values(self, dim: str) -> list:
        return self.result[dim].values.tolist()

    def records(self, process: str, estimator: str, n: int, levels: list[float], reps: int) -> Records:
        """Return a cell's first replications, with their intervals at these levels, if there are any."""
        assert self.samples
        records = Records.blank(max(len(levels), 1), reps)
        sample = self.samples[Where(process, estimator, n, self.values("level")[0])]
        for name in FIELDS:
            getattr(records, name)[:] = sample.read(name)[:reps]
        for k, level in enumerate(levels):
            sample = self.samples[Where(process, estimator, n, level)]
            records.low[k] = sample.low[:reps]
            records.high[k] = sample.high[:reps]
        return records


class Likeness:
    """Judges the methods of two results, which have all four axes."""

    def __init__(self, first: xr.Dataset, second: xr.Dataset, stack: contextlib.ExitStack) -> None:
        self._first = _Side(first, stack)
        self._second = _Side(second, stack)
        self._sides = self._first, self._second
        self._reps = min(self._first.reps, self._second.reps)
        self._share_paths = self._first.seed == self._second.seed and self._reps > 0
        self._have_replications = all(side.samples for side in self._sides)

    def shared(self, dim: str) -> list:
        """Return the values of an axis that both results have."""
        return sorted(set(self._first.values(dim)) & set(self._second.values(dim)))

    def of_process(self, label: str) -> Verdict:
        one, other = self._methods("process", label)
        if _plainly_differ(one, other) or not self._same_truths(label):
            return Verdict.DIFFERENT
        # A built-in estimator that gives other answers has been given other paths.
        witnesses = [estimator for estimator in self.shared("estimator") if self._is_witness(estimator)]
        if one.is_plugin and any(self._disagree(label, witness) for witness in witnesses):
            return Verdict.DIFFERENT
        if one.is_plugin:
            same_code = _same_code(one, other)
        else:
            same_code = bool(one.fingerprint and other.fingerprint) or old_formats.same_paths(one.entry, other.entry)
        if same_code or (self._one_holds_the_other("n") and self._same_points(label)):
            return Verdict.SAME
        return Verdict.UNKNOWN

    def of_estimator(self, label: str) -> Verdict:
        """Judge an estimator, once the processes that may differ have been given labels of their own."""
        one, other = self._methods("estimator", label)
        if _plainly_differ(one, other) or any(self._disagree(process, label) for process in self.shared("process")):
            return Verdict.DIFFERENT
        if not one.is_plugin:
            return Verdict.SAME if self._same_release(one) else Verdict.DIFFERENT
        if _same_code(one, other) or self._one_holds_the_other("process", "n", "level"):
            return Verdict.SAME
        return Verdict.UNKNOWN

    def _methods(self, role: str, label: str) -> tuple[StoredMethod, StoredMethod]:
        return self._first.methods[role][label], self._second.methods[role][label]

    def _same_release(self, estimator: StoredMethod) -> bool:
        one, other = (
            old_formats.superseded_release(side.result, estimator.name, estimator.options) for side in self._sides
        )
        return one == other

    def _is_witness(self, estimator: str) -> bool:
        one, other = self._methods("estimator", estimator)
        return not one.is_plugin and not _plainly_differ(one, other) and self._same_release(one)

    def _same_truths(self, process: str) -> bool:
        one, other = (
            np.array([side.result[name].sel(process=process).values.flat[0] for name in ("true_mean", "true_sigma2")])
            for side in self._sides
        )
        mean, sigma2 = np.abs(one)
        # A mean of 0 may be off by rounding, so its scale is at least that of the process.
        return bool(close(one, other, np.array([np.fmax(mean, math.sqrt(sigma2)), sigma2])).all())

    def _one_holds_the_other(self, *dims: str) -> bool:
        """Return whether one result has all the other's replications, as far as these axes go."""
        if not (self._share_paths and self._have_replications):
            return False
        return any(
            side.reps == self._reps and all(len(side.values(dim)) == len(self.shared(dim)) for dim in dims)
            for side in self._sides
        )

    def _pairs(self, process: str, estimator: str, other_estimator: str) -> Iterator[tuple[Records, Records]]:
        """Yield, for each n that both results have, the replications of a cell in the first and one in the second."""
        levels = self.shared("level")
        for n in self.shared("n"):
            yield (
                self._first.records(process, estimator, n, levels, self._reps),
                self._second.records(process, other_estimator, n, levels, self._reps),
            )

    def _same_points(self, process: str) -> bool:
        """Return whether some estimator in each result has the very same point estimates, as their means are."""
        for estimators in itertools.product(self._first.values("estimator"), self._second.values("estimator")):
            pairs = self._pairs(process, *estimators)
            if all(np.isfinite(one.point).all() and same_points(one, other).all() for one, other in pairs):
                return True
        return False

    def _disagree(self, process: str, estimator: str) -> bool:
        """Return whether the two results have other answers to the same paths."""
        if not self._share_paths:
            return False
        if self._have_replications:
            return not all(same_records(one, other).all() for one, other in self._pairs(process, estimator, estimator))
        if self._first.reps != self._second.reps:
            return False
        place = {"process": process, "estimator": estimator, "n": self.shared("n"), "level": self.shared("level")}
        one, other = (side.result[["sigma2_mean", "half_length"]].sel(place) for side in self._sides)
        return not all(close(one[name].values, other[name].values, np.abs(one[name].values)).all() for name in one)


def _plainly_differ(one: StoredMethod, other: StoredMethod) -> bool:
    if one.own_label != other.own_label or one.is_plugin != other.is_plugin:
        return True
    return fingerprints.differ(one.fingerprint, other.fingerprint)


def _same_code(one: StoredMethod, other: StoredMethod) -> bool:
    if "definition" in one.entry and "definition" in other.entry:
        return one.entry["definition"] == other.entry["definition"]
    return old_formats.same_code(one.entry, other.entry)
