"""A user's function as a process."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.common.parameters import checked, keywords
from sigmalab.conf.common.plugin import arguments, call_declared, from_function
from sigmalab.processes.base import LAG_COUNTS, Array, Moment, Process

DeclaredTruth = ArrayLike | Callable[..., ArrayLike] | None
#: Autocovariances have died away when their later half is this share of them, which is near the rounding of the sum.
_DIED_AWAY = 1e-13


@dataclass(frozen=True)
class FunctionProcess(Process):
    """The base of the class that `process` makes of a function."""

    # A function may draw all its arrivals before any service, so each n gets a draw of its own.
    nested = False
    function: ClassVar[Callable[..., ArrayLike]]
    true_mean: ClassVar[DeclaredTruth]
    true_sigma2: ClassVar[DeclaredTruth]
    true_autocovariance: ClassVar[DeclaredTruth]
    true_quantile: ClassVar[DeclaredTruth]

    def fill(self, out: Array, rng: np.random.Generator) -> None:
        path = np.asarray(type(self).function(len(out), rng, **arguments(self)), dtype=float)
        if path.shape != out.shape:
            wanted = f"the shape {out.shape}" if self.observation_shape else f"{out.size} values"
            hint = " Vectors need a `mean` with a value for each column." if path.ndim > out.ndim else ""
            raise ValueError(f"{self.name} must return {wanted}, and returned the shape {path.shape}.{hint}")
        if not np.isfinite(path).all():
            raise ValueError(f"{self.name} returned NaN or infinity at index {np.argwhere(~np.isfinite(path))[0, 0]}.")
        out[:] = path

    def _declared(self, truth: DeclaredTruth, *leading: ArrayLike) -> Moment:
        """Evaluate a declared truth, which is a number or a function of whichever options it names."""
        if not callable(truth):
            return math.nan if truth is None else truth
        return call_declared(truth, self, "a truth", *leading)

    @functools.cached_property
    def observation_shape(self) -> tuple[int, ...]:
        """A `mean` of several values, or a matrix for `sigma2`, declares vectors."""
        mean, sigma2 = (np.shape(self._declared(truth)) for truth in (self.true_mean, self.true_sigma2))
        if math.prod(mean) == 1 and len(sigma2) < 2:
            return ()
        shape = mean if mean else sigma2[:1]
        if len(shape) > 1 or (self.true_sigma2 is not None and sigma2 != shape * 2):
            raise ValueError(f"{self.label} has a mean of the shape {mean} and a sigma2 of {sigma2}: give p and p × p.")
        return shape

    @property
    def mean(self) -> Moment:
        mean = self._declared(self.true_mean)
        return np.full(self.observation_shape, mean, float) if self.observation_shape else float(mean)

    @functools.cached_property
    def _sigma2_and_gamma(self) -> tuple[float, float]:
        """The sums of the declared autocovariances. They are NaN if those outlast four million lags."""
        if self.true_autocovariance:
            for count in LAG_COUNTS:
                r = self.first_autocovariances(count)
                if np.abs(r[count // 2 :]).sum() <= _DIED_AWAY * np.abs(r).sum():
                    return float(2 * r.sum() - r[0]), float(-2 * np.sum(np.arange(count) * r))
        return math.nan, math.nan

    @property
    def sigma2(self) -> Moment:
        if self.observation_shape:
            return np.full(self.observation_shape * 2, self._declared(self.true_sigma2), float)
        if self.true_sigma2 is not None:
            return float(self._declared(self.true_sigma2))
        sigma2, _ = self._sigma2_and_gamma
        return sigma2

    @property
    def gamma(self) -> Moment:
        if self.observation_shape:
            return np.full(self.observation_shape * 2, np.nan)
        _, gamma = self._sigma2_and_gamma
        return gamma

    def first_autocovariances(self, count: int) -> Array:
        declared = self._declared(self.true_autocovariance, np.arange(count))
        return np.broadcast_to(declared, (count, *self.observation_shape * 2)).astype(float)

    def steady_quantile(self, p: float) -> float:
        return self._declared(self.true_quantile, p)


@keywords()
def process(
    function: Callable[..., ArrayLike] | None = None,
    /,
    *,
    mean: DeclaredTruth = None,
    sigma2: DeclaredTruth = None,
    autocovariance: DeclaredTruth = None,
    quantile: DeclaredTruth = None,
    nested: bool = False,
) -> Any:
    """Register your own function as a process, under the function's name. Use it as a decorator.

    The function is `function(n, rng, **options)`, and returns n observations. Give the true values that you know. In a
    study, a measure that needs one that you left out is NaN.

    Parameters
    ----------
    function
        Your function. It must draw its random numbers from the NumPy generator `rng` alone. Its further parameters
        become the process's options, and need defaults.
    mean, sigma2
        The steady state's mean and variance parameter σ². Each is a number, or a function whose parameters name the
        options that it depends on. For paths of shape (n, p), the mean has p values, and σ² is a p × p matrix.
    autocovariance
        A function that takes an array of lags, and then any options, and returns the autocovariances. Giving it also
        declares that paths start in steady state.
    quantile
        A function that takes a probability p, and then any options, and returns the steady state's p-quantile.
    nested
        Whether a shorter path is the beginning of a longer one from the same `rng`, which a study checks. Run lengths
        then share a draw, and a stopping rule draws only about as far as it reads.

    Returns
    -------
    type
        The new subclass of `Process`. If `function` is left out, it returns a decorator that makes one.

    Examples
    --------
    >>> @process(mean=lambda shape: shape, sigma2=lambda shape: shape)
    ... def gamma_draws(n, rng, shape: float = 2.0):
    ...     return rng.gamma(shape, size=n)
    >>> gamma_draws(shape=0.5).sigma2
    0.5
    """
    members: dict[str, Any] = {
        "true_mean": mean,
        "true_sigma2": sigma2,
        "true_autocovariance": autocovariance,
        "true_quantile": quantile,
    }
    if checked("nested", nested, bool):  # a further member would change the digest of every notebook's process
        members["nested"] = True

    def register(function: Callable[..., ArrayLike]) -> Any:
        return from_function(FunctionProcess, function, leading=("n", "rng"), supplied=(), widened={}, **members)

    return register if function is None else register(function)
