"""Gaussian ARMA processes of any order."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import show
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import NEARLY_UNIT_ROOT, ARMAForm, Array
from sigmalab.processes.gaussian import CentredGaussian
from sigmalab.processes.numerics.generator import Rngs, normals
from sigmalab.processes.options import FirstValue


@kernel
def _filter(x: Array, state: Array, phi: Array, theta: Array) -> None:
    """Replace innovations with observations, from the state at the first one: α ← Tα + θε, and X = α_0."""
    x[0] = state[0]
    last = state.size - 1
    for i in range(1, x.size):
        for j in range(last):
            state[j] = phi[j] * x[i - 1] + state[j + 1] + theta[j] * x[i]
        state[last] = phi[last] * x[i - 1] + theta[last] * x[i]
        x[i] = state[0]


@dataclass(frozen=True)
class ARMA(CentredGaussian):
    """A Gaussian ARMA(p, q) process whose innovations have variance 1.

    For independent standard normal innovations ε_i, and sums over the lags j ≥ 1,

        X_i = Σ ar_j X_(i−j) + ε_i + Σ ma_j ε_(i−j).

    Parameters
    ----------
    ar, ma
        The lists of coefficients, from lag 1 on.
    start
        "stationary", or the first observation. In that case all earlier observations are taken to equal it, and their
        innovations and its own are 0.

    References
    ----------
    - QuantEcon: ARMA processes and their autocovariances.

    Examples
    --------
    >>> round(ARMA(ar=(0.5,), ma=(1.0,)).sigma2, 6)
    16.0
    """

    name = "arma"
    display_name = "ARMA"
    shown = ("ar", "ma")
    ar: Annotated[tuple[float, ...], Wording(symbol=r"$\varphi$")] = (0.5, 0.3)
    ma: Annotated[tuple[float, ...], Wording(symbol=r"$\theta$")] = (0.4,)
    start: FirstValue = field(default="stationary", kw_only=True)

    def _settle(self) -> None:
        largest = np.abs(np.roots([1, *(-a for a in self.ar)])).max(initial=0)
        if largest > NEARLY_UNIT_ROOT:
            raise ValueError(
                f"ar={show(self.ar)} is not stationary: 1 − Σ ar_j z^j has a root of modulus {1 / largest:.4g}, "
                "and all must be above 1."
            )

    @cached_property
    def _state_space(self) -> tuple[Array, Array, Array]:
        """The transition matrix T, the innovation's loading θ, and the stationary covariance of the state."""
        from scipy.linalg import solve_discrete_lyapunov

        size = max(len(self.ar), len(self.ma) + 1)
        transition, theta = np.eye(size, k=1), np.zeros(size)
        transition[: len(self.ar), 0] = self.ar
        theta[: len(self.ma) + 1] = (1, *self.ma)
        return transition, theta, solve_discrete_lyapunov(transition, np.outer(theta, theta))

    @cached_property
    def _covariance_root(self) -> Array:
        """The symmetric root of the state's covariance, which is unique, and exists even if that is singular."""
        _, _, covariance = self._state_space
        values, vectors = np.linalg.eigh(covariance)
        return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T

    def _observe(self, x: Array, state: Array) -> Array:
        """Replace the innovations in x with observations, from the first state on."""
        transition, theta, _ = self._state_space
        _filter(x, state, transition[:, 0].copy(), theta)
        return x

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        starts = normals(np.empty((len(out), len(self._covariance_root))), rngs)
        for path, start in zip(normals(out, rngs), starts, strict=True):
            self._observe(path, self._covariance_root @ start if self.stationary else self._first_state())

    def _first_state(self) -> Array:
        """Return the state of a process that has stood at `start` until now."""
        transition, _, _ = self._state_space
        state = np.cumsum(transition[::-1, 0])[::-1]
        state[0] = 1
        return float(self.start) * state

    def transient_means(self, n: int) -> Array:
        return self._observe(np.zeros(n + 1), self._first_state())[:n]

    @property
    def sigma2(self) -> float:
        return ((1 + sum(self.ma)) / (1 - sum(self.ar))) ** 2

    @property
    def gamma(self) -> float:
        transition, _, covariance = self._state_space
        resolvent = np.linalg.inv(np.eye(len(transition)) - transition)
        return float(-2 * (transition @ resolvent @ resolvent @ covariance)[0, 0])

    def second_lag_moment(self) -> float:
        transition, _, covariance = self._state_space
        identity = np.eye(len(transition))
        cubed = np.linalg.matrix_power(identity - transition, -3)
        return float(2 * (transition @ (identity + transition) @ cubed @ covariance)[0, 0])

    def first_autocovariances(self, count: int) -> Array:
        # R_k = (T^k P)_00 is the path from the state P e_0 with no innovations.
        _, _, covariance = self._state_space
        return self._observe(np.zeros(count), covariance[:, 0].copy())

    @property
    def arma_form(self) -> ARMAForm:
        return self.ar, self.ma
