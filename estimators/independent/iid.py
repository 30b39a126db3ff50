"""The classical interval, for independent observations."""

import functools
import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from scipy.special import ndtri

from sigmalab.conf.common.descriptions import Wording
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.forms.lag_window import LagWindow
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.result import Fit, Flag, Values

IidInterval = Annotated[Literal["t", "z", "fixed_b", "wilson"], Wording(values={"wilson": "Wilson interval"})]


@dataclass(frozen=True)
class IID(Quadratic):
    """The sample variance, which is right only for independent observations.

    σ̂² is the sample variance S², with n − 1 df.

    Parameters
    ----------
    interval
        "t" for Student's critical value, "z" for the normal one, or "wilson" for Wilson's interval on 0/1 data.
        "fixed_b" is the same as "t" here.

    References
    ----------
    - Rossetti (2023): the t interval, and why it fails on correlated output.
    - Brown et al. (2001): Wilson's interval.

    Examples
    --------
    >>> low, high = IID()([3.2, 4.3, 5.1, 4.2, 4.6]).interval(0.95)
    >>> round(low, 2), round(high, 2)
    (3.41, 5.15)
    """

    name = "iid"
    display_name = "IID"
    is_student = True

    interval: IidInterval = "t"  # type: ignore[assignment]

    def _settle(self) -> None:
        if self.interval == "wilson" and self.chains > 1:
            raise ValueError("interval=wilson takes one chain: join them.")

    def form(self, size: Size) -> Form:
        return SampleVariance(size)

    def form_df(self, size: Size) -> float:
        return math.inf if self.interval == "wilson" else size.n - 1

    def df(self, n: int) -> float:
        return math.inf if self.interval == "z" else super().df(n)

    def fit(self, paths: Paths) -> Fit:
        fit = super().fit(paths)
        return as_proportion(fit, _are_binary(paths), score=True) if self.interval == "wilson" else fit

    def _obstacle(self, n: int, columns: int) -> str:
        if self.interval == "wilson" and columns > 1:
            return "has no form for vectors: use interval=t"
        return super()._obstacle(n, columns)

    @property
    def error_basis(self) -> Basis:
        return Basis.INDEPENDENCE

    @property
    def shifts(self) -> bool:
        return self.interval != "wilson"

    @property
    def is_quadratic(self) -> bool:
        return super().is_quadratic and self.interval != "wilson"


@dataclass(frozen=True)
class SampleVariance(LagWindow):
    """S² = n R̂_0/(n − 1)."""

    def weights(self) -> Array:
        return np.array([self.size.n / (self.size.n - 1)])

    def value(self, paths: Paths) -> Array:
        return paths.first_autocovariances(1)[:, 0] * (paths.n / (paths.n - 1))

    def matrix_value(self, paths: Paths) -> Array:
        return paths.covariance.copy() if paths.chains == 1 else paths.mean_of_chains(paths.apart.covariance)


def wilson(p: Values, n: Values, level: float) -> tuple[Array, Array]:
    """Return Wilson's score interval for a proportion p of n."""
    k = ndtri((1 - level) / 2) ** 2 / n
    middle, half = (p + k / 2) / (1 + k), np.sqrt(k * p * (1 - p) + k * k / 4) / (1 + k)
    return np.where(p == 0, 0.0, middle - half), np.where(p == 1, 1.0, middle + half)


def _are_binary(paths: Paths) -> Array:
    return np.all((paths.x == 0) | (paths.x == 1), axis=1) & (paths.unit == 1)


def as_proportion(fit: Fit, binary: Array, score: bool) -> Fit:
    """Void the answers for paths that are not all 0 and 1, and with `score` give the others Wilson's interval."""
    fit.point = np.where(binary, np.round(fit.point * fit.sample_size) / fit.sample_size, np.nan)
    fit.sigma2, fit.flags = np.where(binary, fit.sigma2, np.nan), np.where(binary, fit.flags, Flag.NOT_BINARY)
    if score:
        fit.bounds = functools.partial(wilson, fit.point, fit.sample_size)
    return fit
