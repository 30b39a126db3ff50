"""Cutting the warm-up from the start of each run."""

import itertools
from collections.abc import Callable
from typing import Annotated, Literal, NamedTuple

import numpy as np

from sigmalab.conf.descriptions import Doc, Wording
from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import Fraction, Whole
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag

Warmup = Annotated[
    Whole | Fraction | Literal["mser5"],
    Doc('What to cut from the start of each run first: a count, a fraction, or "mser5".'),
    Wording(number="first {} cut", values={"0": "no cut", "mser5": "MSER-5 cut"}, unstated="0"),
]
_MSER_BATCH = 5
#: The usual rule of thumb wants this many times the cut to remain.
_KEPT_PER_CUT = 10


class Cut(NamedTuple):
    """How many observations to cut from a run, and the flags that go with that."""

    length: int
    flags: int


@kernel
def _mser(x: Array, size: int) -> int:
    """Return the d ≤ b/2 that minimises Σ_(j>d) (Y_j − their mean)² / (b−d)² over the b batch means Y_j.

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


def is_from_data(warmup: Warmup) -> bool:
    return isinstance(warmup, str)


def fixed_cut(warmup: Warmup, n: int) -> int:
    """Return the cut for a count or a fraction, and 0 for a rule that looks at the data."""
    if isinstance(warmup, str):
        return 0
    if isinstance(warmup, int):
        return warmup
    return int(warmup * n * (1 + 1e-15))  # 0.29 × 100 is 28.999… in floating point


def shortest_run(warmup: Warmup, kept: int) -> int:
    """Return the length of the shortest run of which `kept` observations remain."""
    if not isinstance(warmup, float):
        return kept + fixed_cut(warmup, 0)
    lengths = itertools.count(int((kept - 1) / (1 - warmup)))
    return next(n for n in lengths if n - fixed_cut(warmup, n) >= kept)


def _flagged(length: int, n: int, at_bound: bool = False) -> Cut:
    flags = Flag.CUT_AT_BOUND if at_bound else 0
    if n - length < _KEPT_PER_CUT * length:
        flags |= Flag.LARGE_CUT
    return Cut(length, flags)


def cut_of(warmup: Warmup, x: Array) -> Cut:
    """Return the cut for one run."""
    if not is_from_data(warmup):
        return _flagged(fixed_cut(warmup, x.size), x.size)
    batches = _mser(x, _MSER_BATCH)
    return _flagged(batches * _MSER_BATCH, x.size, at_bound=0 < batches == x.size // _MSER_BATCH // 2)


def _cuts(warmup: Warmup, paths: Paths) -> list[Cut]:
    """Return each replication's cut. A rule reads the mean of its chains, and takes the longest cut of any column."""
    if not is_from_data(warmup):
        return [_flagged(fixed_cut(warmup, paths.n), paths.n)] * paths.replications
    mean_paths = paths.mean_of_chains(paths.x.reshape(-1, paths.columns, paths.n))
    return [max(cut_of(warmup, column) for column in columns) for columns in mean_paths]


def fit_after(warmup: Warmup, paths: Paths, fit: Callable[[Paths], Fit]) -> Fit:
    """Cut each replication's warm-up, fit what remains, and record the cut in the answer."""
    groups = paths.shared(("cuts", warmup), lambda: paths.groups(_cuts(warmup, paths)))
    parts = []
    for cut, places, group in groups:
        part = fit(group.after(min(cut.length, group.n)))
        part.warmup, part.flags = cut.length + part.warmup, part.flags | cut.flags
        parts.append((places, part))
    return Fit.gather(parts, paths.replications)
