"""Tafazzoli, Steiger and Wilson's N-Skart, for a run of fixed length."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, standard_error
from sigmalab.estimators.skewness import willink

FIRST_BATCHES, MOST_BATCHES = 1280, 1024
#: The two-sided test of randomness has the size 0.2.
_Z = 1.2815515655446004


@reduction
def _moments(x: Array) -> tuple[float, float, float, float]:
    """The adjusted skewness, and the sums of the squared deviations, their lag-1 products and the squared steps."""
    k, mean = x.size, x.sum() / x.size
    second = third = products = steps = 0.0
    for i in range(k):
        second += (x[i] - mean) ** 2
        third += (x[i] - mean) ** 3
    for i in range(k - 1):
        products += (x[i] - mean) * (x[i + 1] - mean)
        steps += (x[i + 1] - x[i]) ** 2
    skewness = third / second**1.5 * k * math.sqrt(k - 1) / (k - 2) if k > 2 and second > 0 else 0.0
    return skewness, second, products, steps


@kernel
def _means(sums: Array, start: int, m: int, k: int, spacer: int) -> Array:
    """Of the k batches from `start` on, those that follow each `spacer` others."""
    means = np.empty(k // (spacer + 1))
    for i in range(means.size):
        end = start + (i + 1) * (spacer + 1) * m
        means[i] = (sums[end] - sums[end - m]) / m
    return means


@kernel
def _is_random(means: Array) -> bool:
    """Von Neumann's test."""
    k, (_, squares, _, steps) = means.size, _moments(means)
    return squares == 0 or (k > 2 and abs(1 - steps / (2 * squares)) * math.sqrt((k * k - 1) / (k - 2)) < _Z)


@kernel
def _spacing(sums: Array, m: int) -> tuple[int, int, int, int, bool]:
    """The batch size and count, the spacer, how often the count was lowered, and whether the test was passed."""
    k, lowered = FIRST_BATCHES, 0
    while True:
        most = 3 if abs(_moments(_means(sums, 0, m, k, 0)[k // 5 :])[0]) > 0.5 else 10
        for spacer in range(most + 1):
            if _is_random(_means(sums, 0, m, k, spacer)):
                return m, k, spacer, lowered, True
        longer, fewer = math.ceil(math.sqrt(2) * m), (9 * k + 9) // 10
        if longer * fewer >= sums.size:
            return m, k, most, lowered, False
        m, k, lowered = longer, fewer, lowered + 1


def _one(centred: Array, sums: Array) -> tuple[float, ...]:
    n = centred.size
    first = min(16, n // FIRST_BATCHES) if abs(_moments(centred[n // 5 :])[0]) > 4 else 1
    m, k, spacer, lowered, passed = _spacing(sums, first)
    rest, k = n - spacer * m, max(min(k, math.ceil(k // (spacer + 1) / 0.9**lowered)), 2)
    growth = math.sqrt(rest / (k * m))
    k, m = (int(growth * k), int(growth * m)) if growth * k < MOST_BATCHES else (MOST_BATCHES, rest // MOST_BATCHES)
    cut = n - k * m
    _, squares, products, _ = _moments(_means(sums, cut, m, k, 0))
    sigma2 = m * squares / (k - 1) * (squares + products) / (squares - products) if squares else 0.0
    spacer = min(-(-cut // m), k - 1)
    spaced = 1 + (k - 1) // (spacer + 1)
    skewness = _moments(_means(sums, cut, m, k, spacer))[0] / math.sqrt(spaced)
    return (sums[n] - sums[cut]) / (k * m), sigma2, max(spaced - 1, 1), skewness, m, k, passed


@dataclass(frozen=True)
class NSkart(Studentized):
    """Batch means with a warm-up, a size and corrections for correlation and skewness, all from the data.

    Batches grow until spaced ones pass a test of randomness. If the run ends first, it goes on with a warning.

    Parameters
    ----------
    interval, negative
        The critical value: "t" or "z". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> from sigmalab.processes import MM1
    >>> e = NSkart()(MM1(rho=0.5).sample(20_000, rng=1))
    >>> e.warmup + e.batches * e.batch_size
    20000
    """

    name = "nskart"

    def fit(self, paths: Paths) -> Fit:
        rows = zip(paths.centred, paths.sums, strict=True)
        shift, sigma2, df, skewness, m, k, passed = np.array([_one(*row) for row in rows]).T
        if self.interval == "z":
            df[:] = math.inf
        fit = Fit(paths.mean + shift, sigma2, df, k * m, m, k, warmup=(paths.n - k * m).astype(int))
        fit.flags = Flag.TOO_SHORT * (passed == 0)
        fit.bounds = functools.partial(willink, paths.mean + shift, standard_error(sigma2, k * m), df, skewness)
        return fit

    def least(self) -> int:
        return FIRST_BATCHES
