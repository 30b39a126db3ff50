"""Berg and Song's moment least squares."""

import math
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Fraction
from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators.autocorrelation.lag_sums import leading_pairs, truncated_df
from sigmalab.estimators.base import Interval, VarianceEstimator
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit

#: As in the package momentLS: δ is tuned on so many pieces of the run, and then shrunk by this factor.
PIECES, _SHRINK = 5, 0.8
#: The grid of ratios α has so many steps on each side of 0, and the fit stops at this relative gradient.
STEPS, _TOLERANCE = 250, 1e-8
#: A power whose log is below this is lost in rounding.
_LOG_NEGLIGIBLE = -40
#: Added where a 0 would otherwise be divided by, or have its log taken.
_TINY = 1e-300


@reduction
def tuned_delta(y: Array) -> float:
    """Return δ from the first even lag at which each of a few pieces shows no correlation."""
    size, total = y.size // PIECES, 0.0
    for begin in range(0, PIECES * size, size):
        lag = 2
        while lag < size:
            ahead, behind, product = y[max(begin, lag) : begin + size], y[max(begin - lag, 0) :], 0.0
            for i in range(ahead.size):
                product += ahead[i] * behind[i]
            if product <= 0:
                break
            lag += 2
        total += max(1 - size ** (-1 / (2 * lag - 4)), 1 / size) if lag > 2 else 1
    return _SHRINK * total / PIECES


@reduction
def _projections(r: Array, ratios: Array) -> tuple[Array, Array]:
    """Return Σ α^k R_k over the even lags from 2, and over the odd, by Horner's rule. Small α need few lags."""
    even, odd, squares = np.zeros(ratios.size), np.zeros(ratios.size), ratios * ratios
    first = ratios.size
    for j in range(r.size // 2, 0, -1):
        while first and j * math.log(squares[first - 1] + _TINY) > _LOG_NEGLIGIBLE:
            first -= 1
        first = first if j > 1 else 0
        at_even, at_odd = r[2 * j] if 2 * j < r.size else 0.0, r[2 * j - 1]
        evens, odds, powers = even[first:], odd[first:], squares[first:]
        for i in range(powers.size):
            evens[i], odds[i] = evens[i] * powers[i] + at_even, odds[i] * powers[i] + at_odd
    return even * squares, odd * ratios


@kernel
def _solve(matrix: Array, right: Array) -> Array:
    """Solve by Gaussian elimination. A positive definite matrix needs no pivoting."""
    size = right.size
    for i in range(size):
        for j in range(i + 1, size):
            factor = matrix[j, i] / matrix[i, i]
            right[j] -= factor * right[i]
            for k in range(i, size):
                matrix[j, k] -= factor * matrix[i, k]
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            right[i] -= matrix[i, k] * right[k]
        right[i] /= matrix[i, i]
    return right


@kernel
def _weights(ratios: Array, target: Array, tolerance: float) -> Array:
    """Return the w ≥ 0 that minimises w'Hw − 2 target'w, by Lawson and Hanson's active set.

    H is first scaled to have a unit diagonal.
    """
    count = ratios.size
    scale = np.sqrt((1 - ratios * ratios) / (1 + ratios * ratios))
    w, rows, active, size = np.zeros(count), np.empty((count, count)), np.empty(count, np.int64), 0
    for _ in range(count):
        gradient = -target * scale
        for a in active[:size]:
            for j in range(count):
                gradient[j] += w[a] * rows[a, j]
        best = np.argmin(gradient)
        if gradient[best] >= -tolerance or w[best] > 0:
            break
        for j in range(count):
            product = ratios[best] * ratios[j]
            rows[best, j] = (1 + product) / (1 - product) * scale[best] * scale[j]
        active[size], size = best, size + 1
        while size:
            matrix, right = np.empty((size, size)), np.empty(size)
            for i in range(size):
                right[i] = target[active[i]] * scale[active[i]]
                for j in range(size):
                    matrix[i, j] = rows[active[i], active[j]]
            free, share, leaving = _solve(matrix, right), 1.0, -1
            for i in range(size):  # go towards the free solution until a weight reaches 0
                if free[i] <= 0 and w[active[i]] <= share * (w[active[i]] - free[i]):
                    share, leaving = w[active[i]] / (w[active[i]] - free[i] + _TINY), i
            for i in range(size):
                w[active[i]] += share * (free[i] - w[active[i]])
            if leaving < 0:
                break
            w[active[leaving]], size = 0, size - 1
            active[leaving] = active[size]
    return w * scale


@dataclass(frozen=True)
class MomentLeastSquares(VarianceEstimator):
    """The mixture of geometric sequences that is nearest to the sample autocovariances.

    The autocovariances of a reversible Markov chain are such a mixture: at a lag k ≥ 0 they are Σ w α^k, for weights w
    ≥ 0 and rates α. It fits these by least squares, with each α between −(1 − δ) and 1 − δ. Then

        σ̂² = Σ w (1+α)/(1−α),

    which is never negative. The df are those of `InitialSequence`.

    Parameters
    ----------
    delta
        The spectral gap δ. By default it is chosen from the data.

    References
    ----------
    - Berg and Song (2023): the estimator.
    - momentLS: the fit and the default δ follow its code.

    Examples
    --------
    >>> MomentLeastSquares(delta=0.5)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11]).sigma2 > 0
    True
    """

    name = "moment_ls"
    display_name = "Moment LS"

    delta: Annotated[Fraction | None, Wording(symbol=r"$\delta$")] = None
    interval: Interval = field(default="z", kw_only=True)

    def _sigma2(self, path: Paths) -> float:
        r = path.autocovariances[0]
        if r[0] == 0:
            return 0.0
        positive = 1 - (self.delta or tuned_delta(path.centred[0])) ** (np.arange(STEPS + 1) / STEPS)
        rho = r / r[0]
        even, odd = _projections(rho, positive)
        ratios, target = np.append(-positive[:0:-1], positive), 1 + 2 * np.append((even - odd)[:0:-1], even + odd)
        weights = _weights(ratios, target, _TOLERANCE * math.sqrt(2 * np.sum(rho * rho) - 1))
        return float(r[0] * np.sum(weights * (1 + ratios) / (1 - ratios)))

    def fit(self, paths: Paths) -> Fit:
        positive_pairs = np.array([leading_pairs(paths, row).size - 1 for row in range(paths.rows)])
        df = truncated_df(paths.n, np.maximum(2 * positive_pairs - 1, 0))
        return Fit(paths.mean, np.array([self._sigma2(path) for path in paths.each()]), df, paths.n)

    def least(self) -> int:
        return 2 * PIECES
