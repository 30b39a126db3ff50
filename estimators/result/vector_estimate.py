"""The answer for a user's data of several columns."""

import math
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np
from scipy.special import digamma

from sigmalab.conf.common.parameters import checked_level
from sigmalab.estimators.numerics.matrices import log_determinant
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result.cards import Card, by_column
from sigmalab.estimators.result.estimate import SHOWN_LEVEL, Estimate, as_count, single
from sigmalab.estimators.result.fit import Critical, Fit
from sigmalab.estimators.result.notes import Note, Remark, of_flags
from sigmalab.estimators.result.region import Region
from sigmalab.estimators.result.student import hotelling, standard_error, t_interval


def log_determinant_bias(df: float, p: int) -> float:
    """Return E log det Σ̂ − log det Σ, for a Wishart estimate on these df. It is negative, and large if p is near df.

    One column is left as it is, to agree with the scalar estimate. Fewer df than columns count as that many.
    """
    if p == 1 or not math.isfinite(df):
        return 0.0
    df = max(df, p)
    return float(np.sum(digamma((df - np.arange(p)) / 2)) - p * math.log(df / 2))


@dataclass(frozen=True, kw_only=True, eq=False)
class VectorEstimate(Estimate):
    """An estimate for p columns: `point` and `standard_error` have p values, and `sigma2` is the p × p matrix Σ̂."""

    point: Array  # type: ignore[assignment]
    sigma2: Array  # type: ignore[assignment]
    standard_error: Array = math.nan  # type: ignore[assignment]
    #: The critical value of T², where it is not Hotelling's.
    critical: Critical | None = field(default=None, repr=False)
    #: The log of the determinant of the sample covariance matrix, less its bias.
    _log_determinant: float = field(default=math.nan, repr=False)
    #: The bias of that of Σ̂.
    _bias: float = field(default=0.0, repr=False)

    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __post_init__(self, _before: SimpleNamespace | None) -> None:
        size = self.sample_size or math.nan
        log_ratio = (self._log_determinant - (log_determinant(self.sigma2) - self._bias)) / self.point.size
        self._set(standard_error=standard_error(self.sigma2.diagonal(), size))
        self._set(effective_sample_size=size * math.exp(log_ratio))

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:  # type: ignore[override]
        """Return the lower and the upper ends of each column's own interval. They do not hold jointly at that level."""
        level = checked_level(level)
        if self.bounds:
            low, high = self.bounds(level)
            return np.ravel(low), np.ravel(high)
        if self.critical:
            half = math.sqrt(single(self.critical(1, level))) * self.standard_error
            return self.point - half, self.point + half
        return t_interval(self.point, self.standard_error, self.df, level)

    def region(self, level: float = 0.95) -> Region:
        """Return the confidence ellipsoid."""
        if self.bounds:  # which only a single column has
            return super().region(level)
        p, level = self.point.size, checked_level(level)
        critical = single(self.critical(p, level)) if self.critical else hotelling(p, self.df, level)
        return Region(self.point, self.sigma2 / (self.sample_size or math.nan), critical, level=level, notes=self.notes)

    def _card(self) -> Card:
        title = f"Estimate, with each column's own {SHOWN_LEVEL:.0%} interval"
        return Card(title, by_column(self.point, *self.interval(SHOWN_LEVEL)) | self._sizes(), self.notes)


def as_vector_estimate(fit: Fit, kept: Paths) -> VectorEstimate:
    """Return the fit of one replication of one or more columns. `kept` is its data after the warm-up."""
    p, flags, dropped = kept.columns, int(single(fit.flags)), as_count(fit.dropped)
    notes = of_flags(flags)
    if dropped:
        rows = "row was" if dropped == 1 else "rows were"
        notes.append(Note(Remark.DROPPED, f"{dropped:,} {rows} left out of Σ"))
    return VectorEstimate(
        point=np.reshape(fit.point, p),
        sigma2=np.reshape(fit.implied_sigma2(), (p, p)),
        df=single(fit.df),
        sample_size=as_count(fit.sample_size),
        batch_size=as_count(fit.batch_size),
        batches=as_count(fit.batches),
        order=as_count(fit.order),
        dropped=dropped,
        warmup=as_count(fit.warmup),
        notes=(*notes, *fit.notes),
        flags=flags,
        bounds=fit.bounds,
        critical=fit.critical,
        _log_determinant=log_determinant(kept.covariance[0]) - log_determinant_bias(kept.chains * kept.n - 1, p),
        _bias=log_determinant_bias(single(fit.df if fit.own_df is None else fit.own_df), p),
    )
