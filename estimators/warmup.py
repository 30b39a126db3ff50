"""Warm-up deletion: how much to cut from the start of a run."""

from typing import Literal

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import Fraction, Whole
from sigmalab.estimators.paths import Array
from sigmalab.estimators.result import Flag

Warmup = Whole | Fraction | Literal["mser5"]


@kernel
def _mser(x: Array, size: int) -> int:
    """The d ≤ b/2 that minimises Σ_(j>d) (Y_j − their mean)² / (b−d)² over the b batch means Y_j.

    Welford's update runs back from the end, so an outlier at the start cannot swamp the later sums.
    """
    b = x.size // size
    mean = squares = 0.0
    best, least = 0, np.inf
    for d in range(b - 1, -1, -1):
        value = 0.0
        for i in range(d * size, (d + 1) * size):
            value += x[i] - x[-1]
        step = value - mean
        mean += step / (b - d)
        squares += step * (value - mean)
        if d <= b // 2 and b - d > 1 and squares / (b - d) ** 2 <= least:
            best, least = d, squares / (b - d) ** 2
    return best


def fixed_cut(warmup: Warmup, n: int) -> int:
    """The cut for a count or a fraction; 0 for a rule that looks at the data."""
    # 0.29 × 100 is 28.999… in floating point.
    return 0 if warmup == "mser5" else warmup if isinstance(warmup, int) else int(warmup * n * (1 + 1e-15))


def cut_of(warmup: Warmup, x: Array) -> tuple[int, int]:
    """The number of observations to cut from one run, and the flags that go with it."""
    cut = 5 * _mser(x, 5) if warmup == "mser5" else fixed_cut(warmup, x.size)
    flags = Flag.LARGE_CUT if x.size - cut < 10 * cut else 0
    if warmup == "mser5" and cut and cut == 5 * (x.size // 10):
        flags |= Flag.CUT_AT_BOUND
    return cut, flags
