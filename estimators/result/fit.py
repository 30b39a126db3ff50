"""An estimator's answers for a block of replications."""

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from sigmalab.estimators.paths import Array, Paths, Places
from sigmalab.estimators.result.student import Values, hotelling, standard_error, t_interval

#: The ends of the intervals at a level, for intervals other than point ± t × standard error.
Bounds = Callable[[float], tuple[Values, Values]]
#: The critical value of T² for a number of columns and a level, for regions other than Hotelling's.
Critical = Callable[[int, float], Values]
Key = TypeVar("Key", bound=Hashable)


class UndefinedError(ValueError):
    """The method has no answer for input of this size or kind."""


@dataclass(slots=True)
class Fit:
    """An estimator's answers for a block of paths. Most mean what they do in `Estimate`; NaN is no answer.

    A field has a value for each replication, or one for them all. For p > 1 columns, each replication's `point` has p
    values and its `sigma2` is a p × p matrix.
    """

    point: Values = math.nan
    sigma2: Values = math.nan
    df: Values = math.nan
    sample_size: Values = math.nan
    batch_size: Values = math.nan
    batches: Values = math.nan
    order: Values = math.nan
    dropped: Values = 0
    warmup: Array | int = 0
    #: The run length that would be enough, where this one is too short.
    needed: Values = math.nan
    #: Bits of `Flag`.
    flags: Array | int = 0
    #: The standard error, given only where it is not √(sigma2/sample_size).
    error: Values | None = None
    bounds: Bounds | None = None
    notes: tuple[str, ...] = ()
    critical: Critical | None = None
    #: The df of σ̂², where a normal interval has made `df` infinite. Like `notes`, it is kept for one replication only.
    own_df: Values | None = None
    #: All that a sequential procedure read.
    total_sample_size: Values = math.nan

    @classmethod
    def blank(cls, paths: Paths, flags: int) -> "Fit":
        """Return no answer for any of these paths, for the reason that the flags give."""
        matrices = np.full((paths.replications, paths.columns, paths.columns), np.nan)
        return cls(paths.as_in_fit(matrices[:, 0]), paths.as_in_fit(matrices), flags=flags)

    def standard_error(self) -> Values:
        return standard_error(self.sigma2, self.sample_size) if self.error is None else self.error

    def implied_sigma2(self) -> Values:
        """Return the σ̂² that the standard error stands for. It differs from `sigma2` only if `error` is given."""
        if self.error is None:
            return self.sigma2
        return np.where(np.less(self.sigma2, 0), self.sigma2, np.square(self.error) * self.sample_size)

    def interval(self, level: float) -> tuple[Values, Values]:
        """Return the lower and the upper ends of the intervals, for one column."""
        return self.bounds(level) if self.bounds else t_interval(self.point, self.standard_error(), self.df, level)

    def interval_or_nan(self, level: float) -> tuple[Values, Values]:
        try:
            return self.interval(level)
        except UndefinedError:
            return math.nan, math.nan

    def critical_or_nan(self, p: int, level: float) -> Values:
        """Return the critical values of T² that bound the regions for p columns."""
        if self.critical is None:
            return np.array([hotelling(p, df, level) for df in np.ravel(self.df).tolist()])
        try:
            return self.critical(p, level)
        except UndefinedError:
            return math.nan

    @classmethod
    def stack(cls, fits: Sequence["Fit"]) -> "Fit":
        """Join the fits of single replications."""
        return cls.gather([(slice(row, row + 1), fit) for row, fit in enumerate(fits)], len(fits))

    @classmethod
    def by_group(cls, paths: Paths, keys: Iterable[Key], fit: Callable[[Paths, Key], "Fit"]) -> "Fit":
        """Fit together the replications that have the same key, such as a batch size that was chosen for each."""
        return cls.gather([(at, fit(group, key)) for key, at, group in paths.groups(keys)], paths.replications)

    @classmethod
    def gather(cls, parts: Sequence[tuple[Places, "Fit"]], count: int) -> "Fit":
        """Join the fits of the parts of a block of `count` replications, each given with its places."""
        places, fits = zip(*parts, strict=True)
        if len(fits) == 1:
            return fits[0]
        merge = functools.partial(_merged, places, count)
        joined = cls()
        for name in ("point", "sigma2"):
            values = [getattr(fit, name) for fit in fits]
            setattr(joined, name, merge(values, column_axes=np.shape(values[0])[1:]))
        for name in ("df", "sample_size", "batch_size", "batches", "order", "dropped", "needed", "total_sample_size"):
            setattr(joined, name, merge(getattr(fit, name) for fit in fits))
        joined.warmup = merge(fit.warmup for fit in fits).astype(int)
        joined.flags = merge(fit.flags for fit in fits).astype(int)

        def bounds(level: float) -> tuple[Array, Array]:
            lows, highs = zip(*(fit.interval_or_nan(level) for fit in fits), strict=True)
            return merge(lows), merge(highs)

        def critical(p: int, level: float) -> Array:
            return merge(fit.critical_or_nan(p, level) for fit in fits)

        if any(fit.error is not None for fit in fits):
            joined.error = merge(fit.standard_error() for fit in fits)
        if any(fit.bounds for fit in fits):
            joined.bounds = bounds
        if any(fit.critical for fit in fits):
            joined.critical = critical
        return joined


def _merged(places: Sequence[Places], count: int, values: Iterable[Values], column_axes: tuple[int, ...] = ()) -> Array:
    out = np.empty((count, *column_axes))
    for at, value in zip(places, values, strict=True):
        out[at] = value
    return out


def per_replication(values: Values, like: Values) -> Array:
    """Return one number for each replication, shaped so that it multiplies that replication's vector or matrix."""
    values = np.asarray(values)
    return values.reshape(values.shape + (1,) * (np.ndim(like) - values.ndim))
