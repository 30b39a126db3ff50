"""Random-walk Metropolis on a standard normal."""

import functools
import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
from scipy.special import ndtri

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Range
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array
from sigmalab.processes.chains import StartsApart
from sigmalab.processes.numerics.generator import Rngs, exponential, normal
from sigmalab.processes.numerics.geometric import geometric_mixture, second_lag_moment_of
from sigmalab.processes.options import FirstValue, Spread, Starts

#: The points of two grids, and the share of each in the truth. A kink in the kernel makes a grid's error fall as its
#: spacing squared, so these shares cancel it, by Richardson's extrapolation.
_GRIDS = {400: -1 / 3, 800: 4 / 3}
#: The grids reach this many standard deviations, beyond which the normal holds about 1e-15.
_REACH = 8


@kernel
def _walk(out: Array, rngs: Rngs, step: float, centre: float, spread: float) -> None:
    """Draw the chains. A proposal is taken if the fall in log density is less than an exponential."""
    for row in range(len(out)):
        path, rng = out[row], rngs[row]
        x = centre + spread * normal(rng)
        for i in range(path.size):
            path[i] = x
            proposal = x + step * normal(rng)
            x = proposal if proposal * proposal - x * x < 2 * exponential(rng) else x


@functools.lru_cache(maxsize=64)
def _spectrum(step: float, points: int) -> tuple[Array, Array]:
    """Return weights and ratios with R_k = Σ weight ratio^k. The output is odd, so a grid of x > 0 serves."""
    spacing = _REACH / points
    x = spacing * (np.arange(points) + 0.5)
    log_ratio = (x[:, None] ** 2 - x**2) / 2
    near, across = (np.exp(-(((x[:, None] + side * x) / step) ** 2) / 2) for side in (-1, 1))
    scale = spacing / (step * math.sqrt(2 * math.pi))
    stay = 1 - scale * np.sum((near + across) * np.exp(np.minimum(log_ratio, 0)), axis=1)
    ratios, vectors = np.linalg.eigh(scale * (near - across) * np.exp(-np.abs(log_ratio) / 2) + np.diag(stay))
    law = np.exp(-x * x / 2)
    return (x * np.sqrt(law / law.sum()) @ vectors) ** 2, np.maximum(ratios, 0)


@dataclass(frozen=True)
class Metropolis(StartsApart):
    """The random-walk Metropolis sampler of N(0, 1), with normal steps.

    Its true values come from a grid, and are good to about six digits.

    Parameters
    ----------
    step
        The standard deviation of a proposed step.
    start
        "stationary", or the first observation.

    References
    ----------
    - Metropolis et al. (1953): the sampler.

    Examples
    --------
    >>> round(Metropolis(step=2.4).sigma2, 3)
    4.397
    """

    name = "metropolis"
    display_name = "Metropolis"
    shown = ("step",)

    step: Annotated[float, Range(0.05, 100), Wording(number="step {}")] = 2.4
    spread: Spread = 1.0
    start: FirstValue = field(default="stationary", kw_only=True)
    starts: Starts = field(default=None, kw_only=True)

    def transient_means(self, n: int) -> Array:
        return np.zeros(n) if self.start in ("stationary", 0) else np.full(n, np.nan)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        centre, spread = (0.0, self.spread) if self.first_start == "stationary" else (self.first_start, 0.0)
        _walk(out, rngs, self.step, centre, spread)

    @property
    def _spectra(self) -> list[tuple[float, Array, Array]]:
        """Each grid's share, weights and ratios."""
        return [(share, *_spectrum(self.step, points)) for points, share in _GRIDS.items()]

    @property
    def mean(self) -> float:
        return 0.0

    @property
    def sigma2(self) -> float:
        return float(sum(share * weights @ ((1 + t) / (1 - t)) for share, weights, t in self._spectra))

    @property
    def gamma(self) -> float:
        return float(sum(-2 * share * weights @ (t / (1 - t) ** 2) for share, weights, t in self._spectra))

    def second_lag_moment(self) -> float:
        return sum(share * second_lag_moment_of(weights, t) for share, weights, t in self._spectra)

    def first_autocovariances(self, count: int) -> Array:
        return np.sum([share * geometric_mixture(weights, t, count) for share, weights, t in self._spectra], axis=0)

    def steady_quantile(self, p: float) -> float:
        return ndtri(p)
