"""Cutting the warm-up from the start of each run."""

import itertools
import re
from collections.abc import Callable, Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np

from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.conf.common.parameters import Fraction, Syntax, Whole
from sigmalab.conf.jit import kernel
from sigmalab.estimators.numerics.matrices import log_determinant
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, critical_value

LEAST_ERROR = "least_error"
_MSER = re.compile(r"mser([1-9]\d{0,8})")


def mser_batch(warmup: object) -> int | None:
    """Return the batch size that a rule such as mser5 names, or None for any other warm-up."""
    found = _MSER.fullmatch(warmup) if isinstance(warmup, str) else None
    return int(found[1]) if found else None


_AnyMSER = Annotated[str, Syntax("mser with another batch size", lambda word: word if mser_batch(word) else None)]
Warmup = Annotated[
    Whole | Fraction | Literal["least_error", "mser5"] | _AnyMSER,
    Doc(
        "What to cut from the start of each run first: a count of observations, a fraction of the run, or a rule. "
        'The rule "mser5" is the marginal standard error rule (MSER) on batches of 5, as in White et al. (2000); '
        'any other batch size may stand for the 5. The rule "least_error" takes the cut that leaves the least '
        "standard error."
    ),
    Wording(
        number="first {} cut",
        percent="first {}% cut",
        values={"0": "no cut", LEAST_ERROR: "least-error cut"},
        unstated="0",
    ),
]
#: `least_error` tries no cut, and so many others in equal steps up to half the run.
_GRID_STEPS = 20
#: An interval that has no standard error, as one between order statistics, is judged by its length at this level.
_LENGTH_LEVEL = 0.95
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


def flagged(length: int, n: int, flags: int = 0) -> Cut:
    """Return a cut from a run of n, with these flags and with one more if too little remains."""
    if n - length < _KEPT_PER_CUT * length:
        flags |= Flag.LARGE_CUT
    return Cut(length, flags)


def cut_of(warmup: Warmup, x: Array) -> Cut:
    """Return the cut for one run, under any warm-up but `least_error`, which needs an estimator."""
    size = mser_batch(warmup)
    if size is None:
        return flagged(fixed_cut(warmup, x.size), x.size)
    batches = _mser(x, size)
    at_bound = 0 < batches == x.size // size // 2
    return flagged(batches * size, x.size, Flag.CUT_AT_BOUND if at_bound else 0)


def _cuts(warmup: Warmup, paths: Paths) -> list[Cut]:
    """Return each replication's cut. A rule reads the mean of its chains, and takes the longest cut of any column."""
    if not is_from_data(warmup):
        return [flagged(fixed_cut(warmup, paths.n), paths.n)] * paths.replications
    mean_paths = paths.mean_of_chains(paths.x.reshape(-1, paths.columns, paths.n))
    return [max(cut_of(warmup, column) for column in columns) for columns in mean_paths]


def least_error_cuts(n: int, errors_after: Callable[[int], Array | Sequence[float]]) -> list[Cut]:
    """Return, for each replication of n, the shortest cut on the grid at which its error is least. NaN is no error."""
    grid = sorted({step * n // (2 * _GRID_STEPS) for step in range(_GRID_STEPS + 1)})
    errors = np.array([errors_after(length) for length in grid])
    lengths = [grid[best] for best in np.where(np.isnan(errors), np.inf, errors).argmin(axis=0)]
    return [flagged(length, n, Flag.LEAST_AT_BOUND if 0 < length == grid[-1] else 0) for length in lengths]


def _errors(fit: Fit, paths: Paths) -> Array:
    """Return what orders the cuts of each replication: its standard error, or for vectors log det(Σ̂/n)."""
    if paths.columns > 1:
        covariances = np.asarray(fit.sigma2) / np.reshape(fit.sample_size, (-1, 1, 1))
        return np.array([log_determinant(each) for each in covariances])
    errors = np.broadcast_to(fit.standard_error(), paths.replications)
    if not fit.bounds or not np.isnan(errors).any():
        return errors
    low, high = fit.interval_or_nan(_LENGTH_LEVEL)
    return np.where(np.isnan(errors), (high - low) / (2 * critical_value(np.inf, _LENGTH_LEVEL)), errors)


def fit_after(warmup: Warmup, paths: Paths, fit: Callable[[Paths], Fit]) -> Fit:
    """Cut each replication's warm-up, fit what remains, and record the cut in the answer."""
    if warmup == LEAST_ERROR:
        cuts = least_error_cuts(paths.n, lambda length: _errors(fit(paths.part(slice(None), length)), paths))
        groups = paths.groups(cuts)
    else:
        groups = paths.shared(("cuts", warmup), lambda: paths.groups(_cuts(warmup, paths)))
    parts = []
    for cut, places, group in groups:
        part = fit(group.after(min(cut.length, group.n)))
        part.warmup, part.flags = cut.length + part.warmup, part.flags | cut.flags
        part.total_sample_size = cut.length + part.total_sample_size
        parts.append((places, part))
    return Fit.gather(parts, paths.replications)
