"""First-order autoregressions: Gaussian and exponential."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.jit import inlined, kernel
from sigmalab.conf.parameters import Range
from sigmalab.processes.base import Array, Process
from sigmalab.processes.gaussian import Gaussian
from sigmalab.processes.sampler import Rng, Rngs, exponential, exponentials, normal, normals


@inlined
def _innovation(rng: Rng, threshold: float) -> float:
    """A normal; or with a threshold of 0 or more, the excess of an exponential over it."""
    return normal(rng) if threshold < 0 else max(exponential(rng) - threshold, 0.0)


@kernel
def _autoregress(paths: Array, rngs: Rngs, phi: float, scale: float, threshold: float) -> None:
    """Go on from each row's first value by x_i = φ x_(i−1) + scale ε_i, two steps at a time so that each waits less."""
    for row in range(len(paths)):
        rng, last, rest = rngs[row], paths[row, 0], paths[row, 1:]
        for i in range(rest.size // 2):
            first, second = scale * _innovation(rng, threshold), scale * _innovation(rng, threshold)
            rest[2 * i] = phi * last + first
            last = phi * phi * last + (phi * first + second)
            rest[2 * i + 1] = last
        if rest.size % 2:
            rest[-1] = phi * last + scale * _innovation(rng, threshold)


@dataclass(frozen=True)
class _Geometric(Process):
    """A process with R_k = R_0 φ^k."""

    shown = ("phi",)
    phi: float

    @property
    def _variance(self) -> float:
        return 1.0

    @property
    def sigma2(self) -> float:
        return self._variance * (1 + self.phi) / (1 - self.phi)

    @property
    def gamma(self) -> float:
        return -2 * self._variance * self.phi / (1 - self.phi) ** 2

    def _autocovariances(self, count: int) -> Array:
        return self._variance * self.phi ** np.arange(count)


@dataclass(frozen=True)
class AR1(_Geometric, Gaussian):
    """Gaussian AR(1) with mean 0, and variance 1 or unit innovations.

    X_i = φ X_(i−1) + √(1−φ²) ε_i, or without that factor.

    Parameters
    ----------
    phi
        The lag-1 autocorrelation φ.
    start
        "stationary", or the first observation.
    unit
        What is 1: the "variance" of an observation, or that of an "innovation".

    Examples
    --------
    >>> AR1(phi=0.5).sigma2
    3.0
    """

    name = "ar1"
    phi: Annotated[float, Range(-1, 1, "()")] = 0.9
    start: Literal["stationary"] | float = "stationary"
    unit: Literal["variance", "innovation"] = "variance"

    @property
    def _variance(self) -> float:
        return 1.0 if self.unit == "variance" else 1 / (1 - self.phi**2)

    def _fill_rows(self, out: Array, rngs: Rngs) -> None:
        steady = normals(np.empty((len(out), 1)), rngs) * math.sqrt(self._variance)
        out[:, :1] = steady if self.stationary else self.start
        _autoregress(out, rngs, self.phi, math.sqrt(1 - self.phi**2) if self.unit == "variance" else 1.0, -1.0)

    def _transient(self, n: int) -> Array:
        return float(self.start) * self.phi ** np.arange(n)

    @property
    def arma_form(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        return (self.phi,), ()


@dataclass(frozen=True)
class EAR1(_Geometric):
    """Exponential AR(1), whose observations are Exp(1).

    X_i = φ X_(i−1), plus an Exp(1) variate with probability 1−φ.

    Parameters
    ----------
    phi
        The lag-1 autocorrelation φ.

    Examples
    --------
    >>> EAR1(phi=0.5).mean
    1.0
    """

    name = "ear1"
    phi: Annotated[float, Range(0, 1, "[)")] = 0.9

    def _fill_rows(self, out: Array, rngs: Rngs) -> None:
        out[:, :1] = exponentials(np.empty((len(out), 1)), rngs)
        # The excess of Exp(1) over −log(1−φ) is 0 with probability φ, and else Exp(1) again.
        _autoregress(out, rngs, self.phi, 1.0, -math.log1p(-self.phi))

    @property
    def mean(self) -> float:
        return 1.0

    def _quantile(self, p: float) -> float:
        return -math.log1p(-p)
