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

MOST_TERMS, _FEWEST_TERMS = 200, 10
#: The corners lie on a geometric grid of so many, from 1 to four times the number of terms.
_CORNERS = 14
#: The gains of the shapes that dip at 0, and of those that have a hump there.
_DIPS, _HUMPS = np.geomspace(0.02, 0.5, 4), np.geomspace(2, 1e4, 10)
#: The prior weights of the flat shape, of all the dips, all the humps and all the AR(1)s. docs/auto.md says how they,
#: and the thresholds below, were chosen.
_FLAT_PRIOR, _DIP_PRIOR, _HUMP_PRIOR, _AR1_PRIOR = 8.0, 0.4, 1.6, 1.0
#: Stands for a correlation time of 0, which has no logarithm.
_NO_TIME = 1e-300

#: A cycle is looked for in runs of at least so many.
_SHORTEST_WITH_CYCLE = 50
#: Its peak is so many times the mean of the components at under half its frequency.
_CYCLE_CONTRAST = 30
#: The peak is sharp if the five components about it hold this share of them all.
_SHARP_SHARE = 0.8
#: Chance gives so high a peak, and so much leakage, this often.
_PEAK_CHANCE, _LEAK_CHANCE = 1e-5, 1e-4


class Posterior(NamedTuple):
    sigma2: float
    df: float
    #: The correlation time of the slow part, in observations.
    time: float


class _Shapes(NamedTuple):
    """Each has a row, or a value, for every shape."""

    #: s(0)/s(j).
    inverses: Array
    #: The log of the prior over the normalising constant.
    log_priors: Array
    #: The log of the time scale, as a share of n.
    log_times: Array


@functools.lru_cache(maxsize=MOST_TERMS)
def _shapes(terms: int) -> _Shapes:
    j, corners = np.arange(1, terms + 1), np.geomspace(1, 4 * terms, _CORNERS)
    gains = np.concatenate([_DIPS, _HUMPS, [np.inf]])
    slow = np.tile(1 - 1 / gains, _CORNERS)  # the share of s(0) that is above the noise
    corner = np.repeat(corners, gains.size)
    shapes = np.vstack([np.ones(terms), 1 - slow[:, None] + slow[:, None] / (1 + (j / corner[:, None]) ** 2)])
    of_gains = np.repeat([_DIP_PRIOR / _DIPS.size, _HUMP_PRIOR / _HUMPS.size, _AR1_PRIOR], [_DIPS.size, _HUMPS.size, 1])
    prior = np.append(_FLAT_PRIOR, np.tile(of_gains, _CORNERS) / _CORNERS)
    times = np.append(_NO_TIME, np.maximum(slow, _NO_TIME) * 2 / (math.pi * corner))
    return _Shapes(1 / shapes, np.log(prior) - np.log(shapes).sum(axis=1) / 2, np.log(times))


@functools.cache
def _f_values(chance: float) -> Array:
    """Return, by df, the F(1, df) values that are passed with this chance."""
    return fdtri(1, np.maximum(np.arange(MOST_TERMS + 1), 1), 1 - chance)


@kernel
def _below_any_cycle(cosines: Array, terms: int, peak_bounds: Array, leak_bounds: Array) -> Array:
    """Return the squares of the first components, short of a cycle's peak and without its leakage."""
    squares = cosines * cosines
    peak = float(np.argmax(squares) + 1)
    half = int(peak) // 2
    contrast = squares.max() / squares[: max(half, 1)].mean()
    sharp = half >= 3 and squares[int(peak) - 3 : int(peak) + 2].sum() > _SHARP_SHARE * squares.sum()
    if half >= 2 and contrast > _CYCLE_CONTRAST and (sharp or contrast > peak_bounds[half]):
        terms = min(terms, half)
    else:
        peak = np.inf
    # A cycle leaks into the odd components by its phase at the run's ends, which the mean does not feel.
    odd = cosines[:terms:2]
    if terms // 2 >= 3:
        leak = 1 / (1 - (np.arange(1, terms + 1, 2) / peak) ** 2)
        fitted = leak * (np.sum(leak * odd) / np.sum(leak * leak))
        if np.sum(fitted**2) > leak_bounds[odd.size - 1] * np.sum((odd - fitted) ** 2) / (odd.size - 1):
            squares[:terms:2] = (odd - fitted) ** 2
    return squares[:terms]


@kernel
def _average(totals: Array, log_prior: Array, log_times: Array, terms: int, n: int) -> tuple[float, float, float]:
    """Return the fields of `Posterior`, from each shape's Σ Λ_j² s(0)/s(j)."""
    heights = np.log(totals / terms)
    weights = log_prior - terms / 2 * heights
    weights = np.exp(weights - weights.max())
    weights /= weights.sum()
    centre = np.sum(weights * heights)
    # From the mean deviation: a variance would be ruled by shapes too unlikely to move the interval.
    variance = math.pi / 2 * np.sum(weights * np.abs(heights - centre)) ** 2 + 2 / terms
    return math.exp(centre), 2 / variance, math.exp(np.sum(weights * np.maximum(log_times + math.log(n), 0)))


def posterior_sigma2(cosines: Array, n: int) -> Posterior:
    """Return what the first `MOST_TERMS` cosine components of a run of n, or all that it has, say of σ²."""
    terms = min(max(int(n ** (2 / 3)), _FEWEST_TERMS), cosines.size)
    if n >= _SHORTEST_WITH_CYCLE:
        squares = _below_any_cycle(cosines, terms, _f_values(_PEAK_CHANCE), _f_values(_LEAK_CHANCE))
    else:
        squares = cosines[:terms] ** 2
    if not squares.any():
        return Posterior(0.0, squares.size, 1.0)
    shapes = _shapes(squares.size)
    return Posterior(*_average(dot(shapes.inverses, squares), shapes.log_priors, shapes.log_times, squares.size, n))
