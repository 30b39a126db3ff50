"""GARCH(1, 1): returns whose variance comes in clusters."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import NonNegative, Positive
from sigmalab.processes.base import Array, Process
from sigmalab.processes.numerics.generator import Rngs, normal


@kernel
def _returns(out: Array, rngs: Rngs, omega: float, alpha: float, beta: float, burn_in: int, square: bool) -> None:
    for row in range(len(out)):
        path, rng, h = out[row], rngs[row], omega / (1 - alpha - beta)
        for i in range(-burn_in, path.size):
            noise = normal(rng)
            if i >= 0:
                path[i] = h * noise * noise if square else math.sqrt(h) * noise
            h = omega + (alpha * noise * noise + beta) * h


@dataclass(frozen=True)
class GARCH(Process):
    """The squares of GARCH(1, 1) returns, or the returns. Each path burns in until its start weighs under 1e-9.

    Y = √h ε, and h' = ω + αY² + βh.

    Parameters
    ----------
    omega, alpha, beta
        ω, α and β.
    transform
        "square" for Y², which is correlated and has a heavy tail; "none" for Y, which is uncorrelated.

    Examples
    --------
    >>> round(GARCH().sigma2, 3)
    8.941
    """

    name = "garch"
    shown = ("alpha", "beta", "transform")

    omega: Positive = 0.1
    alpha: NonNegative = 0.1
    beta: NonNegative = 0.8
    transform: Literal["square", "none"] = "square"

    def _settle(self) -> None:
        if self._memory > 0.9999:
            rule = "(alpha + beta)² + 2 alpha²" if self.transform == "square" else "alpha + beta"
            raise ValueError(f"a finite σ² needs {rule} of 0.9999 or less, and it is {self._growth:.6g}.")

    @property
    def _persistence(self) -> float:
        return self.alpha + self.beta

    @property
    def _growth(self) -> float:
        """The factor by which the start's effect on the output's second moment is multiplied at each step."""
        return self._persistence**2 + 2 * self.alpha**2 if self.transform == "square" else self._persistence

    @property
    def _memory(self) -> float:
        return max(self._persistence, self._growth, 0.1)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        burn_in = math.ceil(math.log(1e-9) / math.log(self._memory))
        _returns(out, rngs, self.omega, self.alpha, self.beta, burn_in, self.transform == "square")

    @property
    def _level(self) -> float:
        return self.omega / (1 - self._persistence)

    @property
    def mean(self) -> float:
        return self._level if self.transform == "square" else 0.0

    @property
    def _first_lags(self) -> tuple[float, float]:
        """R_0 and R_1. From there on they fall by α + β at each lag."""
        v = self._level
        if self.transform == "none":
            return v, 0.0
        h2 = v * self.omega * (1 + self._persistence) / (1 - self._growth)
        return 3 * h2 - v * v, self.omega * v + (3 * self.alpha + self.beta) * h2 - v * v

    @property
    def sigma2(self) -> float:
        return self._first_lags[0] + 2 * self._first_lags[1] / (1 - self._persistence)

    @property
    def gamma(self) -> float:
        return -2 * self._first_lags[1] / (1 - self._persistence) ** 2

    def second_lag_moment(self) -> float:
        return 2 * self._first_lags[1] * (1 + self._persistence) / (1 - self._persistence) ** 3

    def first_autocovariances(self, count: int) -> Array:
        return np.append(self._first_lags[0], self._first_lags[1] * self._persistence ** np.arange(count - 1))
