"""The mean's error as Stan and ArviZ give it."""

from dataclasses import dataclass, field

import numpy as np

from sigmalab.estimators.autocorrelation.lag_sums import truncated_df
from sigmalab.estimators.base import Interval, VarianceEstimator
from sigmalab.estimators.diagnostics.split_chains import effective_sizes, split
from sigmalab.estimators.paths import Paths
from sigmalab.estimators.result import Fit


@dataclass(frozen=True)
class SplitESS(VarianceEstimator):
    """The standard error of the mean from the effective sample size of split chains, as in ArviZ and Stan.

    Each chain is cut into halves, and the effective sample size ESS is that of `ess` with method="mean". Then

        σ̂² = (sample variance) × n/ESS.

    The df are n/(2L+1), where L is the last lag whose autocorrelation is summed.

    References
    ----------
    - Vehtari et al. (2021): the effective sample size of split chains.
    - ArviZ: the method follows its code.

    Examples
    --------
    >>> SplitESS()([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11]).standard_error > 1
    True
    """

    name = "split_ess"
    display_name = "Split ESS"

    interval: Interval = field(default="z", kw_only=True)

    def fit(self, paths: Paths) -> Fit:
        total = paths.chains * paths.n
        variance = paths.joined.first_autocovariances(1)[:, 0] * total / (total - 1)
        sizes, lags = effective_sizes(split(paths.draws[..., 0]))
        sigma2 = np.where(variance == 0, 0, variance * total / sizes)
        return Fit(paths.grand_mean, sigma2, truncated_df(total, lags), total, order=lags)

    def fit_chains(self, paths: Paths) -> Fit:
        return self.fit(paths) if self.pooling == "replicated" else super().fit_chains(paths)

    def least(self) -> int:
        return 4
