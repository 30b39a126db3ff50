"""First-order autoregressions: Gaussian and exponential."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Positive, Range
from sigmalab.conf.jit import inlined, kernel
from sigmalab.processes.base import ARMAForm, Array, Process
from sigmalab.processes.chains import StartsApart
from sigmalab.processes.gaussian import CentredGaussian
from sigmalab.processes.numerics import transforms
from sigmalab.processes.numerics.generator import Rng, Rngs, exponential, exponentials, normal, normals
from sigmalab.processes.numerics.geometric import second_lag_moment_of
from sigmalab.processes.options import Correlation, FirstValue, Spread, Starts

#: A transform's series takes this many terms for each unit of 1/(1 − |φ|), after which φ^j is below exp(−40).
_TERMS_PER_MEMORY = 40
#: At this |φ| that series already has 400,000 terms.
_HIGHEST_TRANSFORMED_PHI = 0.9999
#: At this scale the variance of exp(scale X) is exp(200), and its square is still a double.
_HIGHEST_EXP_SCALE = 10
#: The options that each transform uses.
_TRANSFORM_OPTIONS = {"exp": {"scale"}, "indicator": {"threshold"}, "pareto": {"scale", "shape"}}


@inlined
def _innovation(rng: Rng, threshold: float | None) -> float:
    """Draw a normal or, if there is a threshold, the excess of an exponential over it."""
    if threshold is None:
        return normal(rng)
    return max(exponential(rng) - threshold, 0.0)


@kernel
def _autoregress(paths: Array, rngs: Rngs, phi: float, scale: float, threshold: float | None) -> None:
    """Go on from each row's first value by x_i = φ x_(i−1) + scale ε_i, two steps at a time so that each waits less."""
    for row in range(len(paths)):
        rng, last, rest = rngs[row], paths[row, 0], paths[row, 1:]
        for i in range(rest.size // 2):
            first = scale * _innovation(rng, threshold)
            second = scale * _innovation(rng, threshold)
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

    def second_lag_moment(self) -> float:
        return second_lag_moment_of(self._variance, self.phi)

    def first_autocovariances(self, count: int) -> Array:
        return self._variance * self.phi ** np.arange(count)


@dataclass(frozen=True)
class AR1(_Geometric, CentredGaussian, StartsApart):
    """A Gaussian AR(1) process with mean 0, or a function of it.

    For independent standard normal ε_i,

        X_i = φ X_(i−1) + √(1−φ²) ε_i.

    Parameters
    ----------
    phi
        The lag-1 autocorrelation φ.
    start
        "stationary", or the first value of X, before any transform.
    unit
        With "variance", X has variance 1, as above. With "innovation", the factor √(1−φ²) is left out, so the
        innovations have variance 1.
    transform
        What is observed. "none" is X, "square" is X², and "exp" is exp(scale × X). "indicator" is 1 if X > threshold,
        and else 0. "pareto" is the value that has the same rank as X in a Pareto law, which begins at `scale` and has
        the tail index `shape`.
    scale, threshold, shape
        The parameters of those transforms.

    References
    ----------
    - QuantEcon: ARMA processes and their autocovariances.

    Examples
    --------
    >>> AR1(phi=0.5).sigma2
    3.0
    """

    name = "ar1"
    display_name = "AR(1)"
    phi: Annotated[Correlation, Wording(symbol=r"$\varphi$")] = 0.9
    start: FirstValue = "stationary"
    unit: Annotated[
        Literal["variance", "innovation"],
        Wording(values={"variance": "unit variance", "innovation": "unit innovations"}, unstated="variance"),
    ] = "variance"
    transform: Annotated[
        Literal["none", "square", "exp", "indicator", "pareto"],
        Wording(
            values={
                "none": "untransformed",
                "square": "squared",
                "exp": "lognormal",
                "indicator": "indicator",
                "pareto": "Pareto",
            },
            unstated="none",
        ),
    ] = "none"
    scale: Positive = 1.0
    threshold: Annotated[float, Range(-6, 6), Wording(number="above {}")] = 0.0
    shape: Annotated[float, Range(2.05), Wording(number="index {}")] = 5.0
    spread: Spread = 1.0
    starts: Starts = field(default=None, kw_only=True)

    def _settle(self) -> None:
        if self.spread != 1 and (self.start != "stationary" or self.transform != "none"):
            raise ValueError("spread needs start=stationary and transform=none.")
        super()._settle()
        unused = {"scale", "threshold", "shape"} - _TRANSFORM_OPTIONS.get(self.transform, set())
        for option in unused:  # so that a sweep holds each process once
            self._set(option, getattr(AR1, option))
        if self.transform != "none" and (self.unit != "variance" or abs(self.phi) > _HIGHEST_TRANSFORMED_PHI):
            limit = _HIGHEST_TRANSFORMED_PHI
            raise ValueError(f"transform={self.transform} needs unit=variance, and phi from −{limit} to {limit}.")
        if self.transform == "exp" and self.scale > _HIGHEST_EXP_SCALE:
            raise ValueError(f"scale={self.scale:g} is too large for transform=exp: the limit is {_HIGHEST_EXP_SCALE}.")

    @cached_property
    def _transform(self) -> transforms.Transform | None:
        match self.transform:
            case "square":
                return transforms.Square()
            case "exp":
                return transforms.Exp(self.scale)
            case "indicator":
                return transforms.Indicator(self.threshold)
            case "pareto":
                return transforms.Pareto(self.scale, self.shape)
        return None

    @cached_property
    def _terms(self) -> tuple[Array, Array]:
        """The weights and ratios with R_k = Σ weight ratio^k, from lag 1 on."""
        assert self._transform
        squares = self._transform.squared_coefficients(int(_TERMS_PER_MEMORY / (1 - abs(self.phi))))
        return squares, self.phi ** np.arange(1, squares.size + 1)

    @property
    def _variance(self) -> float:
        return 1.0 if self.unit == "variance" else 1 / (1 - self.phi**2)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        steady = normals(np.empty((len(out), 1)), rngs) * math.sqrt(self._variance)
        out[:, :1] = steady * self.spread if self.first_start == "stationary" else self.first_start
        scale = math.sqrt(1 - self.phi**2) if self.unit == "variance" else 1.0
        _autoregress(out, rngs, self.phi, scale, None)
        if self._transform:
            out[:] = self._transform(out)

    @property
    def mean(self) -> float:
        return self._transform.mean if self._transform else 0.0

    @property
    def sigma2(self) -> float:
        if not self._transform:
            return super().sigma2
        weights, ratios = self._terms
        return self._transform.variance + float(2 * np.sum(weights * ratios / (1 - ratios)))

    @property
    def gamma(self) -> float:
        if not self._transform:
            return super().gamma
        weights, ratios = self._terms
        return float(-2 * np.sum(weights * ratios / (1 - ratios) ** 2))

    def second_lag_moment(self) -> float:
        if not self._transform:
            return super().second_lag_moment()
        return second_lag_moment_of(*self._terms)

    def first_autocovariances(self, count: int) -> Array:
        if not self._transform:
            return super().first_autocovariances(count)
        weights, _ = self._terms
        return transforms.covariances(weights, self._transform.variance, self.phi, count)

    def steady_quantile(self, p: float) -> float:
        return self._transform.quantile(p) if self._transform else super().steady_quantile(p)

    def transient_means(self, n: int) -> Array:
        decay = self.phi ** np.arange(n)
        if not self._transform:
            return np.zeros(n) if self.start == "stationary" else self.start * decay
        later = self._transform.expected(float(self.start) * decay[1:], np.sqrt(1 - decay[1:] ** 2))
        return np.append(self._transform(np.array([float(self.start)])), later)[:n]

    @property
    def arma_form(self) -> ARMAForm | None:
        return None if self._transform else ((self.phi,), ())


@dataclass(frozen=True)
class EAR1(_Geometric):
    """The exponential AR(1) process, whose observations are exponential with mean 1.

    Each observation is

        X_i = φ X_(i−1) + E_i,

    where E_i is 0 with probability φ, and is otherwise exponential with mean 1.

    Parameters
    ----------
    phi
        The lag-1 autocorrelation φ.

    References
    ----------
    - Wolpert (2021): a survey of such processes. We could not read Gaver and Lewis, who proposed this one.

    Examples
    --------
    >>> EAR1(phi=0.5).mean
    1.0
    """

    name = "ear1"
    display_name = "EAR(1)"
    phi: Annotated[float, Range(0, 1, "[)")] = 0.9

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        out[:, :1] = exponentials(np.empty((len(out), 1)), rngs)
        # The excess of Exp(1) over −log(1−φ) is 0 with probability φ, and else Exp(1) again.
        _autoregress(out, rngs, self.phi, 1.0, -math.log1p(-self.phi))

    @property
    def mean(self) -> float:
        return 1.0

    def steady_quantile(self, p: float) -> float:
        return -math.log1p(-p)
