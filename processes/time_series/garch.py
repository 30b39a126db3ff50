"""GARCH(1, 1): returns whose variance comes in clusters."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import NonNegative, Positive
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array, Process
from sigmalab.processes.numerics.generator import Rngs, normal

#: A path burns in until its start has this weight, which is far below any Monte Carlo error.
_START_WEIGHT = 1e-9
#: With this memory the burn-in is already 200,000 steps.
_HIGHEST_MEMORY = 0.9999
#: A floor on the memory keeps its logarithm finite when α = β = 0.
_LOWEST_MEMORY = 0.1


@kernel
def _returns(out: Array, rngs: Rngs, omega: float, alpha: float, beta: float, burn_in: int, square: bool) -> None:
    """Draw returns or their squares, after a burn-in from the mean of h."""
    for row in range(len(out)):
        path, rng, h = out[row], rngs[row], omega / (1 - alpha - beta)
        for i in range(-burn_in, path.size):
            noise = normal(rng)
            if i >= 0:
                path[i] = h * noise * noise if square else math.sqrt(h) * noise
            h = omega + (alpha * noise * noise + beta) * h


@dataclass(frozen=True)
class GARCH(Process):
    """The squares of GARCH(1, 1) returns, or the returns themselves.

    For independent standard normal ε_i, the return Y_i and its conditional variance h_i follow

        Y_i = √h_i ε_i and h_(i+1) = ω + αY_i² + βh_i.

    There is no exact steady start, so each path is run in until its start has a weight under 1e-9.

    Parameters
    ----------
    omega, alpha, beta
        The coefficients ω, α and β.
    transform
        "square" observes Y², which is correlated and has a heavy tail. "none" observes Y, which is uncorrelated.

    References
    ----------
    - Bollerslev (1986): the model.

    Examples
    --------
    >>> round(GARCH().sigma2, 3)
    8.941
    """

    name = "garch"
    display_name = "GARCH"
    shown = ("alpha", "beta", "transform")

    omega: Annotated[Positive, Wording(symbol=r"$\omega$")] = 0.1
    alpha: Annotated[NonNegative, Wording(symbol=r"$\alpha$")] = 0.1
    beta: Annotated[NonNegative, Wording(symbol=r"$\beta$")] = 0.8
    transform: Literal["square", "none"] = "square"

    def _settle(self) -> None:
        if self._memory > _HIGHEST_MEMORY:
            rule = "(alpha + beta)² + 2 alpha²" if self.transform == "square" else "alpha + beta"
            raise ValueError(f"a finite σ² needs {rule} of {_HIGHEST_MEMORY} or less, and it is {self._growth:.6g}.")

    @property
    def _persistence(self) -> float:
        return self.alpha + self.beta

    @property
    def _growth(self) -> float:
        """The factor by which the start's effect on the output's second moment is multiplied at each step."""
        return self._persistence**2 + 2 * self.alpha**2 if self.transform == "square" else self._persistence

    @property
    def _memory(self) -> float:
        """The slowest rate at which a path forgets its start."""
        return max(self._persistence, self._growth, _LOWEST_MEMORY)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        burn_in = math.ceil(math.log(_START_WEIGHT) / math.log(self._memory))
        _returns(out, rngs, self.omega, self.alpha, self.beta, burn_in, self.transform == "square")

    @property
    def _mean_square(self) -> float:
        """The mean of Y², which is also that of h."""
        return self.omega / (1 - self._persistence)

    @property
    def mean(self) -> float:
        return self._mean_square if self.transform == "square" else 0.0

    @property
    def _first_lags(self) -> tuple[float, float]:
        """R_0 and R_1. From there on they fall by α + β at each lag."""
        h = self._mean_square
        if self.transform == "none":
            return h, 0.0
        h_squared = h * self.omega * (1 + self._persistence) / (1 - self._growth)
        return 3 * h_squared - h * h, self.omega * h + (3 * self.alpha + self.beta) * h_squared - h * h

    @property
    def sigma2(self) -> float:
        r0, r1 = self._first_lags
        return r0 + 2 * r1 / (1 - self._persistence)

    @property
    def gamma(self) -> float:
        _, r1 = self._first_lags
        return -2 * r1 / (1 - self._persistence) ** 2

    def second_lag_moment(self) -> float:
        _, r1 = self._first_lags
        return 2 * r1 * (1 + self._persistence) / (1 - self._persistence) ** 3

    def first_autocovariances(self, count: int) -> Array:
        r0, r1 = self._first_lags
        return np.append(r0, r1 * self._persistence ** np.arange(count - 1))
