"""The answer for a user's data: a point estimate, its interval, and notes on both."""

import functools
import math
from dataclasses import InitVar, dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from sigmalab.conf.common.number_formats import digits
from sigmalab.conf.common.parameters import checked_level
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.result.cards import NONE, Card, ShownAsCard, bracketed, point_and_interval, size_text
from sigmalab.estimators.result.fit import Bounds, Fit
from sigmalab.estimators.result.notes import NEGATIVE, Flag, Note, Remark, kind_of, of_flags, too_short, without
from sigmalab.estimators.result.pending import PendingNotes, finish
from sigmalab.estimators.result.region import Region
from sigmalab.estimators.result.student import Values, critical_value, standard_error, t_interval

#: The level of the interval that an estimate is shown with.
SHOWN_LEVEL = 0.95


@dataclass(frozen=True, kw_only=True)
class Estimate(ShownAsCard):
    """A point estimate with its precision, and the sizes that were used to get it.

    A notebook, or `print`, shows it with its 95% interval and its notes. To change one, use `dataclasses.replace`.
    If you replace `sigma2`, `point`, `df` or `sample_size`, the standard error and the interval change to match.

    Parameters
    ----------
    point
        The estimate of the mean, or of a quantile.
    sigma2, df
        The estimate of the variance parameter σ² = lim n Var(mean), and its degrees of freedom.
    sample_size
        How many observations went into the point estimate.
    standard_error
        The standard error of the point estimate. By default it is √(sigma2/sample_size).
    effective_sample_size
        The number of independent observations that would be as precise. Negative correlation makes it more than n.
    batch_size, batches
        The batch size or bandwidth, and the number of batches, runs or cycles.
    order
        The order of a fitted autoregression, or the last lag of an initial sequence.
    dropped, warmup
        How many observations were left out of σ², and how many were cut from the start.
    total_sample_size
        How many observations a sequential procedure read, including those that it cut.
    notes
        Warnings and remarks about the interval. The data are checked when this is first read.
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
    total_sample_size: int | None = None
    notes: tuple[str, ...] = PendingNotes()  # type: ignore[assignment]
    bounds: Bounds | None = field(default=None, repr=False, compare=False)
    flags: int = field(default=0, repr=False, compare=False)
    #: The fields of the estimate that this one was made from: `dataclasses.replace` hands them on.
    _before: InitVar[SimpleNamespace | None] = None

    def __post_init__(self, _before: SimpleNamespace | None) -> None:
        if _before:
            self._follow(_before)
        if math.isnan(self.standard_error) and self.sample_size:
            self._set(standard_error=float(standard_error(self.sigma2, self.sample_size)))
        vars(self)["_before"] = SimpleNamespace(**vars(self))

    def __getstate__(self) -> dict[str, Any]:
        finish(self)  # so that a copy or a pickle carries the notes, and not the data
        return vars(self)

    def _set(self, **values: object) -> None:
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
            self._set(notes=without(self.notes, Remark.NEGATIVE))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """Return the confidence interval as (low, high). If there is none, both are NaN and `notes` says why."""
        level = checked_level(level)
        low, high = self.bounds(level) if self.bounds else t_interval(self.point, self.standard_error, self.df, level)
        return float(low), float(high)

    def half_length(self, level: float = 0.95) -> float:
        """Return half the length of the confidence interval."""
        low, high = self.interval(level)
        return (high - low) / 2

    def region(self, level: float = 0.95) -> Region:
        """Return the confidence region. For one column it is the interval."""
        low, high = self.interval(level)
        centre, covariance = np.atleast_1d((low + high) / 2), np.atleast_2d(((high - low) / 2) ** 2)
        return Region(centre, covariance, 1.0, level=level, notes=self.notes)

    def _card(self) -> Card:
        notes = list(self.notes)
        try:
            ends = self.interval(SHOWN_LEVEL)
        except ValueError as reason:  # as for a quantile of too few values
            ends = math.nan, math.nan
            notes.append(str(reason))
        point, low, high, error = point_and_interval(self.point, *ends, self.standard_error)
        facts = {
            "point": point,
            f"{SHOWN_LEVEL:.0%} interval": bracketed(low, high),
            "standard error": "" if error == NONE else error,
            "σ²": digits(self.sigma2)[0],
        }
        return Card("Estimate", facts | self._sizes(), notes)

    def _sizes(self) -> dict[str, str]:
        """Return the degrees of freedom and the sizes, as a card shows them."""
        counts = {
            "sample size": self.sample_size,
            "observations read": self.total_sample_size,
            "warm-up cut": self.warmup,
            "batch size": self.batch_size,
            "batches": self.batches,
        }
        return {
            "degrees of freedom": digits(self.df)[0] if math.isfinite(self.df) else "",
            "effective sample size": size_text(self.effective_sample_size),
            **{name: f"{round(count, 2):,}" for name, count in counts.items() if count},
        }


def _moved(old: SimpleNamespace, point: float, stretch: float, df: float, level: float) -> tuple[Values, Values]:
    """Return an estimate's own bounds, about another point and stretched for another error and df."""
    if df > 0 and old.df > 0:
        stretch *= critical_value(df, level) / critical_value(old.df, level)
    low, high = old.bounds(level)
    return point + (low - old.point) * stretch, point + (high - old.point) * stretch


def _rescaled(bounds: Bounds, unit: float, level: float) -> tuple[float, float]:
    low, high = bounds(level)
    return single(low) * unit, single(high) * unit


def single(value: Values) -> float:
    """Return the one number in a field of a single replication's fit."""
    return float(value.item() if isinstance(value, np.ndarray) else value)


def as_count(value: Values) -> Any:
    """Return that number as an int if it is whole, as None if it is NaN, and else as a float."""
    if type(value) is int:
        return value
    number = single(value)
    if math.isnan(number):
        return None
    return int(number) if number.is_integer() else number


def _flagged(fit: Fit) -> list[Note]:
    """Return the notes for the flags of a single replication's fit."""
    notes = of_flags(int(single(fit.flags)))
    for place, note in enumerate(notes):
        if note.kind is Flag.TOO_SHORT and (needed := as_count(fit.needed)):
            notes[place] = too_short(needed)
    return notes


def _about_sigma2(sigma2: float, unit: float, constant: bool) -> list[Note]:
    if sigma2 < 0:
        return [NEGATIVE]
    if constant:
        return [Note(Remark.CONSTANT, "the data are constant, so σ² is 0" if sigma2 == 0 else "the data are constant")]
    if sigma2 == 0:
        return [Note(Remark.ZERO, "the estimate of σ² is 0, though the data vary")]
    if sigma2 > 0 and not 0 < sigma2 * unit * unit < math.inf:
        words = "σ² is beyond the range of floating point; the standard error and the interval are right"
        return [Note(Remark.OUT_OF_RANGE, words)]
    return []


def as_estimate(fit: Fit, kept: Paths) -> Estimate:
    """Return the fit of one replication of one column, in the user's units. `kept` is its data after the warm-up."""
    kept = kept.joined
    sigma2, flags, dropped = single(fit.sigma2), int(single(fit.flags)), as_count(fit.dropped)
    error = single(standard_error(sigma2, single(fit.sample_size)) if fit.error is None else fit.error)
    unit, r0 = kept.unit, kept.first_autocovariances(1).item()

    notes = _flagged(fit) + _about_sigma2(sigma2, unit, constant=r0 == 0 and kept.n > 1)
    if dropped:
        values = "value was" if dropped == 1 else "values were"
        notes.append(Note(Remark.DROPPED, f"{dropped:,} {values} left out of σ²"))
    if fit.notes:  # a plug-in that hands on a built-in's estimate has said some of this already
        said = {kind_of(note) for note in fit.notes}
        notes = [note for note in notes if note.kind not in said and note not in fit.notes]

    has_effective_size = sigma2 > 0 and r0 > 0 and error != 0
    return Estimate(
        point=single(fit.point) * unit,
        sigma2=sigma2 * unit * unit,
        df=single(fit.df),
        sample_size=as_count(fit.sample_size),
        standard_error=error * unit,
        effective_sample_size=r0 * kept.n / (kept.n - 1) / error**2 if has_effective_size else math.nan,
        batch_size=as_count(fit.batch_size),
        batches=as_count(fit.batches),
        order=as_count(fit.order),
        dropped=dropped,
        warmup=as_count(fit.warmup),
        total_sample_size=as_count(fit.total_sample_size),
        notes=(*notes, *fit.notes),
        flags=flags,
        bounds=functools.partial(_rescaled, fit.bounds, unit) if fit.bounds else None,
    )
