"""The rules that choose a batch size or bandwidth from the data, as a table of functions.

Each one estimates the ratio Σ|k|^q R_k/σ², for a method of order q, and puts it in the formula for the least MSE.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators.forms import limits
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.numerics.autoregression import highest_order, lag_moments, levinson
from sigmalab.estimators.numerics.sums import square
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Values

#: A least squares AR(1) coefficient is kept within this of ±1.
_FROM_UNIT_ROOT = 1e-9


class Asymptotics(NamedTuple):
    """Bias ≈ −bias × Σ|k|^order R_k / m^order and Var ≈ variance × σ⁴ m/n."""

    order: int
    bias: float
    variance: float
    #: False where the leading bias term vanishes, and these are the constants of the method's plain relative.
    own: bool = True

    @classmethod
    def of(cls, form_at: Callable[[Size], Form], bias: limits.Bias | None = None) -> "Asymptotics | None":
        """Work the constants out from the form. Return None if its leading bias is not of order 1/m or 1/m²."""
        leading = (bias or limits.bias_of(form_at)).leading()
        return cls(*leading, limits.variance_constant(form_at)) if leading else None

    @property
    def constant(self) -> float:
        return (2 * self.order * self.bias**2 / self.variance) ** (1 / (2 * self.order + 1))

    def best_size(self, ratio: Values, n: int, as_published: bool = False) -> Array:
        """Return the m of least MSE, given ratio = Σ|k|^order R_k / σ².

        Andrews' paper rounds the constant to four places, and so every package does for his rule and those like it.
        """
        constant = round(self.constant, 4) if as_published else self.constant
        return constant * np.power(ratio * ratio * n, 1 / (2 * self.order + 1))


class Pilot(NamedTuple):
    """What a rule chooses from."""

    #: The runs, or their residuals.
    paths: Paths
    #: The length of the runs that the size is for.
    n: int
    asymptotics: Asymptotics
    #: How many lags Newey and West's rule sums.
    lags: int

    def combined(self, ratios: Array) -> Array:
        """Return one ratio for each replication: the root mean square of those of its rows that are not constant.

        The ratios have no units, so neither does the size that this gives several columns.
        """
        shape = self.paths.replications, -1
        varies = self.paths.first_autocovariances(1).reshape(shape) > 0
        squares = np.where(varies, ratios.reshape(shape), 0) ** 2
        return np.sqrt(squares.sum(axis=1) / np.maximum(varies.sum(axis=1), 1))


@kernel
def _autoregression_ratios(r: Array, n: int, order: int) -> Array:
    ratios = np.empty(len(r))
    for row in range(len(r)):
        phi, _, _ = levinson(r[row], n, True)
        moments = lag_moments(r[row], phi)
        ratios[row] = 2 * moments[order] / (r[row, 0] + 2 * moments[0])
    return ratios


def by_autoregression(pilot: Pilot) -> Array:
    """Choose from an autoregression whose order has the least AIC."""
    paths = pilot.paths
    r = paths.first_autocovariances(highest_order(paths.n) + 1)
    ratio = pilot.combined(_autoregression_ratios(r, paths.n, pilot.asymptotics.order))
    return np.floor(pilot.asymptotics.best_size(ratio, pilot.n))


@reduction
def _slopes(centred: Array) -> Array:
    """Return each row's least squares slope of a value on the one before it, with an intercept."""
    slopes = np.empty(len(centred))
    for row in range(len(centred)):
        behind, ahead = centred[row, :-1], centred[row, 1:]
        total = products = squares = 0.0
        for i in range(behind.size):
            total += behind[i]
        mean = total / behind.size
        for i in range(behind.size):
            products += (behind[i] - mean) * ahead[i]
            squares += square(behind[i] - mean)
        slopes[row] = products / squares if squares else 0.0
    return slopes


def by_andrews(pilot: Pilot) -> Array:
    """Choose from a least squares AR(1)."""
    phi = np.clip(_slopes(pilot.paths.centred), -1 + _FROM_UNIT_ROOT, 1 - _FROM_UNIT_ROOT)
    ratios = 2 * phi / (1 - phi) / (1 + phi if pilot.asymptotics.order == 1 else 1 - phi)
    return pilot.asymptotics.best_size(pilot.combined(ratios), pilot.paths.n, as_published=True)


@kernel
def _flat_top_ratios(r: Array, order: int, reaches: Array) -> Array:
    """Return each row's ratio under a flat-top window that ends at the lag in `reaches`."""
    ratios = np.empty(len(r))
    for row in range(len(r)):
        total, moment = r[row, 0], 0.0
        for k in range(1, min(reaches[row] + 1, r.shape[1])):
            term = 2 * min(2 - 2 * k / reaches[row], 1) * r[row, k]
            total += term
            moment += k**order * term
        ratios[row] = moment / total if total else np.inf
    return ratios


def newey_west_ratio(pilot: Pilot) -> Array:
    r = pilot.paths.first_autocovariances(min(pilot.lags + 1, pilot.paths.n))
    flat_throughout = np.full(len(r), 2 * pilot.lags + 2)
    return pilot.combined(_flat_top_ratios(r, pilot.asymptotics.order, flat_throughout))


def by_newey_west(pilot: Pilot) -> Array:
    """Choose from the plain sums over the first few lags."""
    m = pilot.asymptotics.best_size(newey_west_ratio(pilot), pilot.n, as_published=True)
    # For a window of order 1 their rule gives the last lag that has any weight, which is one less than our m.
    return np.floor(m) + 1 if pilot.asymptotics.order == 1 else m


@kernel
def _fading_lags(r: Array, significant: float, run: int) -> Array:
    """Return for each row twice the lag that begins a run of insignificant correlations, or else the last lag."""
    last = r.shape[1] - 1
    reaches = np.full(len(r), last)
    for row in range(len(r)):
        count = 0
        for k in range(last):
            count = count + 1 if abs(r[row, k]) < significant * r[row, 0] else 0
            if count == run:
                reaches[row] = min(2 * max(k + 1 - run, 1), last)
                break
    return reaches


def by_politis_white(pilot: Pilot) -> Array:
    """Choose from a flat-top window twice as long as the lag at which correlations fade. The constants are theirs."""
    n = pilot.paths.n
    run = max(5, int(math.log10(n)))
    r = pilot.paths.first_autocovariances(min(math.ceil(math.sqrt(n)) + run + 1, n))
    reaches = _fading_lags(r, 2 * math.sqrt(math.log10(n) / n), run)
    ratio = pilot.combined(_flat_top_ratios(r, pilot.asymptotics.order, reaches))
    longest = math.ceil(min(3 * pilot.n**0.5, pilot.n / 3))
    return np.minimum(pilot.asymptotics.best_size(ratio, pilot.n), longest)


#: Each gives m for every replication, before it is brought within the method's bounds.
FROM_DATA: dict[str, Callable[[Pilot], Array]] = {
    "auto": by_autoregression,
    "andrews": by_andrews,
    "newey_west": by_newey_west,
    "politis_white": by_politis_white,
}
