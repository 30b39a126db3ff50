"""The lag windows w(x), with their constants, and the fast sums that two of them have."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sigmalab.conf.common.formula import values_of
from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators.numerics.quadrature import gauss_points
from sigmalab.estimators.paths import Array
from sigmalab.estimators.steps.lugsail import Correction
from sigmalab.estimators.steps.size_rules import Asymptotics

#: The quadratic spectral window is a function of z = 6πx/5.
_QS_RATE = 1.2 * np.pi
#: Below this z its formula cancels, and four terms of its series are exact to rounding.
_QS_SERIES = 0.05
#: So many lags share one sine and one cosine.
_ANGLES = 128
#: The quadratic spectral window is smooth, and so long that each unit of x gets only so many pieces in an integral.
_LONG_PIECES = 12
#: A formula's value at 0 is read this near to it, so that one such as sin(x)/x has one.
_NEAR_ZERO = 1e-12


def bartlett(x: Array) -> Array:
    return np.maximum(1 - x, 0)


def parzen(x: Array) -> Array:
    return np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * np.maximum(1 - x, 0) ** 3)


def tukey_hanning(x: Array) -> Array:
    return (1 + np.cos(np.pi * np.minimum(x, 1))) / 2


def quadratic_spectral(x: Array) -> Array:
    z = _QS_RATE * x
    far = np.maximum(z, _QS_SERIES)
    series = 1 - z**2 / 10 + z**4 / 280 - z**6 / 15120
    return np.where(z < _QS_SERIES, series, 3 * (np.sin(far) / far - np.cos(far)) / far**2)


def flat_top(x: Array) -> Array:
    return np.clip(2 - 2 * x, 0, 1)


def truncated(x: Array) -> Array:
    return np.where(x <= 1, 1.0, 0.0)


class Window(NamedTuple):
    weight: Callable[[Array], Array]
    asymptotics: Asymptotics | None
    #: Whether its estimate is never negative.
    definite: bool
    #: The power of n in the number of lags that Newey and West's rule sums for it.
    pilot_power: float
    #: Past this x the window is 0, or so near it that ∫w² may stop.
    reach: int = 1
    #: Whether it is still 1 at x = 1.
    is_truncated: bool = False


#: A window with no leading bias term takes its sizes from Bartlett's.
_AS_BARTLETT = Asymptotics(1, 1, 4 / 3, own=False)
WINDOWS = {
    "bartlett": Window(bartlett, Asymptotics(1, 1, 4 / 3), True, 2 / 9),
    "parzen": Window(parzen, Asymptotics(2, 6, 151 / 140), True, 4 / 25),
    "tukey_hanning": Window(tukey_hanning, Asymptotics(2, np.pi**2 / 4, 1.5), False, 4 / 25),
    "quadratic_spectral": Window(quadratic_spectral, Asymptotics(2, 18 * np.pi**2 / 125, 2), True, 2 / 25, reach=2000),
    "flat_top": Window(flat_top, _AS_BARTLETT, False, 2 / 9),
    "truncated": Window(truncated, _AS_BARTLETT, False, 2 / 9, is_truncated=True),
}


@dataclass(frozen=True)
class StatedWeight:
    """A window that a user gives as a formula in x. It is taken as 0 past 1."""

    formula: str

    def __call__(self, x: Array) -> Array:
        inside = (x > 0) & (x <= 1)
        weights = np.where(x == 0, 1.0, 0.0)
        weights[inside] = values_of(self.formula, x=x[inside])
        if not np.isfinite(weights).all():
            raise ValueError(f"window={self.formula} has no finite value at x = {x[~np.isfinite(weights)][0]:.3g}.")
        return weights

    def check(self) -> None:
        self(np.append(gauss_points()[0], 1))
        at_zero = self(np.array([_NEAR_ZERO])).item()
        if abs(at_zero - 1) > 1e-5:
            raise ValueError(f"window={self.formula} is {at_zero:.4g} at x = 0, where a lag window must be 1.")


@functools.lru_cache(maxsize=1024)
def squared_integral(window: Window, correction: Correction) -> float:
    """Return ∫w² over the line, for the window with its lugsail. Var σ̂² → 2σ⁴ (m/n) ∫w²."""
    x, weights = gauss_points() if window.reach == 1 else gauss_points(_LONG_PIECES, window.reach)
    r, c = correction
    corrected = (window.weight(x) - c * window.weight(r * x)) / (1 - c)
    return float(2 * np.sum(weights * corrected**2))


@reduction
def quadratic_spectral_tail(r: Array, first: int, m: float) -> Array:
    """Return Σ w(k/m) R̂_k from lag `first` on. The angle-sum rule saves all but a few of the sines and cosines."""
    step, out = _QS_RATE / m, np.zeros(len(r))
    angles = step * np.arange(_ANGLES)
    sines, cosines = np.sin(angles), np.cos(angles)
    for row in range(len(r)):
        for begin in range(first, r.shape[1], angles.size):
            lags, start, total = r[row, begin : begin + angles.size], step * begin, 0.0
            sin, cos = math.sin(start), math.cos(start)
            for i in range(lags.size):
                z = start + angles[i]
                sin_z, cos_z = sin * cosines[i] + cos * sines[i], cos * cosines[i] - sin * sines[i]
                total += lags[i] * (sin_z - z * cos_z) / (z * z * z)
            out[row] += 3 * total
    return out


@kernel
def parzen_squares(sums: Array, h: int) -> Array:
    """Return n Σ w R̂ for Parzen's window at m = 2h, in O(n).

    That window is a cubic spline: four moving sums of h, and then the filter (1, 4, 1)/6.
    """
    n, out = sums.shape[1] - 1, np.empty(len(sums))
    for row in range(len(sums)):
        s, u, total = sums[row], 0.0, 0.0
        for t in range(n + 2 * h):  # the sums stay as they are before the data and after it
            middle = s[min(max(t - h, 0), n)]
            before, u = u, u + ((s[min(t, n)] - middle) - (middle - s[max(t - 2 * h, 0)]))
            total += u * (2 * u + before)
        out[row] = total / (2 * float(h) ** 3)
    return out
