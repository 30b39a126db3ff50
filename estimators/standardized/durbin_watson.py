"""The Durbin-Watson estimator of standardized time series."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance
from sigmalab.estimators.sizing import Size
from sigmalab.estimators.standardized.area import Area
from sigmalab.estimators.standardized.bridge import Limits, Standardized
from sigmalab.estimators.standardized.cvm import CramerVonMises


@dataclass(frozen=True)
class DurbinWatson(Standardized):
    """The variance of each batch's bridge about its own mean.

    σ̂² = 2 CvM(g0) − area(f0), which is never negative, and has half the variance of CvM but more bias.

    Parameters
    ----------
    batches, batch_size
        The number of batches b (20 by default), or their size m: a count, a formula such as "n^(2/3)", or a rule.
    overlap
        Average over all windows of m, not over the batches.
    folds, jackknife
        Average over the folding levels 0 to `folds`; take twice the estimate less the mean of the half batches'.
    interval, negative
        The critical value: "t", "z" or "fixed_b". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> DurbinWatson(batches=2)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11]).df
    10.0
    """

    name = "durbin_watson"
    plain_bias = 7
    limits: ClassVar = {"": Limits(0.4, 64 / 210, 82 / 210)}

    @cached_property
    def _pair(self) -> list[tuple[int, Standardized]]:
        return [(2, CramerVonMises(overlap=self.overlap)), (-1, Area(overlap=self.overlap))]

    def _plain_sigma2(self, paths: Paths, size: Size) -> Array:
        return np.maximum(sum(c * method._plain_sigma2(paths, size) for c, method in self._pair), 0)

    def _batch_mean(self, cov: Covariance, m: int, level: int) -> float:
        return sum(c * method._batch_mean(cov, m, level) for c, method in self._pair)

    def _form(self, m: int) -> Array:
        return np.sum([c * method._form(m) for c, method in self._pair], axis=0)
