"""Lag-window estimators of the spectrum at frequency 0."""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.formula import formula_in
from sigmalab.estimators.forms import limits
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.forms.lag_window import Bartlett, LagWindow
from sigmalab.estimators.paths import Array, Paths, dot
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.result import Fit, Values
from sigmalab.estimators.spectral import prewhitening, windows
from sigmalab.estimators.spectral.windows import WINDOWS, StatedWeight, Window
from sigmalab.estimators.steps.lugsail import SHRINK, Correction, Lugsail
from sigmalab.estimators.steps.negative import Fallback
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Bandwidth, Batches, Sizing, newey_west_lags

WindowName = Annotated[
    Literal["bartlett", "parzen", "tukey_hanning", "quadratic_spectral", "flat_top", "truncated"]
    | Annotated[str, formula_in("x", "1-x^2")],
    Wording(
        formula="Window {}",
        values={
            "bartlett": "Bartlett",
            "parzen": "Parzen",
            "tukey_hanning": "Tukey–Hanning",
            "quadratic_spectral": "Quadratic spectral",
            "flat_top": "Flat-top",
            "truncated": "Truncated",
        },
    ),
]
Prewhiten = Annotated[bool, Wording(values={"false": "not prewhitened", "true": "prewhitened"}, unstated="false")]
#: With a bandwidth for each path, no other estimator shares the lags. Past this many, the FFT's are as cheap.
_FEW_LAGS = 64


@dataclass(frozen=True)
class Spectral(Quadratic):
    """A weighted sum of the sample autocovariances.

    Let R̂_k be the sample autocovariance at lag k, with the divisor n. For a lag window w and a bandwidth m,

        σ̂² = R̂_0 + 2 Σ w(k/m) R̂_k, over the lags k ≥ 1.

    The df are n/(m ∫w²), where the integral is over both sides of 0.

    Parameters
    ----------
    window
        The lag window w(x): "bartlett", "parzen", "tukey_hanning", "quadratic_spectral", "flat_top" or "truncated". It
        may also be a formula in x that is 1 at 0, which is taken as 0 past 1.
    prewhiten
        Whether to fit an AR(1) by least squares first. The window is then applied to its residuals, and the result is
        divided by (1 − φ)², where φ is the fitted coefficient.

    References
    ----------
    - Andrews (1991): lag windows compared, and the best bandwidth for each.
    - Newey and West (1987): an estimate that is never negative, from Bartlett's window.
    - Andrews and Monahan (1992): prewhitening.
    - sandwich: prewhitening follows its code.
    - Agarwal and Vats (2022): autocovariances about the grand mean, for several chains.

    Examples
    --------
    >>> e = Spectral(batch_size=3, window="parzen")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    21.838
    """

    name = "spectral"
    display_name = "Lag window"
    known_by = "window"
    shown = ("batches", "batch_size", "window")
    continuous = True
    about_grand_mean = True

    batches: Batches = None
    batch_size: Bandwidth = None
    window: WindowName = "bartlett"
    lugsail: Lugsail = field(default="none", kw_only=True)
    prewhiten: Prewhiten = field(default=False, kw_only=True)

    def _settle(self) -> None:
        if self.prewhiten and self.batch_size == "optimal":
            raise ValueError("the residuals of prewhiten=true have no known optimal size: use batch_size=andrews.")
        asymptotics = self._window.asymptotics
        if self.lugsail != "none" and not (asymptotics and asymptotics.own):
            raise ValueError(f"window={self.window} has no leading bias term to correct: use lugsail=none.")
        super()._settle()

    @property
    def _window(self) -> Window:
        return WINDOWS.get(self.window) or _stated_window(self.window)

    def form(self, size: Size) -> Form:
        plain: Form
        if self.prewhiten:
            plain = Prewhitened(size, self._window, shared=False)
        elif self.window == "bartlett":
            plain = Bartlett(size)
        else:
            plain = WindowForm(size, self._window, shared=not self.sizing.from_data)
        return self._correction(size).applied(plain)

    def form_df(self, size: Size) -> float:
        energy = windows.squared_integral(self._window, self._correction(size))
        return round(size.n / size.m / energy, 9)  # 30, not 29.999…

    @functools.cached_property
    def sizing(self) -> Sizing:
        return Sizing(
            self.batches,
            self.batch_size,
            self._window.asymptotics,
            smallest=SHRINK[self.lugsail],
            shortest=self._shortest,
            continuous=True,
            pilot_lags=functools.partial(
                newey_west_lags, factor=3 if self.prewhiten else 4, power=self._window.pilot_power
            ),
            pilot_paths=prewhitening.residuals if self.prewhiten else None,
        )

    def _correction(self, size: Size) -> Correction:
        asymptotics = self._window.asymptotics
        return Correction.of(self.lugsail, asymptotics.order if asymptotics else 1, batches=size.n / size.m)

    def _shortest(self, m: float) -> int:
        if self._window.is_truncated:  # with weight 1 on every lag the sum is always 0
            return math.floor(m) + 2
        if self.lugsail == "adapt":  # which has c = 1 at m = n
            return math.floor(m) + 1
        return max(math.ceil(m), 2)

    def replicated(self, paths: Paths, size: Size) -> Values:
        return super().replicated(paths, size) if self.prewhiten else self.form(size).on(paths.about_grand_mean())

    def pooled_df(self, size: Size) -> float:
        return self.chains * self.form_df(size)

    def _fallbacks(self) -> list[Fallback]:
        def prewhitened_bartlett(paths: Paths, m: float) -> Fit:
            return replace(self, window="bartlett", batches=None, batch_size=m).fit(paths)

        if self.prewhiten and self.lugsail == "none" and self.chains == 1:
            return [prewhitened_bartlett]
        return super()._fallbacks()

    def least(self) -> int:
        return max(super().least(), prewhitening.LEAST) if self.prewhiten else super().least()

    def _obstacle(self, n: int, columns: int) -> str:
        if self.prewhiten and columns > 1:
            return "has no form for vectors: use prewhiten=false"
        return super()._obstacle(n, columns)

    @property
    def is_quadratic(self) -> bool:
        return super().is_quadratic and not self.prewhiten


@dataclass(frozen=True)
class WindowForm(LagWindow):
    """Σ w(|k|/m) R̂_k."""

    window: Window
    #: Whether many paths have this bandwidth, so that its weights are worth transforming.
    shared: bool

    @property
    def definite(self) -> bool:
        return self.window.definite

    def _up_to_m(self, n: int) -> Array:
        return self.window.weight(np.arange(min(math.floor(self.size.m) + 1, n)) / self.size.m)

    def weights(self) -> Array:
        n, m, _ = self.size
        return self._up_to_m(n) if self.window.reach == 1 else self.window.weight(np.arange(n) / m)

    def value(self, paths: Paths) -> Array:
        n, m, _ = self.size
        if self.window.weight is windows.parzen and m % 2 == 0:
            return windows.parzen_squares(paths.sums, m // 2) / n
        return super().value(paths) if self.shared else self._by_lags(paths)

    def _by_lags(self, paths: Paths) -> Array:
        weights, endless = self._up_to_m(paths.n), self.window.weight is windows.quadratic_spectral
        few = weights.size <= _FEW_LAGS and not endless
        r = paths.first_autocovariances(weights.size) if few else paths.autocovariances
        sigma2 = 2 * dot(r, weights) - r[:, 0]
        if endless:
            sigma2 += 2 * windows.quadratic_spectral_tail(r, weights.size, float(self.size.m))
        return sigma2


@dataclass(frozen=True)
class Prewhitened(WindowForm):
    """The window on the residuals of an AR(1). Its value is no quadratic form; fixed-b goes by the plain window's."""

    def value(self, paths: Paths) -> Array:
        residuals, gain = prewhitening.whitened(paths)
        return gain * self._by_lags(residuals)


@functools.lru_cache(maxsize=256)
def _stated_window(formula: str) -> Window:
    """Return a user's window, with its constants from its form. It is not claimed to be never negative."""
    weight = StatedWeight(formula)
    weight.check()
    bartlett = WINDOWS["bartlett"]
    window = Window(weight, None, False, bartlett.pilot_power, is_truncated=weight(np.ones(1)).item() == 1)
    leading = limits.bias_of(lambda size: WindowForm(size, window, shared=False)).leading()
    if leading is None:
        return window
    order, bias = leading
    variance = 2 * windows.squared_integral(window, Correction(r=1, c=0))
    like = bartlett if order == 1 else WINDOWS["parzen"]
    return window._replace(asymptotics=Asymptotics(order, bias, variance), pilot_power=like.pilot_power)
