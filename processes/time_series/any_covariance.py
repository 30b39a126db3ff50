"""The stationary Gaussian process with any autocovariance."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sigmalab.conf.common.component import brief
from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.formula import formula_in, values_of
from sigmalab.processes.base import Array
from sigmalab.processes.gaussian import CentredGaussian
from sigmalab.processes.numerics import toeplitz
from sigmalab.processes.numerics.generator import Rngs
from sigmalab.processes.numerics.series import infinite_sum

#: A sequence is checked over this many lags when the process is made, and over a path's own when that is drawn.
_CHECKED_LAGS = 2**16
#: The formulas' own rounding may take a value this far past a bound, as a share of R_0.
_SLACK = 1e-9

Covariance = str | tuple[float, ...]


def _sequence(covariance: Covariance, count: int) -> Array:
    """Return R_0 … R_(count−1). A list goes on with zeros."""
    if isinstance(covariance, tuple):
        return np.pad(np.array(covariance[:count], float), (0, max(count - len(covariance), 0)))
    return values_of(covariance, k=np.arange(count))


def _finite_sequence(covariance: Covariance, count: int) -> Array:
    r = _sequence(covariance, count)
    if not np.isfinite(r).all():
        raise ValueError(f"covariance={brief(covariance)} has no finite value at k = {np.argmin(np.isfinite(r)):,}.")
    return r


def _fault(covariance: Covariance) -> str:
    """Return why a sequence is no autocovariance, or "" if no reason is found."""
    is_list = isinstance(covariance, tuple)
    r = _finite_sequence(covariance, max(_CHECKED_LAGS, 2 * len(covariance)) + 1)
    if r[0] <= 0:
        return f"R_0 is a variance, and must be above 0, not {r[0]:.4g}"
    if (too_large := np.abs(r) > r[0] * (1 + _SLACK)).any():
        lag = np.argmax(too_large)
        return f"R_{lag} = {r[lag]:.4g} is larger in size than the variance R_0 = {r[0]:.4g}"
    # Cutting a formula off could itself make the spectrum negative, which Fejér's weights never do.
    spectrum = toeplitz.spectrum(r if is_list else r * np.linspace(1, 0, r.size))
    if spectrum.min() < -_SLACK * np.abs(r).sum():
        frequency = math.pi * spectrum.argmin() / (r.size - 1)
        return f"its spectrum Σ R_k cos(kω) is {spectrum.min():.3g} at ω = {frequency:.3g}, and must not be below 0"
    return ""


@functools.lru_cache(maxsize=8)
def _embedding(covariance: Covariance, n: int) -> Array:
    return toeplitz.embedding(functools.partial(_finite_sequence, covariance), n)


@functools.lru_cache(maxsize=1024)
def _lag_moment(covariance: Covariance, power: int) -> float:
    """Return Σ |k|^power R_k over all lags."""

    def first_terms(count: int) -> Array:
        terms = 2 * np.arange(count, dtype=float) ** power * _sequence(covariance, count)
        terms[0] /= 2
        return terms

    return math.fsum(first_terms(len(covariance))) if isinstance(covariance, tuple) else infinite_sum(first_terms)


@dataclass(frozen=True)
class Gaussian(CentredGaussian):
    """The stationary Gaussian process with mean 0 and any autocovariances.

    Paths are drawn exactly, by circulant embedding. Every value of a path depends on the path's length, so a shorter
    path is not the start of a longer one. `sigma2` and `gamma` include the tails of their sums, and are infinite where
    those sums diverge.

    Parameters
    ----------
    covariance
        The autocovariance R_k at lag k. Give a formula in k ≥ 0, in which 0^k stands for white noise; or a list from
        R_0 on, after which R_k is 0.

    References
    ----------
    - Dietrich and Newsam (1997): circulant embedding.

    Examples
    --------
    >>> round(Gaussian(covariance="0.125*(1+k/2)^-1.5").sigma2, 8)
    1.01512154
    >>> Gaussian(covariance=[2, 1]).sigma2
    4.0
    """

    name = "gaussian"
    display_name = "Gaussian"
    shown = ("covariance",)
    nested = False

    covariance: Annotated[
        # A number is a list of one, and so white noise.
        Annotated[str, formula_in("k", "exp(-k/20)*cos(k/3)", constant=False)] | tuple[float, ...],
        Wording(symbol="$R(k)$", formula="$R(k)$ = {}"),
    ] = "0.9^k"

    def _settle(self) -> None:
        if fault := _fault(self.covariance):
            raise ValueError(f"covariance={brief(self.covariance)} is no autocovariance: {fault}.")

    def require(self, n: int, runs: int) -> None:
        _embedding(self.covariance, n)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        toeplitz.draw_embedded(out, rngs, _embedding(self.covariance, out.shape[1]))

    @property
    def sigma2(self) -> float:
        total = _lag_moment(self.covariance, 0)
        return 0.0 if total < 0 else total  # by rounding, since the spectrum has been checked

    @property
    def gamma(self) -> float:
        return 0.0 - _lag_moment(self.covariance, 1)

    def second_lag_moment(self) -> float:
        return _lag_moment(self.covariance, 2)

    def first_autocovariances(self, count: int) -> Array:
        return _finite_sequence(self.covariance, count)

    @property
    def is_gaussian(self) -> bool:
        return True

    def solve_for_ones(self, n: int) -> Array:
        return toeplitz.solve_toeplitz_for_ones(self.first_autocovariances(n))
