"""First-order autoregressions: Gaussian and exponential."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import Range
from sigmalab.processes.base import Array, Process
from sigmalab.processes.gaussian import Gaussian


@kernel
def _recurse(x: Array, phi: float, scale: float) -> None:
    """x_i ← φ x_(i−1) + scale x_i, two steps at a time so that each waits for half as many others."""
    last = x[0]
    rest = x[1:]
    for i in range(rest.size // 2):
        first, second = scale * rest[2 * i], scale * rest[2 * i + 1]
        rest[2 * i] = phi * last + first
        last = phi * phi * last + (phi * first + second)
        rest[2 * i + 1] = last
    if rest.size % 2:
        rest[-1] = phi * last + scale * rest[-1]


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

    def fill(self, out: Array, rng: np.random.Generator) -> None:
        rng.standard_normal(out=out)
        out[0] = out[0] * math.sqrt(self._variance) if self.start == "stationary" else self.start
        _recurse(out, self.phi, math.sqrt(1 - self.phi**2) if self.unit == "variance" else 1.0)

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

    def fill(self, out: Array, rng: np.random.Generator) -> None:
        rng.standard_exponential(out=out)
        # The excess of Exp(1) over −log(1−φ) is 0 with probability φ, and else Exp(1) again.
        np.maximum(out[1:] + math.log1p(-self.phi), 0, out=out[1:])
        _recurse(out, self.phi, 1.0)

    @property
    def mean(self) -> float:
        return 1.0

    def _quantile(self, p: float) -> float:
        return -math.log1p(-p)
