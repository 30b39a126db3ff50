"""Fixed-b critical values: those that give the level exactly on iid normal data, from the estimator's own form.

A smaller form, or Hotelling's T², stands in for a large one only if their means and variances on white noise agree.
"""

import bisect
import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from scipy.special import erf, fdtr, fdtri
from threadpoolctl import threadpool_limits

from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.forms.limits import satterthwaite_df
from sigmalab.estimators.numerics.imhof import Pivot, solve_for_level
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, UndefinedError, Values, critical_value
from sigmalab.estimators.result.fit import per_replication
from sigmalab.estimators.result.region import Ellipsoids
from sigmalab.estimators.result.student import hotelling
from sigmalab.estimators.steps.lugsail import without_lugsail
from sigmalab.estimators.steps.sizing import Sizing

#: The law depends on little but m/n, so a longer run is stood in for by one of this length, or up to 4 times it.
DENSE = 1000
#: At first a batch is shrunk no further than this. A run of many such batches is taken as copies of a shorter one.
FEWEST = 48
#: A shrunk size is a multiple of this, which keeps a lugsail's half or third of it whole.
DIVISIBLE = 6
#: Above this many df, a scaled t with two matching moments is as good, and the integral is not.
MANY_DF = 1000
#: The runs that are drawn to see what no formula gives: how a fallback behaves, and the law of T².
DRAWS = 20_000
#: So many values of those runs are drawn at a time.
_BLOCK = 2**17
#: With more values than this in each run, drawing them would take over half a minute.
MOST_VALUES = 100_000
#: A fallback that is needed less often than this cannot move the level.
_RARE = 1e-5
#: A stand-in may move a coverage of `_LEVEL` by this much; or, if it is simulated, by about the error of that.
_LEVEL, _SHIFT, _SIMULATED_SHIFT = 0.95, 0.001, 0.002


class Studied(Protocol):
    """What is needed here of a quadratic estimator."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    of_batch_sums: ClassVar[bool]
    about_grand_mean: ClassVar[bool]

    @property
    def label(self) -> str: ...
    @property
    def negative(self) -> str: ...
    @property
    def chains(self) -> int: ...
    @property
    def pooling(self) -> str: ...
    @property
    def sizing(self) -> Sizing: ...
    def size(self, n: int) -> Size: ...
    def form(self, size: Size) -> Form: ...
    def form_df(self, size: Size) -> float: ...
    def pooled_df(self, size: Size) -> float: ...
    def apply(self, paths: Paths) -> Fit: ...
    def __hash__(self) -> int: ...


def attach(estimator: Studied, fit: Fit, paths: Paths) -> None:
    """Give a fit its fixed-b intervals or regions. They are worked out when a level is asked for."""
    n = paths.n
    if paths.columns > 1:
        fit.critical = functools.partial(simulated, estimator, estimator.size(n))
    else:
        fit.bounds = functools.partial(_bounds, estimator, n, fit.point, fit.standard_error(), fit.batch_size)


def _bounds(
    estimator: Studied, n: int, point: Values, error: Values, sizes: Values, level: float
) -> tuple[Values, Values]:
    size, value = estimator.sizing.fixed(n), np.full(np.size(sizes), np.nan)
    if size is None:
        for row, m in enumerate(np.ravel(sizes).tolist()):
            try:
                value[row] = interpolated(estimator, Size.of(n, m), level)
            except UndefinedError:
                if np.size(point) == 1:  # in a block, it must not cost the other replications their intervals
                    raise
    elif estimator.chains > 1:
        value[:] = math.sqrt(simulated(estimator, size, 1, level))
    else:
        value[:] = critical(estimator, size, level)
    return point - value * error, point + value * error


def require(estimator: Studied, size: Size, p: int) -> None:
    """Raise `UndefinedError` if the critical value for p columns cannot be had at this size, whatever the level."""
    form = estimator.form(size)
    if _mean(form) <= 0:
        raise UndefinedError(f"{estimator.label} has no fixed-b value: at this size it is not positive on average.")
    if p * estimator.chains == 1:
        _stand_in(estimator, form)
    elif not _is_near_hotelling(estimator, size, p):
        _simulated_size(estimator, form, p)


class _Moments(NamedTuple):
    """The scaled χ² that has the mean and the variance of σ̂² on white noise."""

    mean: float
    df: float


@functools.lru_cache(maxsize=1024)
def _mean(form: Form) -> float:
    return form.expectation(Covariance.white(form.size.n))


def _pooled_moments(estimator: Studied, form: Form) -> _Moments:
    """Return the moments from all the chains. The spread of their means is unbiased, and so dilutes the form's bias."""
    form_df, pooled_df = estimator.form_df(form.size), estimator.pooled_df(form.size)
    if estimator.about_grand_mean and estimator.pooling == "replicated":
        share = 1 / estimator.chains
    else:
        share = estimator.chains * form_df / pooled_df
    return _Moments(1 + share * (_mean(form) - 1), pooled_df * satterthwaite_df(form) / form_df)


def _shift(true: _Moments, stand_in: _Moments, p: int) -> float:
    """Return how far the stand-in's critical value would move the coverage, were both laws Hotelling's."""
    if not (stand_in.mean > 0 and stand_in.df > 0):
        return math.inf
    # With hardly more df than columns there is no such law, and one with few df left takes its place.
    true_left, left = (max(df - p + 1, df / p) for df in (true.df, stand_in.df))
    critical = fdtri(p, left, _LEVEL) * stand_in.df / left / stand_in.mean
    return abs(fdtr(p, true_left, critical * true.mean * true_left / true.df) - _LEVEL)


def _shrunk(estimator: Studied, size: Size, rows: int, fewest: int) -> Size:
    """Return a like size whose matrix has no more than about so many rows, and whose m is at least `fewest`."""
    n, m, b = size
    if n <= rows:
        return size
    if estimator.of_batch_sums:  # its matrix has up to four rows for each batch, however long that is
        most = rows // 4
        return size if b <= most else Size(most * m, m, most)
    if m > fewest:
        m = max(DIVISIBLE * int(rows * m / n / DIVISIBLE), fewest, estimator.sizing.smallest)
    length = max(round(n * m / size.m), estimator.sizing.shortest(m))
    if length > rows + DIVISIBLE:
        return Size(int(rows // m * m), m, int(rows // m))
    return Size(length, m, min(b, int(length // m)))


@functools.lru_cache(maxsize=1024)
def _stand_in(estimator: Studied, form: Form) -> tuple[Size, float]:
    """Return the first small size that has the form's law but for its scale, and how many copies of it that takes."""
    size, plain = form.size, without_lugsail(estimator)
    for rows, fewest in itertools.product((DENSE, 2 * DENSE, 4 * DENSE), (FEWEST, 1)):
        small, copies = _shrunk(estimator, size, rows, fewest), 1.0
        if small == size:
            return size, copies
        if small.n < estimator.sizing.shortest(small.m):
            continue
        if size.n / size.m > 1.01 * small.n / small.m:  # it has fewer batches, and not just by rounding
            copies = plain.form_df(size) / plain.form_df(small)
        df = copies * satterthwaite_df(form.in_proportion(size, small))
        if _shift(_Moments(1.0, satterthwaite_df(form)), _Moments(1.0, df), 1) <= _SHIFT:
            return small, copies
    raise UndefinedError(
        f"{estimator.label} has no fixed-b value at n = {size.n:,}, as no shorter run is like it: give interval=t."
    )


class _Law(NamedTuple):
    """σ̂² on white noise."""

    mean: float
    df: float
    #: The law of the pivot for σ̂²/mean. It is None if the df are many.
    pivot: Pivot | None


@functools.lru_cache(maxsize=256)
def _law(estimator: Studied, form: Form) -> _Law:
    size, (small, copies) = form.size, _stand_in(estimator, form)
    stand_in = form.in_proportion(size, small)
    edges = stand_in.edges()
    deviations = np.sqrt(np.diff(edges))
    matrix = stand_in.matrix(edges) * np.outer(deviations, deviations)
    with threadpool_limits(1):  # the same bits here as in a worker
        eigenvalues = np.linalg.eigvalsh(matrix) / np.trace(matrix)
    mean, df = _mean(form), copies / float(eigenvalues @ eigenvalues)
    return _Law(mean, df, Pivot(eigenvalues, copies=copies) if df < MANY_DF else None)


def _white_noise(chains: int, n: int, columns: int) -> Iterator[Paths]:
    """Yield `DRAWS` seeded runs, in blocks."""
    rng, at_once = np.random.default_rng(0), max(_BLOCK // (chains * n * columns), 1)
    for done in range(0, DRAWS, at_once):
        yield Paths(rng.standard_normal((min(at_once, DRAWS - done), chains, n, columns)))


@functools.lru_cache(maxsize=64)
def _replacements(estimator: Studied, form: Form) -> Array:
    """Return what replaces the estimate in those runs of white noise in which it is negative."""
    small, _ = _stand_in(estimator, form)
    if small.n > 4 * DENSE:  # long batches, whose sums are as normal as short ones
        small = Size(FEWEST * small.b, FEWEST, small.b)
    stand_in = replace(estimator, batches=None, batch_size=small.m, interval="t", warmup=0, chains=1)
    fits = map(stand_in.apply, _white_noise(1, small.n, 1))
    return np.concatenate([np.extract(fit.flags & Flag.REPLACED, fit.sigma2) for fit in fits])


def critical(estimator: Studied, size: Size, level: float) -> float:
    """Return the critical value for one chain of one column."""
    # What is kept goes by the form too, as a plug-in may give another one under the same options.
    return _critical_of(estimator, estimator.form(size), level)


@functools.lru_cache(maxsize=4096)
def _critical_of(estimator: Studied, form: Form, level: float) -> float:
    require(estimator, form.size, 1)
    mean, df, pivot = _law(estimator, form)
    if pivot is None:
        return float(critical_value(df, level)) / math.sqrt(mean)
    falls_back = estimator.negative == "fallback"
    replacements = _replacements(estimator, form) if falls_back and pivot.negative > _RARE else np.empty(0)
    if not replacements.size:
        replacements = np.ones(1)

    def coverage(c: float) -> float:
        covered = pivot.coverage(c * math.sqrt(mean), absolute=estimator.negative == "absolute")
        if falls_back:
            covered += pivot.negative * float(erf(c * np.sqrt(replacements / 2)).mean())
        return covered

    value = solve_for_level(coverage, level)
    if math.isinf(value):
        raise UndefinedError(
            f"{estimator.label} has no fixed-b value at level {level:g}, as {pivot.negative:.1%} of its estimates are "
            "negative: give negative=absolute or negative=fallback."
        )
    return value


def interpolated(estimator: Studied, size: Size, level: float) -> float:
    """Return it for a size from the data. Those differ from run to run, and the ratio to t is smooth in m."""
    least, most = estimator.sizing.smallest, estimator.sizing.within_bounds(size.n, size.n).m
    four_to_an_octave = (round(2 ** (j / 4)) for j in range(4 * size.n.bit_length()))
    knots = sorted({min(max(m, least), most) for m in four_to_an_octave})
    near = knots[bisect.bisect_right(knots, size.m) - 1 : bisect.bisect_left(knots, size.m) + 1]

    def student(size: Size) -> float:
        return critical_value(estimator.form_df(size), level)

    ratios = [critical(estimator, knot, level) / student(knot) for knot in (Size.of(size.n, m) for m in near)]
    return float(np.interp(size.m, near, ratios) * student(size))


@functools.lru_cache(maxsize=1024)
def _simulated_size(estimator: Studied, form: Form, p: int) -> Size:
    """Return the size of the runs that stand for this one.

    They have about 360 draws, or batches of 12 if that is longer, and are doubled until they have the form's moments.
    """
    size, true = form.size, _pooled_moments(estimator, form)
    first = max(DIVISIBLE * max(round(60 * size.m / size.n), 2), estimator.sizing.smallest)
    for doublings in itertools.count():
        m = min(size.m, first * 2**doublings)
        small = Size.of(max(round(size.n * m / size.m), estimator.sizing.shortest(m)), m)
        if estimator.chains * small.n * p > MOST_VALUES and (p > 1 or doublings):
            break
        if m == size.m or _shift(true, _pooled_moments(estimator, estimator.form(small)), p) <= _SIMULATED_SHIFT:
            return small
    shape = f"{p:,} columns" if p > 1 else f"{estimator.chains:,} chains"
    raise UndefinedError(
        f"{estimator.label} would take minutes to simulate its fixed-b value for {shape}: give interval=t "
        "for Hotelling's T², or use bm or ewc, for which that is exact."
    )


def _is_near_hotelling(estimator: Studied, size: Size, p: int) -> bool:
    """Return whether the df are so many that Hotelling's value is nearer than a simulation would be."""
    return estimator.pooled_df(size) > 50 * (p + 3)


@functools.lru_cache(maxsize=64)
def _statistics(estimator: Studied, form: Form, p: int) -> Array:
    """Return T² in seeded runs of white noise. It is infinite where there is no region."""
    small = _simulated_size(estimator, form, p)
    stand_in = replace(estimator, batches=None, batch_size=small.m, interval="z", warmup=0)
    statistics = []
    with threadpool_limits(1):
        for fit in map(stand_in.apply, _white_noise(estimator.chains, small.n, p)):
            matrices = np.reshape(fit.sigma2, (-1, p, p))
            regions = Ellipsoids(matrices / per_replication(fit.sample_size, like=matrices))
            statistics.append(regions.statistics(np.reshape(fit.point, (-1, p))))
    return np.nan_to_num(np.concatenate(statistics), nan=np.inf)


def simulated(estimator: Studied, size: Size, p: int, level: float) -> float:
    """Return the critical value of T² for several columns or chains, which no formula gives."""
    require(estimator, size, p)
    if _is_near_hotelling(estimator, size, p):
        true, usual = _pooled_moments(estimator, estimator.form(size)), _Moments(1.0, estimator.pooled_df(size))
        mean, df = usual if _shift(true, usual, p) <= _SIMULATED_SHIFT else true
        return hotelling(p, df, level) / mean
    value = float(np.quantile(_statistics(estimator, estimator.form(size), p), level, method="higher"))
    if math.isinf(value):
        raise UndefinedError(f"{estimator.label} has no fixed-b value at level {level:g}: give negative=fallback.")
    return value
