"""Overlapping batch means."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigmalab.estimators import cross
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.lugsail import Correctable
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance, Edges, centre, over_windows
from sigmalab.estimators.sizing import Asymptotics, Size
from sigmalab.estimators.spectral.spectral import window_energy


@dataclass(frozen=True)
class OverlappingBatchMeans(Correctable):
    """Overlapping batch means.

    σ̂² = nm/((n−m+1)(n−m)) Σ (window mean − mean)² over all windows of m, with 1.5(n/m − 1) df. That scaling is
    unbiased for independent data; `scaling=plain` has m/(n−m+1).

    Parameters
    ----------
    batches, batch_size
        The number of batches b (20 by default), or their size m: a count, a formula such as "n^(2/3)", or a rule.
    scaling
        "unbiased" or "plain", as above.
    lugsail
        "zero" cancels the leading bias term, "over" flips its sign, and "adapt" lies between them.
    interval, negative
        The critical value: "t", "z" or "fixed_b". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> e = OverlappingBatchMeans(batch_size=3)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    34.511
    """

    name = "obm"
    scaling: Literal["unbiased", "plain"] = "unbiased"

    def _scale(self, size: Size) -> float:
        """What multiplies the mean squared window sum."""
        return (size.n / (size.n - size.m) if self.scaling == "unbiased" else 1) / size.m

    def _sigma2(self, paths: Paths, size: Size) -> Array:
        return paths.window_squares(size.m) * (self._scale(size) / (size.n - size.m + 1))

    def _cross(self, chains: Chains, size: Size, own: bool = True) -> Array:
        scale = self._scale(size if own else size._replace(n=chains.total))
        return cross.windows(chains.sums(own), size.m, overhang=False) * (scale / (size.n - size.m + 1))

    def _replicated(self, chains: Chains, size: Size) -> Array:
        return self._cross_terms(chains, size, own=False)

    def _df(self, size: Size) -> float:
        factor = 1.5 if self.lugsail == "none" else 1 / window_energy("bartlett", *self._lugsail(size))
        return factor * (size.n / size.m - 1)

    def _shortest(self, m: int) -> int:
        return m + 1

    def _asymptotics(self) -> Asymptotics:
        return Asymptotics(order=1, bias=1, variance=4 / 3)

    def _expectation(self, cov: Covariance, size: Size) -> float:
        n, m, _ = size
        with_total = cov.with_total()
        cross = np.mean(with_total[m:] - with_total[:-m])
        return self._scale(size) * (cov.v[m] - 2 * m / n * cross + (m / n) ** 2 * cov.v[n])

    def _matrix(self, size: Size, edges: Edges) -> Array:
        return self._scale(size) * centre(over_windows(np.ones((size.m, size.m)), size.n))
