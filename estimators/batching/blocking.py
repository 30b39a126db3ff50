"""Flyvbjerg and Petersen's blocking, with a rule for the plateau."""

import functools
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from scipy.special import chdtri

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.jit import reduction
from sigmalab.estimators.base import Interval, VarianceEstimator
from sigmalab.estimators.numerics.sums import square
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag

Rule = Annotated[
    Literal["pyblock", "jonsson"], Wording(values={"pyblock": "Reblocking", "jonsson": "Jonsson’s blocking"})
]
#: The size of Jonsson's test.
_SIGNIFICANCE = 0.01


@reduction
def _levels(centred: Array, n: int, count: int) -> tuple[Array, Array]:
    """Return R̂_0 and R̂_1 of the means of the blocks of 1, 2, 4, … among each path's first n values."""
    r0, r1 = np.empty((len(centred), count)), np.empty((len(centred), count))
    for row in range(len(centred)):
        means = centred[row, :n].copy()
        for level in range(count):
            size, total = n >> level, 0.0
            for i in range(size):
                total += means[i]
            average, following = total / size, means[1:]
            squares, products = square(means[size - 1] - average), 0.0
            for i in range(size - 1):
                squares += square(means[i] - average)
                products += (means[i] - average) * (following[i] - average)
            r0[row, level], r1[row, level] = squares / size, products / size
            for i in range(size // 2):
                means[i] = (means[2 * i] + means[2 * i + 1]) / 2
    return r0, r1


@dataclass(frozen=True)
class Blocking(VarianceEstimator):
    """Batch means at the least batch size 2^j that a rule finds long enough.

    The df are the number of batches less one.

    Parameters
    ----------
    rule
        "pyblock" takes the first j with 8^j > 2n (se_j/se_0)⁴, where se_j is the standard error from batches of 2^j. If
        there is no such j, it has no answer. "jonsson" keeps only the first 2^d observations, for the largest d that
        fits. It takes the first j from which on the batch means' lag-1 correlations pass a χ² test.

    References
    ----------
    - Flyvbjerg and Petersen (1989): the blocking method.
    - pyblock: the rule "pyblock" follows its code.
    - Jonsson's block: the rule "jonsson" follows its code.

    Examples
    --------
    >>> e = Blocking(rule="jonsson")([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> e.sample_size, e.point
    (8, 4.5)
    """

    name = "blocking"
    display_name = "Blocking"
    known_by = "rule"
    shown = ("rule",)

    rule: Rule = "pyblock"
    interval: Interval = field(default="z", kw_only=True)

    def fit(self, paths: Paths) -> Fit:
        levels = np.arange(paths.n.bit_length() - 1)
        n = paths.n if self.rule == "pyblock" else 2**levels.size
        blocks, (r0, r1) = n >> levels, _levels(paths.centred, n, levels.size)
        if self.rule == "pyblock":
            variances = r0 / (blocks - 1)
            passed = 8.0**levels * variances[:, :1] ** 2 >= 2 * n * variances**2
        else:
            variances, correlations = r0 / blocks, np.divide(r1, r0, out=np.zeros_like(r0), where=r0 > 0)
            passed = np.cumsum((blocks * correlations**2)[:, ::-1], axis=1)[:, ::-1] < _thresholds(levels.size)
        level, found = passed.argmax(axis=1), passed.any(axis=1)
        sigma2 = np.where(found, n * variances[np.arange(paths.rows), level], np.nan)
        m, b = np.where(found, 2**level, np.nan), np.where(found, blocks[level], np.nan)
        point = paths.mean + paths.sums[:, n] / n
        return Fit(point, sigma2, b - 1, n, m, b, dropped=paths.n - m * b, flags=Flag.NO_PLATEAU.where(~found))

    def least(self) -> int:
        return 4


@functools.cache
def _thresholds(count: int) -> Array:
    """Return the χ² value that each level must stay below. The last level is taken if no other passes."""
    return np.append(chdtri(np.arange(1, count), _SIGNIFICANCE), np.inf)
