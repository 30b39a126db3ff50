"""Intervals for a quantile."""

import bisect
import functools
import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from scipy.special import betainc, ndtri

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import AtLeastTwo, Fraction, checked, checked_level, keywords
from sigmalab.estimators.base import Estimator, Truth
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, UndefinedError

Ranks = Literal["normal", "exact"]
QuantileInterval = Annotated[
    Literal["normal", "exact", "batch"],
    Wording(values={"normal": "normal ranks", "exact": "exact ranks", "batch": "batched"}),
]


def _rank(n: int, p: float) -> int:
    """Return ⌊np + ½⌋, but at least 1. The nudge restores a half that rounding has lowered, as in 50 × 0.29."""
    return max(math.floor(n * p * (1 + 1e-15) + 0.5), 1)


@functools.lru_cache(maxsize=256)
def _ranks(n: int, p: float, level: float, interval: str) -> tuple[int, int]:
    """Return the ranks, from 1, of the interval's ends. They lie outside 1 … n if n is too small."""
    tail = (1 - level) / 2
    if interval == "normal":
        half = -ndtri(tail) * math.sqrt(n * p * (1 - p))
        return math.floor(n * p + 0.5 - half), math.ceil(n * p + 0.5 + half)

    def lower(p: float) -> int:  # the largest rank with P(Binomial(n, p) < rank) ≤ tail
        return bisect.bisect_right(range(n), tail, key=lambda k: betainc(n - k, k + 1, 1 - p))

    return lower(p), n + 1 - lower(1 - p)


@keywords()
def quantile_sample_size(p: float, level: float = 0.95, interval: Ranks = "normal") -> int:
    """Return the fewest observations that give an interval between order statistics for the p-quantile.

    Parameters
    ----------
    p
        The share of the distribution that lies below the quantile.
    level
        The confidence level.
    interval
        Whether the ranks come from the "normal" approximation or from the "exact" binomial law.

    Returns
    -------
    int
        The least number of observations for which both ends of the interval lie within the sample.

    Examples
    --------
    >>> quantile_sample_size(0.9, interval="exact")
    36
    """
    p, level, interval = checked("p", p, Fraction), checked_level(level), checked("interval", interval, Ranks)
    tail, rare = (1 - level) / 2, min(p, 1 - p)
    if interval == "exact":
        return math.ceil(math.log(tail) / math.log1p(-rare))
    slope = -ndtri(tail) * math.sqrt(p * (1 - p))  # n must satisfy n rare − slope √n ≥ ½
    return math.ceil(((slope + math.sqrt(slope**2 + 2 * rare)) / (2 * rare)) ** 2)


@dataclass(frozen=True)
class Quantile(Estimator):
    """A quantile of the observations, with an interval.

    Of n observations in rising order, the point estimate is the one with the rank ⌊np + ½⌋.

    Parameters
    ----------
    p
        The share of the distribution that lies below the quantile.
    interval
        For independent data, the interval's ends are order statistics. Their ranks come from the "normal" approximation
        or from the "exact" binomial law. For correlated data, "batch" gives a t interval from the spread of the
        batches' own quantiles.
    batches
        The number of batches, for interval="batch".

    References
    ----------
    - OpenTURNS: the interval between order statistics.

    Examples
    --------
    >>> e = Quantile(p=0.5)(range(1, 101))
    >>> e.point, e.interval(0.95)
    (50.0, (40.0, 61.0))
    """

    name = "quantile"
    display_name = "Quantile"
    shown = ("p",)

    p: Annotated[Fraction, Wording(symbol="$p$")] = 0.9
    interval: QuantileInterval = "normal"
    batches: AtLeastTwo = 10

    def _settle(self) -> None:
        if self.interval != "batch":  # so that a sweep over both options holds each estimator once
            self._set("batches", Quantile.batches)

    @property
    def error_basis(self) -> Basis:
        return Basis.CORRELATION if self.interval == "batch" else Basis.INDEPENDENCE

    def least(self) -> int:
        # A batch should expect a value on each side of the quantile.
        return self.batches * math.ceil(round(1 / min(self.p, 1 - self.p), 9)) if self.interval == "batch" else 1

    def fit(self, paths: Paths) -> Fit:
        n, ordered = paths.n, paths.shared("ordered", lambda: np.sort(paths.x, axis=1))
        point = ordered[:, _rank(n, self.p) - 1]
        fit = Fit(point, sample_size=n)
        if self.interval != "batch":
            fit.bounds = functools.partial(self._order_statistics, ordered)
            return fit
        b, m = self.batches, n // self.batches
        index = _rank(m, self.p) - 1
        quantiles = np.partition(paths.x[:, : b * m].reshape(paths.rows, b, m), index, axis=2)[:, :, index]
        # The spread is taken about the whole run's quantile, which has less bias than the batches' mean.
        fit.error = np.sqrt(np.sum((quantiles - point[:, None]) ** 2, axis=1) / (b - 1) * (m / n))
        fit.df, fit.batch_size, fit.batches = b - 1, m, b
        return fit

    def _order_statistics(self, ordered: Array, level: float) -> tuple[Array, Array]:
        low, high = self._checked_ranks(ordered.shape[1], level)
        return ordered[:, low - 1], ordered[:, high - 1]

    def _checked_ranks(self, n: int, level: float) -> tuple[int, int]:
        low, high = _ranks(n, self.p, level, self.interval)
        if low < 1 or high > n:
            needed = quantile_sample_size(self.p, level, self.interval)  # type: ignore[arg-type]
            raise UndefinedError(
                f"{self.label} needs at least {needed:,} observations at level {level}, and has {n:,}."
            )
        return low, high

    def require_level(self, n: int, level: float) -> None:
        if self.interval != "batch":
            self._checked_ranks(self.kept_of(n), level)

    def target(self, truth: Truth) -> float:
        return truth.quantile(self.p)
