"""The spectrum at 0, averaged over the shapes that its lowest cosine components allow.

The components are taken as independent normals with the variances a s(j). The shapes s are a flat one; a step from 1 to
a gain g below a corner c, 1 + (g − 1)/(1 + (j/c)²), which is noise beside an AR(1); and an AR(1) alone. The scale a is
integrated out.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from sigmalab.conf.jit import kernel
from sigmalab.estimators.paths import Array, dot

MOST_TERMS = 200
_CORNERS = 14
#: The prior: the weight of the flat shape, of the dips and the humps at 0, and of the AR(1)s.
_FLAT, _DIPS, _HUMPS, _ALONE = 8.0, 0.4, 1.6, 1.0


class Belief(NamedTuple):
    sigma2: float
    df: float
    #: The correlation time of the slow part, in observations.
    time: float


@functools.lru_cache(maxsize=MOST_TERMS)
def _shapes(terms: int) -> tuple[Array, Array, Array]:
    """For each shape: s(0)/s(j); the log of its prior over its normalising constant; its time scale as a share of n."""
    j, corners = np.arange(1, terms + 1), np.geomspace(1, 4 * terms, _CORNERS)
    gains = np.concatenate([np.geomspace(0.02, 0.5, 4), np.geomspace(2, 1e4, 10), [np.inf]])
    slow = np.tile(1 - 1 / gains, _CORNERS)  # the share of s(0) that is above the noise
    corner = np.repeat(corners, gains.size)
    shapes = np.vstack([np.ones(terms), 1 - slow[:, None] + slow[:, None] / (1 + (j / corner[:, None]) ** 2)])
    prior = np.append(_FLAT, np.tile([_DIPS / 4] * 4 + [_HUMPS / 10] * 10 + [_ALONE], _CORNERS) / _CORNERS)
    times = np.append(1e-300, np.maximum(slow, 1e-300) * 2 / (math.pi * corner))
    return 1 / shapes, np.log(prior) - np.log(shapes).sum(axis=1) / 2, np.log(times)


@functools.cache
def _thresholds() -> Array:
    """By df, the F(1, df) values that chance passes once in 100,000 times, and once in 10,000."""
    return fdtri(1, np.maximum(np.arange(MOST_TERMS + 1), 1), [[1 - 1e-5], [1 - 1e-4]])


@kernel
def _below_any_cycle(cosines: Array, terms: int, thresholds: Array) -> Array:
    """The squares of the first components, short of a cycle's peak and without its leakage."""
    squares = cosines * cosines
    peak = float(np.argmax(squares) + 1)
    half = int(peak) // 2
    contrast = squares.max() / squares[: max(half, 1)].mean()
    sharp = half >= 3 and squares[int(peak) - 3 : int(peak) + 2].sum() > 0.8 * squares.sum()
    if half >= 2 and contrast > 30 and (sharp or contrast > thresholds[0, half]):
        terms = min(terms, half)
    else:
        peak = np.inf
    if terms > 5:  # a cycle leaks into the odd components by its phase at the run's ends, which the mean does not feel
        odd, leak = cosines[:terms:2], 1 / (1 - (np.arange(1, terms + 1, 2) / peak) ** 2)
        fitted = leak * (np.sum(leak * odd) / np.sum(leak * leak))
        if np.sum(fitted**2) > thresholds[1, odd.size - 1] * np.sum((odd - fitted) ** 2) / (odd.size - 1):
            squares[:terms:2] = (odd - fitted) ** 2
    return squares[:terms]


@kernel
def _average(totals: Array, log_prior: Array, log_times: Array, terms: int, n: int) -> tuple[float, float, float]:
    heights = np.log(totals / terms)
    weights = log_prior - terms / 2 * heights
    weights = np.exp(weights - weights.max())
    weights /= weights.sum()
    centre = np.sum(weights * heights)
    # From the mean deviation: a variance would be ruled by shapes too unlikely to move the interval.
    variance = math.pi / 2 * np.sum(weights * np.abs(heights - centre)) ** 2 + 2 / terms
    return math.exp(centre), 2 / variance, math.exp(np.sum(weights * np.maximum(log_times + math.log(n), 0)))


def belief(cosines: Array, n: int) -> Belief:
    """From the first `MOST_TERMS` cosine components of a run of n, or all that it has."""
    terms = min(max(int(n ** (2 / 3)), 10), cosines.size)
    squares = _below_any_cycle(cosines, terms, _thresholds()) if n >= 50 else cosines[:terms] ** 2
    if not squares.any():
        return Belief(0.0, squares.size, 1.0)
    inverses, log_prior, log_times = _shapes(squares.size)
    return Belief(*_average(dot(inverses, squares), log_prior, log_times, squares.size, n))
