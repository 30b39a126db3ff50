"""Vector autoregressions of order 1, and the Gibbs sampler that is one."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.conf.jit import reduction
from sigmalab.processes.base import NEARLY_UNIT_ROOT, Array
from sigmalab.processes.chains import StartsApart
from sigmalab.processes.numerics.generator import Rngs, normals
from sigmalab.processes.options import STARTS, Correlation, Dimension, Spread

Matrix = tuple[tuple[float, ...], ...]
FirstVector = Annotated[
    Literal["stationary"] | tuple[float, ...], Doc('"stationary", or a list that holds the first observation.')
]
_USUAL_DIMENSION = 2


@reduction
def autoregress(path: Array, first: Array, phi: Array, root: Array) -> None:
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


def decaying_correlations(correlation: float, p: int) -> Array:
    """Return the p × p matrix ρ^|i−j|."""
    return correlation ** np.abs(np.arange(p)[:, None] - np.arange(p))


@dataclass(frozen=True)
class _VectorAutoregression(StartsApart):
    """X_t = ΦX_(t−1) + e_t, with Cov e = Ω. R_k is Cov(X_(t+k), X_t)."""

    start: FirstVector = field(default="stationary", kw_only=True)
    spread: Spread = field(default=1.0, kw_only=True)
    starts: Annotated[Matrix | tuple[float, ...] | None, STARTS] = field(default=None, kw_only=True)

    @cached_property
    def _transition(self) -> Array:
        """The matrix Φ."""
        raise NotImplementedError

    @cached_property
    def _noise(self) -> Array:
        """The innovations' covariance Ω."""
        raise NotImplementedError

    def _settle(self) -> None:
        if self.start != "stationary" and (len(self.start) not in (1, *self.observation_shape) or self.spread != 1):
            raise ValueError(
                f"start must be one number, or {self.observation_shape[0]} of them, and leaves no room for spread."
            )
        super()._settle()
        for start in self.starts or ():
            if np.size(start) not in (1, *self.observation_shape):
                raise ValueError(f"each of starts must be one number, or {self.observation_shape[0]} of them.")

    @property
    def is_gaussian(self) -> bool:
        return True

    @property
    def observation_shape(self) -> tuple[int, ...]:
        return (len(self._transition),)

    @cached_property
    def _variance(self) -> Array:
        from scipy.linalg import solve_discrete_lyapunov

        return solve_discrete_lyapunov(self._transition, self._noise)

    @cached_property
    def _roots(self) -> tuple[Array, Array]:
        """The Cholesky roots of an observation's covariance, and of an innovation's."""
        return np.linalg.cholesky(self._variance), np.linalg.cholesky(self._noise)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        steady_root, noise_root = self._roots
        normals(out.reshape(len(out), -1), rngs)
        start, start_root, transition = self.first_start, self.spread * steady_root, self._transition
        for path in out:
            first = start_root @ path[0] if start == "stationary" else np.full(len(transition), start, float)
            autoregress(path, first, transition, noise_root)

    @cached_property
    def _resolvent(self) -> Array:
        return np.linalg.inv(np.eye(self.observation_shape[0]) - self._transition)

    @property
    def mean(self) -> Array:
        return np.zeros(self.observation_shape)

    @property
    def sigma2(self) -> Array:
        return self._resolvent @ self._noise @ self._resolvent.T

    @property
    def gamma(self) -> Array:
        moment = self._transition @ self._resolvent @ self._resolvent @ self._variance
        return -(moment + moment.T)

    def _powers(self, first: Array, count: int) -> Array:
        """Return Φ^k times `first`, for each k below `count`."""
        out = np.empty((count, *first.shape))
        for k in range(count):
            out[k] = self._transition @ out[k - 1] if k else first
        return out

    def first_autocovariances(self, count: int) -> Array:
        return self._powers(self._variance, count)

    def transient_means(self, n: int) -> Array:
        return self._powers(np.full(self.observation_shape, 0 if self.start == "stationary" else self.start, float), n)


@dataclass(frozen=True)
class VAR1(_VectorAutoregression):
    """A Gaussian vector autoregression of order 1.

    For a matrix Φ, and independent normal innovations e_t with the covariance matrix Ω,

        X_t = Φ X_(t−1) + e_t.

    Its variance parameter is the matrix Σ = (I−Φ)⁻¹ Ω (I−Φ)⁻ᵀ.

    Parameters
    ----------
    dimension
        The number of columns. By default it is that of a matrix that is given, or else 2.
    phi
        The matrix Φ; or a number, for that multiple of the identity.
    correlation
        The matrix Ω; or a number ρ, for the matrix whose entries k places off the diagonal are ρ^k.

    References
    ----------
    - Agarwal and Vats (2022): a study of variance estimators on this process.

    Examples
    --------
    >>> VAR1(dimension=2, phi=0.5, correlation=0.25).sigma2.tolist()
    [[4.0, 1.0], [1.0, 4.0]]
    """

    name = "var1"
    display_name = "VAR(1)"
    shown = ("dimension", "phi", "correlation")

    dimension: Annotated[Dimension | None, Wording(symbol="$p$")] = None
    phi: Correlation | Matrix = 0.9
    correlation: Annotated[Correlation | Matrix, Wording(symbol=r"$\rho$")] = 0.0

    def _settle(self) -> None:
        options = {"phi": self.phi, "correlation": self.correlation}
        matrices = {option: value for option, value in options.items() if isinstance(value, tuple)}
        if self.dimension is None:
            first_matrix = next(iter(matrices.values()), ())
            self._set("dimension", len(first_matrix) if first_matrix else _USUAL_DIMENSION)
        p = self.dimension
        for option, matrix in matrices.items():
            if len(matrix) != p or any(len(row) != p for row in matrix):
                raise ValueError(f"{option} must be a number between −1 and 1, or a {p} × {p} matrix.")
        if "phi" in matrices:
            largest = np.abs(np.linalg.eigvals(self._transition)).max()
            if largest > NEARLY_UNIT_ROOT:
                raise ValueError(f"phi is not stationary: it has an eigenvalue of modulus {largest:.4g}.")
        if "correlation" in matrices:
            is_symmetric = np.array_equal(self._noise, self._noise.T)
            if not is_symmetric or np.linalg.eigvalsh(self._noise).min() <= 0:
                raise ValueError("correlation must be symmetric and positive definite.")
        super()._settle()

    @cached_property
    def _transition(self) -> Array:
        assert self.dimension
        return np.array(self.phi) if isinstance(self.phi, tuple) else self.phi * np.eye(self.dimension)

    @cached_property
    def _noise(self) -> Array:
        if isinstance(self.correlation, tuple):
            return np.array(self.correlation)
        return decaying_correlations(self.correlation, len(self._transition))


@dataclass(frozen=True)
class Gibbs(_VectorAutoregression):
    """The two-step Gibbs sampler of a pair of standard normal variables.

    Each coordinate is an AR(1) process, whose lag-1 autocorrelation is the square of `correlation`.

    Parameters
    ----------
    correlation
        The correlation of the two variables.

    References
    ----------
    - Gupta and Vats (2020): this sampler as a test, with its true covariance matrix.

    Examples
    --------
    >>> Gibbs(correlation=0.5).sample(100, rng=1).shape
    (100, 2)
    """

    name = "gibbs"
    display_name = "Gibbs"
    shown = ("correlation",)

    correlation: Correlation = 0.9

    @cached_property
    def _transition(self) -> Array:
        r = self.correlation
        return np.array([[0, r], [0, r * r]])

    @cached_property
    def _noise(self) -> Array:
        r = self.correlation
        return (1 - r * r) * np.array([[1, r], [r, 1 + r * r]])
