"""Heidelberger and Welch's regression on the log periodogram."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Range
from sigmalab.estimators.base import VarianceEstimator
from sigmalab.estimators.paths import Array, Paths, dot
from sigmalab.estimators.result import Fit, standard_error

#: The log of the mean of two Exp(1) variates has the mean −0.270 and the variance 0.645.
_SHIFT, _VARIANCE = 0.270, 0.645


@functools.lru_cache(maxsize=64)
def _intercept(points: int, degree: int) -> Array:
    """Return the weights of the fitted polynomial's value at frequency 0."""
    frequencies = (4 * np.arange(1, points + 1) - 1) / (4 * points)
    return np.linalg.pinv(np.vander(frequencies, degree + 1, increasing=True))[0].copy()


@dataclass(frozen=True)
class HeidelbergerWelch(VarianceEstimator):
    """A polynomial fitted to the log periodogram of batch means, and read at frequency 0.

    The run is cut into 4K batches. The periodogram of their means is averaged in pairs, which leaves K points to fit.
    At the defaults the df are 7.

    Parameters
    ----------
    points
        The number of points K.
    degree
        The degree of the polynomial.

    References
    ----------
    - kim-convergence: the method follows its code, and not Heidelberger and Welch's paper, which we could not read.

    Examples
    --------
    >>> from sigmalab.processes import AR1
    >>> HeidelbergerWelch()(AR1().sample(1000, rng=1)).df
    7.0
    """

    name = "heidelberger_welch"
    display_name = "Heidelberger–Welch"
    shown = ("points", "degree")

    points: Annotated[int, Range(2, 100_000), Wording(symbol="$K$")] = 25
    degree: Annotated[int, Range(0, 6), Wording(symbol="$d$")] = 2

    def _settle(self) -> None:
        if self.points <= self.degree or self._df < 1:
            raise ValueError(f"points={self.points} are too few for degree={self.degree}.")

    @property
    def _intercept_variance(self) -> float:
        return _VARIANCE * float(np.sum(_intercept(self.points, self.degree) ** 2))

    @property
    def _df(self) -> int:
        """Those of the χ² that has the estimate's relative variance, exp(variance of its log) − 1."""
        return round(2 * math.exp(-self._intercept_variance) / -math.expm1(-self._intercept_variance))

    def fit(self, paths: Paths) -> Fit:
        b = 4 * self.points
        m = paths.n // b
        means = np.diff(paths.sums[:, : b * m + 1 : m]) / m
        power = np.abs([np.fft.rfft(row)[1:] for row in means]) ** 2 / b
        pairs = (power[:, ::2] + power[:, 1::2]) / 2
        logs = np.log(np.where(pairs > 0, pairs, np.nan)) + _SHIFT
        sigma2 = m * np.exp(dot(logs, _intercept(self.points, self.degree)) - self._intercept_variance / 2)
        sigma2[~pairs.any(axis=1)] = 0
        fit = Fit(paths.mean, sigma2, self._df, paths.n, m, b, dropped=paths.n - b * m)
        fit.error = standard_error(sigma2, b * m)
        return fit

    def least(self) -> int:
        return 4 * self.points
