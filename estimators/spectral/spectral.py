"""Lag-window estimators of the spectrum at frequency 0."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from sigmalab.conf.formula import Formula
from sigmalab.conf.jit import kernel, reduction
from sigmalab.conf.parameters import Count
from sigmalab.estimators import cross
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.fourier import spectral_weights
from sigmalab.estimators.lugsail import Correctable, squared_integral
from sigmalab.estimators.paths import Array, Paths, dot
from sigmalab.estimators.quadratic import Covariance, Edges, lag_expectation, lag_matrix
from sigmalab.estimators.result import Fit
from sigmalab.estimators.sizing import Asymptotics, Rule, Size
from sigmalab.estimators.spectral.prewhitening import whitened


def _quadratic_spectral(x: Array) -> Array:
    z = 1.2 * np.pi * x
    far = np.maximum(z, 0.05)  # nearer to 0 the formula cancels, and the series takes over
    return np.where(z < 0.05, 1 - z**2 / 10 + z**4 / 280 - z**6 / 15120, 3 * (np.sin(far) / far - np.cos(far)) / far**2)


@reduction
def _quadratic_spectral_tail(r: Array, first: int, m: float) -> Array:
    """Σ w(k/m) R̂_k from lag `first` on. The angle-sum rule saves all but a few of the sines and cosines."""
    step, out = 1.2 * np.pi / m, np.zeros(len(r))
    angles = step * np.arange(128)
    sines, cosines = np.sin(angles), np.cos(angles)
    for row in range(len(r)):
        for begin in range(first, r.shape[1], angles.size):
            lags, start, total = r[row, begin : begin + angles.size], step * begin, 0.0
            sin, cos = math.sin(start), math.cos(start)
            for i in range(lags.size):
                z = start + angles[i]
                total += lags[i] * (sin * cosines[i] + cos * sines[i] - z * (cos * cosines[i] - sin * sines[i])) / z**3
            out[row] += 3 * total
    return out


class Window(NamedTuple):
    weight: Callable[[Array], Array]
    asymptotics: Asymptotics
    #: Where ∫w² may stop.
    reach: int = 1


_FLAT = Asymptotics(1, 1, 4 / 3, own=False)
WINDOWS = {
    "bartlett": Window(lambda x: np.maximum(1 - x, 0), Asymptotics(1, 1, 4 / 3)),
    "parzen": Window(
        lambda x: np.where(x <= 0.5, 1 - 6 * x**2 * (1 - x), 2 * np.maximum(1 - x, 0) ** 3),
        Asymptotics(2, 6, 151 / 140),
    ),
    "tukey_hanning": Window(lambda x: (1 + np.cos(np.pi * np.minimum(x, 1))) / 2, Asymptotics(2, np.pi**2 / 4, 1.5)),
    "quadratic_spectral": Window(_quadratic_spectral, Asymptotics(2, 18 * np.pi**2 / 125, 2), reach=2000),
    "flat_top": Window(lambda x: np.clip(2 - 2 * x, 0, 1), _FLAT),
    "truncated": Window(lambda x: 1.0 * (x <= 1), _FLAT),
}


@functools.lru_cache(maxsize=1024)
def window_energy(window: str, r: int, c: float) -> float:
    return squared_integral(WINDOWS[window].weight, r, c, WINDOWS[window].reach)


def _lag_weights(window: str, n: int, m: float) -> Array:
    return WINDOWS[window].weight(np.arange(n) / m)


@functools.lru_cache(maxsize=32)
def _periodogram_weights(window: str, n: int, m: int) -> Array:
    return spectral_weights(_lag_weights(window, n, m))


@reduction
def _end_squares(sums: Array, m: int) -> Array:
    """The squared sums of the windows that hang over either end. The centred data add up to 0."""
    out = np.empty(len(sums))
    for row in range(len(sums)):
        head, tail, total = sums[row, :m], sums[row, -m:], 0.0
        for i in range(m):
            total += head[i] ** 2 + tail[i] ** 2
        out[row] = total
    return out


@kernel
def _spline_squares(sums: Array, h: int) -> Array:
    """Σ w R̂ × n for Parzen's window at m = 2h, a cubic spline: four moving sums of h, and the filter (1, 4, 1)/6."""
    n, out = sums.shape[1] - 1, np.empty(len(sums))
    for row in range(len(sums)):
        s, u, total = sums[row], 0.0, 0.0
        for t in range(n + 2 * h):  # the sums are 0 before the data, and after it too
            middle = s[min(max(t - h, 0), n)]
            before, u = u, u + ((s[min(t, n)] - middle) - (middle - s[max(t - 2 * h, 0)]))
            total += u * (2 * u + before)
        out[row] = total / (2 * float(h) ** 3)
    return out


@dataclass(frozen=True)
class Spectral(Correctable):
    """A weighted sum of the sample autocovariances.

    σ̂² = Σ w(|k|/m) R̂_k, with divisor n in R̂, and n/(m ∫w²) df.

    Parameters
    ----------
    batches, batch_size
        The bandwidth: m = ⌊n/batches⌋ (20 by default), or a number from 1 to n, a formula such as "0.1*n", or a rule
        such as "andrews".
    window
        The lag window w.
    prewhiten
        Apply it to the residuals of a least squares AR(1), and divide by (1 − φ)², as Andrews and Monahan do.
    lugsail
        "zero" cancels the leading bias term, "over" flips its sign, and "adapt" lies between them.
    interval, negative
        The critical value: "t", "z" or "fixed_b". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> e = Spectral(batch_size=3, window="parzen")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    21.838
    """

    name = "spectral"
    shown = ("batches", "batch_size", "window")
    continuous = True
    batch_size: Count | float | Rule | Formula | None = None  # type: ignore[assignment]
    window: Literal["bartlett", "parzen", "tukey_hanning", "quadratic_spectral", "flat_top", "truncated"] = "bartlett"
    prewhiten: bool = field(default=False, kw_only=True)

    def _settle(self) -> None:
        if self.prewhiten and self.batch_size == "optimal":
            raise ValueError("the residuals of prewhiten=true have no known optimal size: use batch_size=andrews.")
        if self.lugsail != "none" and not self._asymptotics().own:
            raise ValueError(f"window={self.window} has no leading bias term to correct: use lugsail=none.")
        super()._settle()

    def _sigma2(self, paths: Paths, size: Size) -> Array:
        n, m, _ = size
        if self.prewhiten:
            residuals, gain = whitened(paths)
            return gain * self._by_lags(residuals, m)
        if self.window == "bartlett" and isinstance(m, int):  # OBM's sum, and the windows cut short by the ends
            return (paths.window_squares(m) + _end_squares(paths.sums, m)) / (n * m)
        if self.window == "parzen" and isinstance(m, int) and m % 2 == 0:
            return _spline_squares(paths.sums, m // 2) / n
        if self._from_data:  # each path has its own m, so weights are not worth transforming
            return self._by_lags(paths, m)
        return dot(paths.periodogram, _periodogram_weights(self.window, n, m))

    def _by_lags(self, paths: Paths, m: float) -> Array:
        count = min(math.floor(m) + 1, paths.n)
        r = (
            paths.first_autocovariances(count)
            if count <= 64 and WINDOWS[self.window].reach == 1
            else paths.autocovariances
        )
        sigma2 = 2 * dot(r, _lag_weights(self.window, count, m)) - r[:, 0]
        return sigma2 + 2 * _quadratic_spectral_tail(r, count, m) if WINDOWS[self.window].reach > 1 else sigma2

    def _cross(self, chains: Chains, size: Size, own: bool = True) -> Array:
        if self.prewhiten:
            return super()._cross(chains, size)
        if self.window == "bartlett":
            return cross.bartlett(chains.sums(own), size.m)
        count = size.n if WINDOWS[self.window].reach > 1 else min(math.floor(size.m) + 1, size.n)
        return cross.lag_window(chains.centred(own), _lag_weights(self.window, count, size.m))

    def _replicated(self, chains: Chains, size: Size) -> Array:
        if self.prewhiten:
            return super()._replicated(chains, size)
        return self._cross_terms(chains, size, own=False)

    def _joint_df(self, size: Size) -> float:
        return self.chains * self._df(size)

    def _column_obstacle(self, n: int, p: int) -> str:
        return "has no form for vectors: use prewhiten=false" if self.prewhiten else super()._column_obstacle(n, p)

    def _pilot_lags(self, n: int) -> int:
        power = 2 / 9 if self._asymptotics().order == 1 else 2 / 25 if self.window == "quadratic_spectral" else 4 / 25
        return int((3 if self.prewhiten else 4) * (n / 100) ** power)

    def _size_from_data(self, paths: Paths, n: int) -> Size:
        return super()._size_from_data(whitened(paths)[0] if self.prewhiten else paths, n)

    def _fallback(self, path: Paths, m: float) -> Fit:
        if self.prewhiten and self.lugsail == "none":
            return replace(self, window="bartlett", batches=None, batch_size=m).fit(path)
        return super()._fallback(path, m)

    @property
    def is_quadratic(self) -> bool:
        return super().is_quadratic and not self.prewhiten

    def least(self) -> int:
        return max(super().least(), 4 * self.prewhiten)

    def _df(self, size: Size) -> float:
        return round(size.n / size.m / window_energy(self.window, *self._lugsail(size)), 9)  # 30, not 29.999…

    def _shortest(self, m: int) -> int:
        if self.window == "truncated":  # with weight 1 on every lag the sum is always 0
            return math.floor(m) + 2
        return math.floor(m) + 1 if self.lugsail == "adapt" else max(math.ceil(m), 2)  # adapt has c = 1 at m = n

    @property
    def definite(self) -> bool:
        return super().definite and self.window in ("bartlett", "parzen", "quadratic_spectral")

    def _asymptotics(self) -> Asymptotics:
        return WINDOWS[self.window].asymptotics

    def _expectation(self, cov: Covariance, size: Size) -> float:
        return lag_expectation(cov, _lag_weights(self.window, size.n, size.m))

    def _matrix(self, size: Size, edges: Edges) -> Array:
        return lag_matrix(_lag_weights(self.window, size.n, size.m))
