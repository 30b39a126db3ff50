"""The regenerative method."""

from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.jit import kernel
from sigmalab.estimators.base import Truth, VarianceEstimator
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, UndefinedError


@kernel
def _ratio(sums: Array, marks: NDArray[np.bool_], jackknife: bool) -> Array:
    """Return for each path the centred point estimate, σ̂², the number of cycles and the observations in them."""
    out = np.full((4, len(sums)), np.nan)
    for row in range(len(sums)):
        starts = np.flatnonzero(marks[row])
        k = starts.size - 1
        if k < 2:
            continue
        lengths, totals = np.diff(starts), np.diff(sums[row][starts])
        used = starts[-1] - starts[0]
        ratio = totals.sum() / used
        residuals = totals - ratio * lengths
        if jackknife:  # a pseudo-value is ratio + (k−1) × residual/(used − length)
            residuals *= (k - 1) / (used - lengths)
            ratio += residuals.mean()
            residuals = (residuals - residuals.mean()) * (used / k)
        out[0, row], out[1, row], out[2, row], out[3, row] = ratio, np.sum(residuals**2) / (k - 1) * k / used, k, used
    return out


@kernel
def _low_bias(centred: Array, marks: NDArray[np.bool_]) -> Array:
    """Return for each path the centred point estimate, and the observations that it rests on."""
    out = np.full((2, len(centred)), np.nan)
    for row in range(len(centred)):
        n = age = 0
        total = ages = products = 0.0
        for i in range(centred.shape[1]):
            if n or marks[row, i]:
                n += 1
                age = 0 if marks[row, i] else age + 1
                total += centred[row, i]
                ages += age
                products += age * centred[row, i]
        if n:
            out[0, row], out[1, row] = total / n + (products - ages * total / n) / n / n, n
    return out


@dataclass(frozen=True)
class Regenerative(VarianceEstimator):
    """The ratio estimator over the whole cycles of a process that starts afresh from time to time.

    Let Y be the sum of a cycle's observations, and N their number. The point estimate is r = ΣY/ΣN, and

        σ̂² = (sample variance of Y − rN)/(mean of N).

    The df are the number of cycles less one.

    Parameters
    ----------
    state
        A cycle begins at each observation that equals this value. If it is not given in a study, the process says where
        the cycles begin.
    jackknife
        Whether to take the point estimate and its standard error from the jackknife's pseudo-values.
    low_bias
        Whether to take as the point estimate mean + Σ age × (x − mean)/n², over the observations x from the first
        regeneration on. An observation's age is the number of observations since the last regeneration. The bias is
        then of order 1/n², and not 1/n.
    chains, pooling
        These must stay at their defaults.

    References
    ----------
    - Glynn (2006): a review of the regenerative method, and of its use against initial bias.
    - Iglehart (1975): the jackknife for the ratio.

    Examples
    --------
    >>> e = Regenerative(state=0)([0, 2, 1, 0, 3, 0, 0, 4, 2, 0])
    >>> e.batches, round(e.point, 3)
    (4, 1.333)
    """

    name = "regenerative"
    display_name = "Regenerative"
    uses_cycles = True

    state: float | None = None
    jackknife: bool = False
    low_bias: Annotated[bool, Wording(values={"false": "ratio", "true": "low bias"}, unstated="false")] = False

    def _settle(self) -> None:
        if self.chains > 1:
            raise ValueError("its cycles are independent already, so it takes one chain.")
        if self.jackknife and self.low_bias:
            raise ValueError("jackknife and low_bias each replace the point estimate: give only one of them.")

    def fit(self, paths: Paths) -> Fit:
        marks = paths.marks if self.state is None else paths.x == self.state / paths.unit
        if marks is None:
            raise UndefinedError("regenerative needs the value that begins a cycle: give state=0 for an empty queue.")
        ratio, sigma2, cycles, used = _ratio(paths.sums, np.ascontiguousarray(marks), self.jackknife)
        fit = Fit(paths.mean + ratio, sigma2, cycles - 1, used, batches=cycles, dropped=paths.n - used)
        fit.flags = Flag.FEW_CYCLES.where(np.isnan(cycles))
        if self.low_bias:
            shift, fit.sample_size = _low_bias(paths.centred, np.ascontiguousarray(marks))
            fit.point = paths.mean + shift
        return fit

    def least(self) -> int:
        return 3

    @property
    def shifts(self) -> bool:
        return self.state is None

    def for_process(self, truth: Truth, n: int) -> Self:
        if self.state is None and not truth.regenerative:
            raise UndefinedError("the process has no regeneration points.")
        return super().for_process(truth, n)
