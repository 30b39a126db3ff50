"""Output with several time scales."""

from dataclasses import dataclass

import numpy as np

from sigmalab.conf.common.parameters import Positive
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array
from sigmalab.processes.gaussian import CentredGaussian
from sigmalab.processes.numerics.generator import Rngs, normal
from sigmalab.processes.numerics.geometric import second_lag_moment_of
from sigmalab.processes.options import Correlation


@kernel
def _sum_parts(out: Array, rngs: Rngs, phi: Array, sd: Array) -> None:
    """Draw each part from its steady state on, and write their sum."""
    parts, innovation = np.empty(phi.size), sd * np.sqrt(1 - phi * phi)
    for row in range(len(out)):
        path, rng = out[row], rngs[row]
        for i in range(path.size):
            total = 0.0
            for j in range(phi.size):
                if i == 0:
                    parts[j] = sd[j] * normal(rng)
                else:
                    parts[j] = phi[j] * parts[j] + innovation[j] * normal(rng)
                total += parts[j]
            path[i] = total


@kernel
def _kalman_solve(n: int, phi: Array, variance: Array) -> Array:
    """Solve Σw = 1: whiten the ones by Kalman's filter, and then apply the filter's transpose."""
    state, cov = np.zeros(phi.size), np.diag(variance)
    gains, solution = np.empty((n, phi.size)), np.empty(n)
    decay, noise = np.outer(phi, phi), np.diag(variance * (1 - phi * phi))
    for t in range(n):
        shared, surprise = cov.sum(axis=1), 1 - state.sum()
        total = shared.sum()
        gains[t], solution[t] = phi * shared / total, surprise / total
        state = phi * state + gains[t] * surprise
        cov = decay * (cov - np.outer(shared, shared) / total) + noise
    state[:] = 0
    for t in range(n - 1, -1, -1):
        solution[t] -= np.sum(gains[t] * state)
        state = phi * state + solution[t]
    return solution


@dataclass(frozen=True)
class ARSum(CentredGaussian):
    """The sum of independent Gaussian AR(1) processes.

    A weak but slow part can hold most of the variance parameter σ², and yet hardly show in a path. The process is
    elementary, and has no source of its own.

    Parameters
    ----------
    phi, sd
        Two lists, with each part's lag-1 autocorrelation and its standard deviation.

    Examples
    --------
    >>> ARSum(phi=(0, 0.5), sd=(1, 2)).sigma2
    13.0
    """

    name = "ar_sum"
    display_name = "Sum of AR(1)s"
    shown = ("phi", "sd")

    phi: tuple[Correlation, ...] = (0.5, 0.99)
    sd: tuple[Positive, ...] = (1.0, 0.3)

    def _settle(self) -> None:
        if not self.phi or len(self.phi) != len(self.sd):
            raise ValueError(
                f"phi has {len(self.phi)} values and sd has {len(self.sd)}: give one of each for each part."
            )

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        _sum_parts(out, rngs, np.array(self.phi), np.array(self.sd))

    @property
    def _parts(self) -> list[tuple[float, float]]:
        """Each part's φ and variance."""
        return [(phi, sd * sd) for phi, sd in zip(self.phi, self.sd, strict=True)]

    @property
    def sigma2(self) -> float:
        return sum(variance * (1 + phi) / (1 - phi) for phi, variance in self._parts)

    @property
    def gamma(self) -> float:
        return sum(-2 * variance * phi / (1 - phi) ** 2 for phi, variance in self._parts)

    def second_lag_moment(self) -> float:
        return sum(second_lag_moment_of(variance, phi) for phi, variance in self._parts)

    def first_autocovariances(self, count: int) -> Array:
        return np.sum([variance * phi ** np.arange(count) for phi, variance in self._parts], axis=0)

    @property
    def is_gaussian(self) -> bool:
        return True

    def solve_for_ones(self, n: int) -> Array:
        """Kalman's filter factors the covariance matrix. As one ARMA, slow parts would lose all its digits."""
        phi, variance = np.array(self._parts).T.copy()
        return _kalman_solve(n, phi, variance)
