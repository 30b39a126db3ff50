"""Batch means pooled with the area estimator."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

from sigmalab.estimators.batching.batch_means import batch_means_expectation, batch_means_matrix, batch_means_sigma2
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance, Edges
from sigmalab.estimators.sizing import Asymptotics, Size, Sized
from sigmalab.estimators.standardized.area import Area


def _pool(between: Any, within: Any, b: int) -> Any:
    return ((b - 1) * between + b * within) / (2 * b - 1)


@dataclass(frozen=True)
class Combined(Sized):
    """Batch means and batched area, which are independent in the limit, pooled.

    σ̂² = [(b−1) bm + b area]/(2b−1), with 2b−1 df.

    Parameters
    ----------
    batches, batch_size
        The number of batches b (20 by default), or their size m: a count, a formula such as "n^(2/3)", or a rule.
    weight
        The weight of the area estimator.
    interval, negative
        The critical value: "t", "z" or "fixed_b". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> e = Combined(batches=3)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.df, 3)
    5.0
    """

    name = "combined"
    weight: Literal["f0", "f2", "cos1"] = "f0"

    @cached_property
    def _area(self) -> Area:
        return Area(weight=self.weight)

    def _sigma2(self, paths: Paths, size: Size) -> Array:
        return _pool(batch_means_sigma2(paths.sums, size.m, size.b), self._area._sigma2(paths, size), size.b)

    def _df(self, size: Size) -> float:
        return 2 * size.b - 1

    def _overlaps(self) -> bool:
        return False

    def _smallest(self) -> int:
        return 2

    def _asymptotics(self) -> Asymptotics:
        return Asymptotics(order=1, bias=2 if self.weight == "f0" else 0.5, variance=1)

    def _expectation(self, cov: Covariance, size: Size) -> float:
        return _pool(batch_means_expectation(cov, size), self._area._expectation(cov, size), size.b)

    def _matrix(self, size: Size, edges: Edges) -> Array:
        return _pool(batch_means_matrix(size, edges), self._area._matrix(size, edges), size.b)
