"""The integrated autocorrelation time, summed up to a lag that a rule picks."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Positive, Whole
from sigmalab.conf.jit import kernel
from sigmalab.estimators.autocorrelation.lag_sums import ROUNDING, truncated_df
from sigmalab.estimators.base import Interval, VarianceEstimator
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag

Rule = Annotated[
    Literal["sokal", "wolff", "first_zero", "significant", "fixed"],
    Wording(
        values={
            "sokal": "Sokal’s window",
            "wolff": "Wolff’s Γ method",
            "first_zero": "First zero",
            "significant": "Significant lags",
            "fixed": "Autocorrelation sum",
        }
    ),
]
#: The defaults of emcee and of pyerrors.
_FACTORS = {"sokal": 5.0, "wolff": 2.0}
#: emcee refuses a run with fewer autocorrelation times than this.
ENOUGH_TIMES = 50
#: pymbar sums at least so many lags, whatever their sign.
_FEWEST_LAGS = 3
#: An autocorrelation is significant if its size is above this over √n.
_SIGNIFICANT = 1.96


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
        t = max(half, 0.5 + 2.0**-52)  # just above ½, where the logarithm is finite
        time = factor / math.log((2 * t + 1) / (2 * t - 1))
        if math.exp(-lag / time) < time / math.sqrt(lag * total):
            break
    return 2 * t * (1 + (2 * lag + 1) / total), lag


@kernel
def _first_zero(r: Array, fast: bool) -> tuple[float, int]:
    tau, lag, step = 1.0, 1, 1
    while lag < r.size - 1 and (lag <= _FEWEST_LAGS or r[lag] > 0):
        tau += 2 * step * r[lag] / r[0]
        lag += step
        if fast:
            step += 1
    return max(tau, 1.0), min(lag, r.size) - 1


def _significant_lags(r: Array, total: int) -> int:
    """Count the lags before the first whose autocorrelation is not significant."""
    is_significant = np.abs(r[1:]) > r[0] * _SIGNIFICANT / math.sqrt(total)
    return int(np.logical_and.accumulate(is_significant).sum())


@dataclass(frozen=True)
class Autocorrelation(VarianceEstimator):
    """The variance times the autocorrelation time, which is summed up to a lag that you give or a rule picks.

    For the sample autocorrelations ρ_k up to that lag L,

        σ̂² = variance × τ, where τ = 1 + 2 (ρ_1 + … + ρ_L).

    The variance has the divisor n, or n − 1 under "significant" and `lags`. The df are n/(2L+1).

    Parameters
    ----------
    rule
        Where the sum stops. "sokal" stops at the first L ≥ cτ. "wolff" stops where the bias and the noise balance, and
        corrects for the bias that comes from estimating the mean. "first_zero" stops before the first ρ_k ≤ 0 past lag
        3. Those two never give less than the variance. "significant" stops before the first ρ_k within 1.96/√n of 0.
        "fixed" stops at `lags`.
    factor
        Sokal's c (5 by default), or Wolff's S (2 by default). A larger one makes the sum longer.
    fast
        Whether "first_zero" visits only the lags 1, 2, 4, 7, 11, ….
    lags
        The last lag L. Giving it makes the rule "fixed".

    References
    ----------
    - emcee: "sokal" follows its code.
    - Wolff (2004): the rule "wolff".
    - pyerrors: "wolff" follows its code.
    - pymbar: "first_zero" follows its code.

    Examples
    --------
    >>> Autocorrelation(rule="first_zero")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11]).order
    4
    """

    name = "autocorrelation"
    display_name = "Autocorrelation time"
    known_by = "rule"
    shown = ("rule",)

    rule: Rule = "sokal"
    factor: Positive | None = None
    fast: bool = False
    lags: Annotated[Whole | None, Wording(symbol="$L$")] = None
    interval: Interval = field(default="z", kw_only=True)

    def _settle(self) -> None:
        if self.lags is not None:
            if self.rule not in (Autocorrelation.rule, "fixed"):
                raise ValueError(f"rule={self.rule} picks the last lag itself: leave out either it or lags.")
            self._set("rule", "fixed")
        elif self.rule == "fixed":
            raise ValueError("rule=fixed needs the last lag, as in lags=10.")
        # A sweep over the rules should hold each estimator once.
        if self.factor == _FACTORS.get(self.rule, self.factor):
            self._set("factor", None)
        self._set("fast", self.fast and self.rule == "first_zero")

    def _time(self, r: Array, total: int) -> tuple[float, int]:
        """Return τ and the last lag, from the autocovariances of `total` observations."""
        if r[0] == 0:
            return 0.0, 0
        if self.rule == "first_zero":
            return _first_zero(r, self.fast)
        if self.rule not in _FACTORS:
            last = _significant_lags(r, total) if self.lags is None else self.lags
            return 1 + 2 * r[1 : last + 1].sum() / r[0], last
        factor = self.factor or _FACTORS[self.rule]
        return _sokal(r, factor) if self.rule == "sokal" else _wolff(r, factor, total)

    def _fit_from(self, r: Array, paths: Paths) -> Fit:
        """Return the answers from one row of autocovariances for each replication."""
        total = paths.chains * paths.n
        tau, lag = np.array([self._time(row, total) for row in r]).T
        sigma2 = np.where(np.abs(tau) < ROUNDING, 0, tau) * r[:, 0]
        if self.rule in ("significant", "fixed"):
            about_one_mean = total if self.pooling == "replicated" else paths.n
            sigma2 *= about_one_mean / (about_one_mean - 1)
        fit = Fit(paths.grand_mean, sigma2, truncated_df(total, lag), total, order=lag)
        if self.rule == "sokal":
            fit.flags = Flag.TOO_SHORT.where(paths.n < ENOUGH_TIMES * tau)
        return fit

    def fit(self, paths: Paths) -> Fit:
        return self._fit_from(paths.autocovariances, paths)

    def fit_chains(self, paths: Paths) -> Fit:
        """Use one window for all the chains. `average` is as the packages do it: emcee's is of the correlations."""
        if self.pooling == "replicated":
            return self._fit_from(paths.mean_of_chains(paths.about_grand_mean().autocovariances), paths)
        each = paths.autocovariances
        r = paths.mean_of_chains(each)
        if self.rule == "sokal":
            with np.errstate(invalid="ignore"):
                correlations = paths.mean_of_chains(each / each[:, :1])
            r = np.where(np.isnan(correlations), r, r[:, :1] * correlations)  # a constant chain has none
        return self._fit_from(r, paths)

    def least(self) -> int:
        return max(4, (self.lags or 0) + 2)  # the sum over all the lags is always 0
