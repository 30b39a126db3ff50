"""The integrated autocorrelation time, summed up to a lag that a rule picks."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import Positive
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.intervals import Normal
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.lags import pooled_autocovariances
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag

_FACTORS = {"sokal": 5.0, "wolff": 2.0}
#: emcee refuses a run with fewer autocorrelation times than this.
ENOUGH_TIMES = 50


@kernel
def _sokal(r: Array, factor: float) -> tuple[float, int]:
    tau = 1.0
    for lag in range(1, r.size):
        tau += 2 * r[lag] / r[0]
        if lag >= factor * tau:
            break
    return tau, lag


@kernel
def _wolff(r: Array, factor: float, total: int) -> tuple[float, int]:
    n, half = r.size, 0.5
    for lag in range(1, n // 2):
        half += r[lag] / r[0] * n / (n - lag)
        t = max(half, 0.5 + 2.0**-52)
        time = factor / math.log((2 * t + 1) / (2 * t - 1))
        if math.exp(-lag / time) < time / math.sqrt(lag * total):
            break
    return 2 * t * (1 + (2 * lag + 1) / total), lag


@kernel
def _first_zero(r: Array, fast: bool) -> tuple[float, int]:
    tau, lag, step = 1.0, 1, 1
    while lag < r.size - 1 and (lag <= 3 or r[lag] > 0):
        tau += 2 * step * r[lag] / r[0]
        lag, step = lag + step, step + fast
    return max(tau, 1.0), min(lag, r.size) - 1


@dataclass(frozen=True)
class Autocorrelation(Normal):
    """The variance times τ = 1 + 2 Σ ρ_k, summed up to a lag L that depends on the data.

    `sokal` stops at the first L ≥ 5τ; `wolff` where the bias and the noise balance, and corrects for the mean;
    `first_zero` before the first ρ_k ≤ 0 past lag 3. The last two are never below the variance. The df are n/(2L+1).

    Parameters
    ----------
    rule
        Where the sum stops.
    factor
        Sokal's c (5 by default), or Wolff's S (2 by default).
    fast
        For "first_zero": visit only the lags 1, 2, 4, 7, 11, ….
    interval, negative
        The critical value: "z" (the default) or "t". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> Autocorrelation(rule="first_zero")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11]).order
    4
    """

    name = "autocorrelation"
    shown = ("rule",)

    rule: Literal["sokal", "wolff", "first_zero"] = "sokal"
    factor: Positive | None = None
    fast: bool = False

    def _settle(self) -> None:  # so that a sweep over the rules holds each estimator once
        if self.factor == _FACTORS.get(self.rule, self.factor):
            self._set("factor", None)
        self._set("fast", self.fast and self.rule == "first_zero")

    def _time(self, r: Array, total: int) -> tuple[float, int]:
        """τ and the last lag, from the autocovariances of `total` observations."""
        if r[0] == 0:
            return 0.0, 0
        if self.rule == "first_zero":
            return _first_zero(r, self.fast)
        factor = self.factor or _FACTORS[self.rule]
        return _sokal(r, factor) if self.rule == "sokal" else _wolff(r, factor, total)

    def _fit_rows(self, r: list[Array], point: Array, total: int) -> Fit:
        tau, lag = np.array([self._time(row, total) for row in r]).T
        flags = Flag.TOO_SHORT * (r[0].size < ENOUGH_TIMES * tau) if self.rule == "sokal" else 0
        sigma2 = np.where(np.abs(tau) < 1e-12, 0, tau) * [row[0] for row in r]  # the sum over all lags is 0
        return Fit(point, sigma2, np.maximum(total / (2 * lag + 1), 1), total, order=lag, flags=flags)

    def fit(self, paths: Paths) -> Fit:
        return self._fit_rows([path.autocovariances[0] for path in paths.each()], paths.mean, paths.n)

    def _pooled(self, chains: Chains) -> Joint:
        """One window serves all the chains. `average` is as the packages do it: emcee's is of the correlations."""
        r = pooled_autocovariances(chains, own=self.pooling == "average")
        if self.pooling == "average" and self.rule == "sokal" and (each := chains.columns.autocovariances)[:, 0].all():
            r = r[0] * np.mean(each / each[:, :1], axis=0)
        return Joint.of_fit(self._fit_rows([r], chains.mean, chains.total))

    def least(self) -> int:
        return 4
