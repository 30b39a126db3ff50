"""The interval that knows σ², which papers set beside their own."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Self

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import NonNegative
from sigmalab.estimators.base import Estimator, Truth
from sigmalab.estimators.numerics.matrices import is_positive_definite
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, UndefinedError
from sigmalab.estimators.steps.pooling import Chains

Sigma2 = Annotated[NonNegative | tuple[tuple[float, ...], ...] | None, Wording(symbol=r"$\sigma^2$")]
#: The two halves of a matrix may differ by this much, as correlations.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class KnownVariance(Estimator):
    """The normal interval with the true variance parameter, which is a yardstick for the other methods.

    For the normal critical value z, the interval is

        mean ± z √(σ²/n).

    For vectors it gives the χ² region with the true matrix Σ in place of σ². The method is elementary, and has no
    source of its own.

    Parameters
    ----------
    sigma2
        The variance parameter σ², or the matrix Σ. In a study, the default is the process's true value.

    Examples
    --------
    >>> e = KnownVariance(sigma2=16)([1, 2, 3, 6])
    >>> e.point, e.standard_error, e.df
    (3.0, 2.0, inf)
    """

    name = "known_variance"
    display_name = "Known variance"

    sigma2: Sigma2 = None
    chains: Chains = field(default=1, kw_only=True)

    def _settle(self) -> None:
        if isinstance(self.sigma2, tuple) and not _is_covariance(self.sigma2):
            raise ValueError("sigma2 must be at least 0, or a matrix that is symmetric and positive definite.")

    @property
    def _chain_count(self) -> int:
        return self.chains

    @property
    def matrix(self) -> Array:
        """σ² as a matrix, which is 1 × 1 for one column."""
        if self.sigma2 is None:
            raise UndefinedError(f"{self.label} needs the true σ²: on plain data, give it as the option sigma2.")
        return np.atleast_2d(np.array(self.sigma2, float))

    def fit(self, paths: Paths) -> Fit:
        matrices = np.tile(self.matrix / paths.unit / paths.unit, (paths.replications, 1, 1))
        return Fit(paths.grand_mean, paths.as_in_fit(matrices), math.inf, paths.chains * paths.n)

    def least(self) -> int:
        return 1

    def _obstacle(self, n: int, columns: int) -> str:
        return ""

    def require_shape(self, n: int, columns: int) -> None:
        self.require(n)
        if (size := len(self.matrix)) != columns:
            raise UndefinedError(f"{self.label} has a {size} × {size} sigma2, and the data need {columns} × {columns}.")

    def for_process(self, truth: Truth, n: int) -> Self:
        if self.sigma2 is not None:
            return super().for_process(truth, n)
        matrix = np.atleast_2d(truth.sigma2)
        if np.isnan(matrix).any():
            raise UndefinedError(f"{self.label} needs the true σ², which the process does not give.")
        if np.isinf(matrix).any():
            raise UndefinedError(f"{self.label} has no interval, as the process's σ² is infinite.")
        if matrix.size > 1 and not _is_covariance(matrix.tolist()):
            raise UndefinedError(f"{self.label} has no region, as the process's Σ is singular.")
        sigma2 = matrix.tolist() if matrix.size > 1 else max(matrix.item(), 0.0)  # a σ² of 0 may be rounded below it
        return replace(self, sigma2=sigma2).for_process(truth, n)


def _is_covariance(rows: Sequence[Sequence[float]]) -> bool:
    if not rows or any(len(row) != len(rows) for row in rows):
        return False
    matrix = np.array(rows, float)
    scales = np.sqrt(np.abs(np.diagonal(matrix)))
    is_symmetric = np.all(np.abs(matrix - matrix.T) <= _ROUNDING * np.outer(scales, scales))
    return bool(is_symmetric and is_positive_definite(matrix[None])[0])
