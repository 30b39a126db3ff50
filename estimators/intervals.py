"""What every estimator of σ² can be told: which critical value to use, and what to do with a negative estimate."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sigmalab.estimators.base import Estimator
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.result import Fit, Flag, standard_error


@dataclass(frozen=True)
class Studentized(Estimator):
    """An estimator whose interval is its point ± a critical value × √(σ̂²/n)."""

    interval: Literal["t", "z"] = field(default="t", kw_only=True)
    negative: Literal["keep", "absolute", "fallback"] = field(default="keep", kw_only=True)

    def _fit(self, paths: Paths) -> Fit:
        fit = self.fit(paths)
        if self.negative != "keep" and np.any(fit.sigma2 < 0):
            self._replace_negative(fit, paths)
        if self.interval == "z":
            fit.df = math.inf
        return fit

    def _replace_negative(self, fit: Fit, paths: Paths) -> None:
        sigma2, df, sizes = (np.full(paths.rows, value, float) for value in (fit.sigma2, fit.df, fit.batch_size))
        negative = sigma2 < 0
        for row in np.flatnonzero(negative).tolist():
            if self.negative == "absolute":
                sigma2[row] *= -1
            else:
                other = self._fallback(paths.row(row), math.isqrt(paths.n) if math.isnan(sizes[row]) else sizes[row])
                sigma2[row], df[row] = np.ravel(other.sigma2)[0], np.ravel(other.df)[0]
        fit.sigma2, fit.df, fit.flags = sigma2, df, fit.flags | np.where(negative, Flag.REPLACED, 0)
        if fit.error is not None:
            fit.error = np.where(negative, standard_error(sigma2, fit.sample_size), fit.error)

    def _fallback(self, path: Paths, m: float) -> Fit:
        """An estimate that cannot be negative, for one path and a size."""
        return Estimator.create("spectral", batch_size=min(m, path.n)).fit(path)


@dataclass(frozen=True)
class Normal(Studentized):
    """A method whose packages give only a standard error, which their users pair with z."""

    interval: Literal["t", "z"] = field(default="z", kw_only=True)
