"""What estimators return: a `Fit` for a block of paths, and an `Estimate` for one."""

import enum
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import InitVar, dataclass, field, replace
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sigmalab.conf.parameters import checked_level
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.region import Region

#: A number for each path of a block, or one for them all.
Values = Array | float
#: The ends of the intervals at a level, for intervals other than point ± t × standard error.
Bounds = Callable[[float], tuple[Values, Values]]


class UndefinedError(ValueError):
    """The method has no answer for input of this size or kind."""


class Flag(enum.IntEnum):
    """Bits that record what happened in a replication. They are stored in results: never renumber them."""

    ERROR = 1
    BUDGET = 2
    TOO_SHORT = 4
    LARGE_CUT = 8
    CUT_AT_BOUND = 16
    FEW_CYCLES = 32
    NOT_BINARY = 64
    SHORT_AFTER_CUT = 128
    REPLACED = 256
    NO_PLATEAU = 512
    DISAGREE = 1024
    INDEFINITE = 2048


NOTES = {
    Flag.ERROR: "an error was raised",
    Flag.BUDGET: "the budget ran out first, so the target precision was not met",
    Flag.TOO_SHORT: "the run is too short for its correlation or skewness, so the interval may cover less than stated",
    Flag.LARGE_CUT: "less than ten times the warm-up cut remains",
    Flag.CUT_AT_BOUND: "MSER reached its bound, half the run: the transient may be longer",
    Flag.FEW_CYCLES: "fewer than two cycles are complete, so there is no interval",
    Flag.NOT_BINARY: "a proportion needs values that are all 0 or 1",
    Flag.SHORT_AFTER_CUT: "too few values remain after the warm-up cut",
    Flag.REPLACED: "a negative estimate of σ² was replaced",
    Flag.NO_PLATEAU: "no block size is long enough, so there is no interval",
    Flag.DISAGREE: "the chains disagree by more than chance, so the error rests on the spread of their means",
    Flag.INDEFINITE: "the estimate of Σ is not positive definite, so there is no region",
}
NEGATIVE = "the estimate of σ² is negative, so there is no interval"


@functools.lru_cache(maxsize=256)
def _t_quantile(df: float, level: float) -> Any:
    return -stdtrit(df, (1 - level) / 2)


def critical_value(df: Any, level: float) -> Any:
    """The two-sided t quantile (z at infinite df), computed once for each distinct df."""
    if isinstance(df, int | float):
        return _t_quantile(df, level)
    distinct, index = np.unique(df, return_inverse=True)
    return -stdtrit(distinct, (1 - level) / 2)[index].reshape(np.shape(df))


def standard_error(sigma2: Any, sample_size: Any) -> Any:
    """√(σ²/n); NaN where the estimate of σ² is negative."""
    if type(sigma2) is float and type(sample_size) is float and sigma2 >= 0 and sample_size > 0:
        return math.sqrt(sigma2 / sample_size)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.sqrt(np.divide(sigma2, sample_size))


def t_interval(point: Any, error: Any, df: Any, level: float) -> tuple[Any, Any]:
    half = critical_value(df, level) * error
    return point - half, point + half


@dataclass(slots=True)
class Fit:
    """An estimator's answers for a block of paths. Most mean what they do in `Estimate`; NaN is no answer."""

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

    def standard_error(self) -> Values:
        return standard_error(self.sigma2, self.sample_size) if self.error is None else self.error

    def interval(self, level: float) -> tuple[Values, Values]:
        return self.bounds(level) if self.bounds else t_interval(self.point, self.standard_error(), self.df, level)

    def interval_or_nan(self, level: float) -> tuple[Values, Values]:
        try:
            return self.interval(level)
        except UndefinedError:
            return math.nan, math.nan

    @classmethod
    def stack(cls, fits: Sequence["Fit"]) -> "Fit":
        """Join the fits of single paths."""
        if len(fits) == 1:
            return fits[0]

        def column(values: Any) -> Array:
            return np.array([np.asarray(value).item() for value in values])

        def bounds(level: float) -> tuple[Array, Array]:
            lows, highs = zip(*(fit.interval_or_nan(level) for fit in fits), strict=True)
            return column(lows), column(highs)

        names = [name for name in cls.__slots__ if name not in ("error", "bounds", "notes")]
        joined = cls(**{name: column(getattr(fit, name) for fit in fits) for name in names})  # type: ignore[arg-type]
        if any(fit.error is not None for fit in fits):
            joined.error = column(fit.standard_error() for fit in fits)
        return replace(joined, bounds=bounds) if any(fit.bounds for fit in fits) else joined


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A point estimate with its precision, and what was really used to get it.

    After `dataclasses.replace(e, sigma2=...)`, or a new point, df or sample size, the error and the interval follow.

    Parameters
    ----------
    point
        The estimate of the mean, or of a quantile.
    sigma2, df
        The estimate of σ², and its degrees of freedom.
    sample_size
        How many observations the point rests on.
    standard_error
        √(sigma2/sample_size) unless given.
    effective_sample_size
        The size of the iid sample that would be as precise. It is above n under negative correlation.
    batch_size, batches
        The batch size or bandwidth, and the number of batches, runs or cycles.
    order
        The order of a fitted autoregression, or the last lag of an initial sequence.
    dropped, warmup
        How many observations were left out of σ², and how many were cut from the start.
    notes
        What the reader of the interval should know.
    bounds
        A function of the level that gives (low, high), for an interval other than point ± t × standard_error.
    flags
        The notes that a study counts, as bits.

    Examples
    --------
    >>> e = Estimate(point=10, sigma2=400, df=19, sample_size=100)
    >>> e.standard_error, round(e.half_length(0.95), 3)
    (2.0, 4.186)
    """

    point: float
    sigma2: float
    df: float
    sample_size: int | None = None
    standard_error: float = math.nan
    effective_sample_size: float = math.nan
    batch_size: float | None = None
    batches: int | None = None
    order: int | None = None
    dropped: int = 0
    warmup: int = 0
    notes: tuple[str, ...] = ()
    bounds: Bounds | None = field(default=None, repr=False, compare=False)
    flags: int = field(default=0, repr=False, compare=False)
    #: The fields of the estimate that this one was made from: `dataclasses.replace` hands them on.
    _before: InitVar[SimpleNamespace | None] = None

    def __post_init__(self, _before: SimpleNamespace | None) -> None:
        if _before:
            self._follow(_before)
        if math.isnan(self.standard_error) and self.sample_size:
            self._set(standard_error=float(standard_error(self.sigma2, self.sample_size)))
        self._set(_before=SimpleNamespace(**vars(self)))

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _follow(self, old: SimpleNamespace) -> None:
        """Bring what was derived, and has not itself been replaced, into line with what has."""
        resized = self.sigma2 is not old.sigma2 or self.sample_size != old.sample_size
        if resized and self.standard_error is old.standard_error:
            sizes = self.sample_size / old.sample_size if self.sample_size and old.sample_size else 1
            if old.sigma2 > 0:
                self._set(standard_error=float(old.standard_error * standard_error(self.sigma2 / old.sigma2, sizes)))
            elif not math.isnan(self.sigma2):
                self._set(standard_error=float(standard_error(self.sigma2, self.sample_size or math.nan)))
        stretch = self.standard_error / old.standard_error if old.standard_error > 0 else 1.0
        if self.effective_sample_size is old.effective_sample_size:
            self._set(effective_sample_size=old.effective_sample_size / stretch**2 if stretch else math.nan)
        moved = stretch != 1 or self.point is not old.point or self.df is not old.df
        if self.bounds and self.bounds is old.bounds and moved:
            self._set(bounds=functools.partial(_moved, old, self.point, stretch, self.df))
        if self.notes is old.notes and self.sigma2 >= 0:
            self._set(notes=tuple(note for note in self.notes if note != NEGATIVE))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval (low, high). Both are NaN when there is none; `notes` says why."""
        level = checked_level(level)
        low, high = self.bounds(level) if self.bounds else t_interval(self.point, self.standard_error, self.df, level)
        return float(low), float(high)

    def half_length(self, level: float = 0.95) -> float:
        """Half the length of the confidence interval."""
        low, high = self.interval(level)
        return (high - low) / 2

    def region(self, level: float = 0.95) -> Region:
        """The confidence region. For one column it is the interval."""
        low, high = self.interval(level)
        return Region(np.atleast_1d((low + high) / 2), np.atleast_2d(((high - low) / 2) ** 2), 1.0)


def _moved(old: SimpleNamespace, point: float, stretch: float, df: float, level: float) -> tuple[Values, Values]:
    """An estimate's own bounds, about another point and stretched for another error and df."""
    if df > 0 and old.df > 0:
        stretch *= critical_value(df, level) / critical_value(old.df, level)
    low, high = old.bounds(level)
    return point + (low - old.point) * stretch, point + (high - old.point) * stretch


def _rescaled(bounds: Bounds, unit: float, level: float) -> tuple[float, float]:
    low, high = bounds(level)
    return np.asarray(low).item() * unit, np.asarray(high).item() * unit


def single(value: Any) -> float:
    """The one number in a field of a single path's fit."""
    return float(value.item() if isinstance(value, np.ndarray) else value)


def as_count(value: Any) -> Any:
    if type(value) is int:
        return value
    value = single(value)
    return None if math.isnan(value) else int(value) if value.is_integer() else value


def as_estimate(fit: Fit, kept: Paths) -> Estimate:
    """The fit of one path, in the user's units. `kept` is that path after its warm-up."""

    sigma2, size = single(fit.sigma2), single(fit.sample_size)
    error = single(standard_error(sigma2, size) if fit.error is None else fit.error)
    flags = int(single(fit.flags))
    notes = [note for flag, note in NOTES.items() if flags & flag] if flags else []
    if as_count(fit.needed):
        notes[notes.index(NOTES[Flag.TOO_SHORT])] += f"; about {as_count(fit.needed):,} observations are needed"
    unit, r0 = kept.unit, float(kept.first_autocovariances(1)[0, 0])
    constant = r0 == 0 and kept.n > 1
    if sigma2 < 0:
        notes.append(NEGATIVE)
    elif constant:
        notes.append("the data are constant" + (", so σ² is 0" if sigma2 == 0 else ""))
    elif sigma2 == 0:
        notes.append("the estimate of σ² is 0, though the data vary")
    elif sigma2 > 0 and not 0 < sigma2 * unit * unit < math.inf:
        notes.append("σ² is beyond the range of floating point; the standard error and the interval are right")
    if dropped := as_count(fit.dropped):
        notes.append(f"{dropped:,} {'value was' if dropped == 1 else 'values were'} left out of σ²")
    has_ess = sigma2 > 0 and r0 > 0 and error != 0
    return Estimate(
        point=single(fit.point) * unit,
        sigma2=sigma2 * unit * unit,
        df=single(fit.df),
        sample_size=as_count(fit.sample_size),
        standard_error=error * unit,
        effective_sample_size=r0 * kept.n / (kept.n - 1) / error**2 if has_ess else math.nan,
        batch_size=as_count(fit.batch_size),
        batches=as_count(fit.batches),
        order=as_count(fit.order),
        dropped=dropped,
        warmup=as_count(fit.warmup),
        notes=(*(note for note in notes if not any(own.startswith(note) for own in fit.notes)), *fit.notes),
        flags=flags,
        bounds=functools.partial(_rescaled, fit.bounds, unit) if fit.bounds else None,
    )
