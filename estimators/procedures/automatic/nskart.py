"""Tafazzoli, Steiger and Wilson's N-Skart, for a run of fixed length."""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators.base import VarianceEstimator
from sigmalab.estimators.numerics.sums import row_means, square
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag
from sigmalab.estimators.steps.skewness import willink

# The constants are those of the procedure as it was published.
FIRST_BATCHES, MOST_BATCHES = 1280, 1024
#: Batches start with up to this size, and not with 1, if the observations are more skewed than this.
_FIRST_SIZE, _VERY_SKEWED = 16, 4
#: The most batches in a spacer: fewer if the batch means are more skewed than this.
_MOST_SPACER, _MOST_SPACER_IF_SKEWED, _SKEWED = 10, 3, 0.5
#: After each failed test, the number of batches is lowered by this factor.
_LOWERING = 0.9
#: The two-sided test of randomness has the size 0.2.
_Z = 1.2815515655446004


@reduction
def _moments(x: Array) -> tuple[float, float, float, float]:
    """Return the adjusted skewness, and the sums of the squared deviations, their lag-1 products and squared steps."""
    k, mean = x.size, row_means(x[None, :])[0]  # Numba 0.61 needs the colon
    second = third = products = steps = 0.0
    for i in range(k):
        second += square(x[i] - mean)
        third += square(x[i] - mean) * (x[i] - mean)
    for i in range(k - 1):
        products += (x[i] - mean) * (x[i + 1] - mean)
        steps += square(x[i + 1] - x[i])
    skewness = third / second**1.5 * k * math.sqrt(k - 1) / (k - 2) if k > 2 and second > 0 else 0.0
    return skewness, second, products, steps


@kernel
def _late_skewness(x: Array) -> float:
    """Return the skewness of the last four fifths."""
    return _moments(x[x.size // 5 :])[0]


@kernel
def _means(sums: Array, start: int, m: int, k: int, spacer: int) -> Array:
    """Return the means of those of the k batches from `start` on that follow each `spacer` others."""
    means = np.empty(k // (spacer + 1))
    for i in range(means.size):
        end = start + (i + 1) * (spacer + 1) * m
        means[i] = (sums[end] - sums[end - m]) / m
    return means


@kernel
def _is_random(means: Array) -> bool:
    """Return whether the means pass von Neumann's test."""
    k, (_, squares, _, steps) = means.size, _moments(means)
    return squares == 0 or (k > 2 and abs(1 - steps / (2 * squares)) * math.sqrt((k * k - 1) / (k - 2)) < _Z)


@kernel
def _spacing(sums: Array, m: int) -> tuple[int, int, int, int, bool]:
    """Return the batch size and count, the spacer, how often the count was lowered, and whether the test passed."""
    k, lowered = FIRST_BATCHES, 0
    while True:
        most = _MOST_SPACER_IF_SKEWED if abs(_late_skewness(_means(sums, 0, m, k, 0))) > _SKEWED else _MOST_SPACER
        for spacer in range(most + 1):
            if _is_random(_means(sums, 0, m, k, spacer)):
                return m, k, spacer, lowered, True
        longer, fewer = math.ceil(math.sqrt(2) * m), (9 * k + 9) // 10  # ⌈_LOWERING k⌉, free of rounding
        if longer * fewer >= sums.size:
            return m, k, most, lowered, False
        m, k, lowered = longer, fewer, lowered + 1


class _Batching(NamedTuple):
    #: The mean of the batches, less that of the whole run.
    shift: float
    sigma2: float
    df: int
    #: That of the mean.
    skewness: float
    batch_size: int
    batches: int
    passed: bool


def _batching(centred: Array, sums: Array) -> _Batching:
    n = centred.size
    first_size = min(_FIRST_SIZE, n // FIRST_BATCHES) if abs(_late_skewness(centred)) > _VERY_SKEWED else 1
    m, k, spacer, lowered, passed = _spacing(sums, first_size)

    # The first spacer is the warm-up. The batches grow, in number and size alike, to fill the rest.
    rest = n - spacer * m
    k = max(min(k, math.ceil(k // (spacer + 1) / _LOWERING**lowered)), 2)
    growth = math.sqrt(rest / (k * m))
    if growth * k < MOST_BATCHES:
        k, m = int(growth * k), int(growth * m)
    else:
        k, m = MOST_BATCHES, rest // MOST_BATCHES
    cut = n - k * m

    _, squares, products, _ = _moments(_means(sums, cut, m, k, 0))
    sigma2 = m * squares / (k - 1) * (squares + products) / (squares - products) if squares else 0.0
    spacer = min(math.ceil(cut / m), k - 1)
    spaced = 1 + (k - 1) // (spacer + 1)
    skewness = _moments(_means(sums, cut, m, k, spacer))[0] / math.sqrt(spaced)
    return _Batching((sums[n] - sums[cut]) / (k * m), sigma2, max(spaced - 1, 1), skewness, m, k, passed)


@dataclass(frozen=True)
class NSkart(VarianceEstimator):
    """Batch means with a warm-up, a batch size and corrections for correlation and skewness, all from the data.

    The batches grow until the means of spaced batches pass a test of randomness. If the run is too short for that, it
    still gives an interval, with a warning. It needs at least 1,280 observations.

    References
    ----------
    - Tafazzoli et al. (2011): the procedure.
    - kim-convergence: its steps follow this package's code, and not the paper's text.

    Examples
    --------
    >>> from sigmalab.processes import MM1
    >>> e = NSkart()(MM1(rho=0.5).sample(20_000, rng=1))
    >>> e.warmup + e.batches * e.batch_size
    20000
    """

    name = "nskart"
    display_name = "N-Skart"

    def fit(self, paths: Paths) -> Fit:
        rows = zip(paths.centred, paths.sums, strict=True)
        shift, sigma2, df, skewness, m, k, passed = np.array([_batching(*row) for row in rows]).T
        fit = Fit(paths.mean + shift, sigma2, df, k * m, m, k, warmup=(paths.n - k * m).astype(int))
        fit.flags = Flag.TOO_SHORT.where(passed == 0)
        interval_df = math.inf if self.interval == "z" else df
        fit.bounds = functools.partial(willink, fit.point, fit.standard_error(), interval_df, skewness)
        return fit

    def least(self) -> int:
        return FIRST_BATCHES
