"""The classical interval, for independent observations."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import ndtri

from sigmalab.estimators.chains import Chains
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance, Quadratic, centre, too_few
from sigmalab.estimators.result import Fit, Flag


def wilson(p: Any, n: Any, level: float) -> tuple[Any, Any]:
    """Wilson's score interval for a proportion p of n."""
    k = ndtri((1 - level) / 2) ** 2 / n
    middle, half = (p + k / 2) / (1 + k), np.sqrt(k * p * (1 - p) + k * k / 4) / (1 + k)
    return np.where(p == 0, 0.0, middle - half), np.where(p == 1, 1.0, middle + half)


def as_proportion(fit: Fit, paths: Paths, score: bool) -> Fit:
    """Void the answers for paths that are not all 0 and 1, and with `score` give the others Wilson's interval."""
    binary = np.all((paths.x == 0) | (paths.x == 1), axis=1) & (paths.unit == 1)
    fit.point = np.where(binary, np.round(fit.point * fit.sample_size) / fit.sample_size, np.nan)
    fit.sigma2, fit.flags = np.where(binary, fit.sigma2, np.nan), np.where(binary, fit.flags, Flag.NOT_BINARY)
    if score:
        fit.bounds = functools.partial(wilson, fit.point, fit.sample_size)
    return fit


@dataclass(frozen=True)
class IID(Quadratic):
    """The sample variance S², right only for independent observations.

    Parameters
    ----------
    interval
        "t" with n−1 df, which "fixed_b" is too; "z"; or for 0/1 data "wilson".
    negative
        Has no effect, as S² is never negative.
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> low, high = IID()([3.2, 4.3, 5.1, 4.2, 4.6]).interval(0.95)
    >>> round(low, 2), round(high, 2)
    (3.41, 5.15)
    """

    name = "iid"
    interval: Literal["t", "z", "fixed_b", "wilson"] = "t"  # type: ignore[assignment]

    def fit(self, paths: Paths) -> Fit:
        n = paths.n
        fit = Fit(paths.mean, paths.first_autocovariances(1)[:, 0] * (n / (n - 1)), self.df(n), n)
        return as_proportion(fit, paths, score=True) if self.interval == "wilson" else fit

    def _settle(self) -> None:
        if self.interval == "wilson" and self.chains > 1:
            raise ValueError("interval=wilson takes one chain: join them.")

    def _of_chain(self, chain: Chains) -> Joint:
        return Joint(chain.mean, chain.covariance, chain.n - 1, chain.n)

    def _column_obstacle(self, n: int, p: int) -> str:
        if self.interval == "wilson":
            return "has no form for vectors: use interval=t"
        return too_few(self._pooled_df(n - 1), p, "take more rows")

    def df(self, n: int) -> float:
        return n - 1 if self.interval in ("t", "fixed_b") else math.inf

    def expectation(self, cov: Covariance) -> float:
        return (cov.n * cov.r[0] - cov.v[-1] / cov.n) / (cov.n - 1)

    def matrix(self, n: int) -> Array:
        return centre(np.eye(n)) / (n - 1)

    @property
    def shifts(self) -> bool:
        return self.interval != "wilson"

    @property
    def is_quadratic(self) -> bool:
        return super().is_quadratic and self.interval != "wilson"
