"""Vector autoregressions of order 1, and the Gibbs sampler that is one."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.jit import reduction
from sigmalab.conf.parameters import Positive, Range
from sigmalab.processes.base import Array, Process
from sigmalab.processes.numerics.generator import Rngs, normals

Dimension = Annotated[int, Range(1, 1000)]
Correlation = Annotated[float, Range(-1, 1, "()")]
Matrix = tuple[tuple[float, ...], ...]


@reduction
def recurse(path: Array, first: Array, phi: Array, root: Array) -> None:
    """Replace standard normals e_t with x_t = Φ x_(t−1) + root e_t, for a lower triangular root."""
    path[0] = first
    for t in range(1, len(path)):
        before, now = path[t - 1], path[t]
        for i in range(now.size - 1, -1, -1):
            total = 0.0
            for j in range(i + 1):
                total += root[i, j] * now[j]
            for j in range(now.size):
                total += phi[i, j] * before[j]
            now[i] = total


def banded(correlation: float, p: int) -> Array:
    """The matrix ρ^|i−j|."""
    return correlation ** np.abs(np.arange(p)[:, None] - np.arange(p))


@dataclass(frozen=True)
class _Linear(Process):
    """X_t = ΦX_(t−1) + e_t, with Cov e = Ω. R_k is Cov(X_(t+k), X_t)."""

    start: Literal["stationary"] | tuple[float, ...] = field(default="stationary", kw_only=True)
    spread: Positive = field(default=1.0, kw_only=True)

    @cached_property
    def _matrices(self) -> tuple[Array, Array]:
        """Φ and Ω."""
        raise NotImplementedError

    def _settle(self) -> None:
        if self.start != "stationary" and (len(self.start) not in (1, *self.observation_shape) or self.spread != 1):
            raise ValueError(
                f"start must be one number, or {self.observation_shape[0]} of them, and leaves no room for spread."
            )

    @property
    def _start_spread(self) -> float:
        return self.spread

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return (len(self._matrices[0]),)

    @cached_property
    def _variance(self) -> Array:
        from scipy.linalg import solve_discrete_lyapunov

        return solve_discrete_lyapunov(*self._matrices)

    @cached_property
    def _roots(self) -> tuple[Array, Array]:
        return np.linalg.cholesky(self._variance), np.linalg.cholesky(self._matrices[1])

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        normals(out.reshape(len(out), -1), rngs)
        for path in out:
            steady = self.start == "stationary"
            first = (
                self.spread * self._roots[0] @ path[0] if steady else np.full(self.observation_shape, self.start, float)
            )
            recurse(path, first, self._matrices[0], self._roots[1])

    @cached_property
    def _resolvent(self) -> Array:
        return np.linalg.inv(np.eye(self.observation_shape[0]) - self._matrices[0])

    @property
    def mean(self) -> Array:
        return np.zeros(self.observation_shape)

    @property
    def sigma2(self) -> Array:
        return self._resolvent @ self._matrices[1] @ self._resolvent.T

    @property
    def gamma(self) -> Array:
        moment = self._matrices[0] @ self._resolvent @ self._resolvent @ self._variance
        return -(moment + moment.T)

    def _powers(self, first: Array, count: int) -> Array:
        out = np.empty((count, *first.shape))
        for k in range(count):
            out[k] = self._matrices[0] @ out[k - 1] if k else first
        return out

    def first_autocovariances(self, count: int) -> Array:
        return self._powers(self._variance, count)

    def transient_means(self, n: int) -> Array:
        return self._powers(np.full(self.observation_shape, 0 if self.start == "stationary" else self.start, float), n)


@dataclass(frozen=True)
class VAR1(_Linear):
    """Gaussian VAR(1): X_t = ΦX_(t−1) + e_t, with Cov e = Ω and Σ = (I−Φ)⁻¹Ω(I−Φ)⁻ᵀ.

    Parameters
    ----------
    dimension
        The number of columns p: that of a matrix that is given, or else 2.
    phi
        Φ, or a number for that multiple of the identity.
    correlation
        Ω, or a number ρ for Ω_ij = ρ^|i−j|.
    start
        "stationary", or the first observation.
    spread
        Multiplies a stationary start, so that chains begin further apart.

    Examples
    --------
    >>> VAR1(dimension=2, phi=0.5, correlation=0.25).sigma2.tolist()
    [[4.0, 1.0], [1.0, 4.0]]
    """

    name = "var1"
    shown = ("dimension", "phi", "correlation")

    dimension: Dimension | None = None
    phi: Correlation | Matrix = 0.9
    correlation: Correlation | Matrix = 0.0

    def _settle(self) -> None:
        given = {
            option: value for option in ("phi", "correlation") if isinstance(value := getattr(self, option), tuple)
        }
        p = self.dimension or len(next(iter(given.values()), ())) or 2
        self._set("dimension", p)
        for option, matrix in given.items():
            if len(matrix) != p or any(len(row) != p for row in matrix):
                raise ValueError(f"{option} must be a number between −1 and 1, or a {p} × {p} matrix.")
        phi, omega = self._matrices
        if "phi" in given and (largest := np.abs(np.linalg.eigvals(phi)).max()) > 1 - 1e-7:
            raise ValueError(f"phi is not stationary: it has an eigenvalue of modulus {largest:.4g}.")
        if "correlation" in given and not (np.array_equal(omega, omega.T) and np.linalg.eigvalsh(omega)[0] > 0):
            raise ValueError("correlation must be symmetric and positive definite.")
        super()._settle()

    @cached_property
    def _matrices(self) -> tuple[Array, Array]:
        p = self.dimension or 0
        phi = np.array(self.phi) if isinstance(self.phi, tuple) else self.phi * np.eye(p)
        return phi, np.array(self.correlation) if isinstance(self.correlation, tuple) else banded(self.correlation, p)


@dataclass(frozen=True)
class Gibbs(_Linear):
    """The two-step Gibbs sampler of a standard normal pair. Each coordinate is AR(1), with φ = correlation².

    Parameters
    ----------
    correlation
        That of the pair.
    start
        "stationary", or the first observation.
    spread
        Multiplies a stationary start, so that chains begin further apart.

    Examples
    --------
    >>> Gibbs(correlation=0.5).sample(100, rng=1).shape
    (100, 2)
    """

    name = "gibbs"
    shown = ("correlation",)

    correlation: Correlation = 0.9

    @cached_property
    def _matrices(self) -> tuple[Array, Array]:
        r = self.correlation
        return np.array([[0, r], [0, r * r]]), (1 - r * r) * np.array([[1, r], [r, 1 + r * r]])
