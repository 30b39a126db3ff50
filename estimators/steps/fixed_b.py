"""Fixed-b critical values: those that give the level exactly on iid normal data, from the estimator's own form."""

import bisect
import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from scipy.special import erf
from threadpoolctl import threadpool_limits

from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.numerics.imhof import Pivot, solve_for_level
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, UndefinedError, Values, critical_value
from sigmalab.estimators.result.fit import per_replication
from sigmalab.estimators.result.region import Ellipsoids
from sigmalab.estimators.result.student import hotelling
from sigmalab.estimators.steps.lugsail import without_lugsail
from sigmalab.estimators.steps.sizing import Sizing

#: The law depends on little but m/n, so a longer run is stood in for by one of this length.
DENSE = 1000
#: A batch is shrunk no further than this. A run of many such batches is taken as copies of a shorter one.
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


class Studied(Protocol):
    """What is needed here of a quadratic estimator."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    of_batch_sums: ClassVar[bool]

    @property
    def label(self) -> str: ...
    @property
    def negative(self) -> str: ...
    @property
    def chains(self) -> int: ...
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


def _shrunk(estimator: Studied, size: Size) -> Size:
    """Return a size with nearly the same law, whose matrix has no more than about `DENSE` rows."""
    n, m, b = size
    if n <= DENSE:
        return size
    if estimator.of_batch_sums:  # its matrix has up to four rows for each batch, however long that is
        most = DENSE // 4
        return size if b <= most else Size(most * m, m, most)
    if m > FEWEST:
        m = max(DIVISIBLE * int(DENSE * m / n / DIVISIBLE), FEWEST, estimator.sizing.smallest)
    length = max(round(n * m / size.m), estimator.sizing.shortest(m))
    if length > DENSE + DIVISIBLE:
        return Size(int(DENSE // m * m), m, int(DENSE // m))
    return Size(length, m, min(b, int(length // m)))


class _Law(NamedTuple):
    """σ̂² on white noise."""

    mean: float
    df: float
    #: The law of the pivot for σ̂²/mean. It is None if the df are many.
    pivot: Pivot | None


@functools.lru_cache(maxsize=256)
def _law(estimator: Studied, form: Form) -> _Law:
    size, small = form.size, _shrunk(estimator, form.size)
    stand_in = form.in_proportion(size, small)
    edges = stand_in.edges()
    deviations = np.sqrt(np.diff(edges))
    matrix = stand_in.matrix(edges) * np.outer(deviations, deviations)
    with threadpool_limits(1):  # the same bits here as in a worker
        eigenvalues = np.linalg.eigvalsh(matrix) / np.trace(matrix)
    copies = 1.0
    if size.n / size.m > 1.01 * small.n / small.m:  # it has fewer batches, and not just by rounding
        plain = without_lugsail(estimator)
        copies = plain.form_df(size) / plain.form_df(small)
    mean, df = form.expectation(Covariance.white(size.n)), copies / float(eigenvalues @ eigenvalues)
    return _Law(mean, df, Pivot(eigenvalues, copies=copies) if df < MANY_DF and mean > 0 else None)


def _white_noise(chains: int, n: int, columns: int) -> Iterator[Paths]:
    """Yield `DRAWS` seeded runs, in blocks."""
    rng, at_once = np.random.default_rng(0), max(_BLOCK // (chains * n * columns), 1)
    for done in range(0, DRAWS, at_once):
        yield Paths(rng.standard_normal((min(at_once, DRAWS - done), chains, n, columns)))


@functools.lru_cache(maxsize=64)
def _replacements(estimator: Studied, form: Form) -> Array:
    """Return what replaces the estimate in those runs of white noise in which it is negative."""
    small = _shrunk(estimator, form.size)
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
    mean, df, pivot = _law(estimator, form)
    if mean <= 0:
        raise UndefinedError(f"{estimator.label} has no fixed-b value: at this size it is negative on average.")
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


def _simulated_size(estimator: Studied, size: Size) -> Size:
    """Return the size of the runs that stand for this one: of about 360 draws, or with batches of 12 if longer."""
    m = min(size.m, max(DIVISIBLE * max(round(60 * size.m / size.n), 2), estimator.sizing.smallest))
    return Size.of(max(round(size.n * m / size.m), estimator.sizing.shortest(m)), m)


def _is_near_hotelling(estimator: Studied, size: Size, p: int) -> bool:
    """Return whether the df are so many that Hotelling's value is nearer than a simulation would be."""
    return estimator.pooled_df(size) > 50 * (p + 3)


def require_quick(estimator: Studied, size: Size, p: int) -> None:
    """Raise `UndefinedError` if the critical value for p columns would take minutes."""
    values = estimator.chains * _simulated_size(estimator, size).n * p
    if p > 1 and values > MOST_VALUES and not _is_near_hotelling(estimator, size, p):
        raise UndefinedError(
            f"{estimator.label} would take minutes to simulate its fixed-b value for {p:,} columns: give interval=t "
            "for Hotelling's T², or use bm or ewc, for which that is exact."
        )


@functools.lru_cache(maxsize=64)
def _statistics(estimator: Studied, form: Form, p: int) -> Array:
    """Return T² in seeded runs of white noise. It is infinite where there is no region."""
    small = _simulated_size(estimator, form.size)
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
    if _is_near_hotelling(estimator, size, p):
        return hotelling(p, estimator.pooled_df(size), level)
    require_quick(estimator, size, p)
    value = float(np.quantile(_statistics(estimator, estimator.form(size), p), level, method="higher"))
    if math.isinf(value):
        raise UndefinedError(f"{estimator.label} has no fixed-b value at level {level:g}: give negative=fallback.")
    return value
