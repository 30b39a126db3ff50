"""Fixed-b critical values: those that give the level exactly on iid normal data, from the estimator's own matrix."""

import bisect
import functools
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import erf
from threadpoolctl import threadpool_limits

from sigmalab.estimators.chains import Chains
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.pivot import Pivot, solve_for_level
from sigmalab.estimators.quadratic import Covariance
from sigmalab.estimators.region import hotelling
from sigmalab.estimators.result import Flag, UndefinedError, critical_value

if TYPE_CHECKING:
    from sigmalab.estimators.sizing import Size, Sized

#: The law depends on little but m/n, so a longer run is stood in for by one of this length.
DENSE = 1000
#: A batch is shrunk no further than this. A run of many such batches is taken as copies of a shorter one.
FEWEST = 48
#: Above this many df, a scaled t with two matching moments is as good, and the integral is not.
MANY_DF = 1000
#: The runs that are drawn to see how a fallback behaves, which no formula gives.
DRAWS = 20_000


def _shrunk(estimator: "Sized", size: "Size") -> "Size":
    n, m, b = size
    if estimator.of_batch_sums:  # its matrix has a row for each batch, however long
        return size if 4 * b <= DENSE or n <= DENSE else size._replace(n=DENSE // 4 * m, b=DENSE // 4)
    if n <= DENSE:
        return size
    # A multiple of 6 keeps a lugsail's second size in proportion.
    small = m if m <= FEWEST else max(6 * int(DENSE * m / n / 6), FEWEST)
    if (length := max(round(n * small / m), estimator._shortest(small))) > DENSE + 6:
        return size._replace(n=int(DENSE // small * small), m=small, b=int(DENSE // small))
    return size._replace(n=length, m=small, b=min(b, int(length // small)))


@functools.lru_cache(maxsize=256)
def _law(estimator: "Sized", size: "Size") -> tuple[float, float, Pivot | None]:
    """The mean of σ̂² on white noise, its df, and unless those are many the law of the pivot at a mean of 1."""
    small, terms, smaller = _shrunk(estimator, size), estimator._terms(size), []
    for weight, term in terms:
        m: Any = term.m if small.m == size.m else term.m * small.m / size.m
        m = m if estimator.continuous else round(m)
        smaller.append((weight, small._replace(m=m, b=min(term.b, int(small.n // m)))))
    edges = estimator._edges(smaller)
    spread = np.sqrt(np.diff(edges))
    matrix = sum(weight * estimator._matrix(term, edges) for weight, term in smaller) * np.outer(spread, spread)
    with threadpool_limits(1):  # the same bits here as in a worker
        eigenvalues = np.linalg.eigvalsh(matrix) / np.trace(matrix)
    ratio = (size.n / size.m) / (small.n / small.m)
    copies = estimator._plain()._df(size) / estimator._plain()._df(small) if ratio > 1.01 else 1.0
    white = Covariance(np.eye(1, size.n)[0])
    mean = sum(weight * estimator._expectation(white, term) for weight, term in terms)
    df = copies / float(eigenvalues @ eigenvalues)
    return mean, df, Pivot(eigenvalues, copies=copies) if df < MANY_DF and mean > 0 else None


@functools.lru_cache(maxsize=64)
def _fallbacks(estimator: "Sized", size: "Size") -> Array:
    """What replaces the estimate, in the white noise runs where that is negative."""
    small, rng = _shrunk(estimator, size), np.random.default_rng(0)
    if small.n > 4 * DENSE:  # long batches, whose sums are as normal as short ones
        small = small._replace(n=FEWEST * small.b, m=FEWEST)
    stand_in = replace(estimator, batches=None, batch_size=small.m, interval="t")
    fits = (stand_in._fit(Paths(rng.standard_normal((DRAWS // 100, small.n)))) for _ in range(100))
    return np.concatenate([np.extract(fit.flags & Flag.REPLACED, fit.sigma2) for fit in fits])


@functools.lru_cache(maxsize=4096)
def critical(estimator: "Sized", size: "Size", level: float) -> float:
    mean, df, pivot = _law(estimator, size)
    if mean <= 0:
        raise UndefinedError(f"{estimator.label} has no fixed-b value: at this size it is negative on average.")
    if pivot is None:
        return float(critical_value(df, level)) / math.sqrt(mean)
    falls_back = estimator.negative == "fallback" and pivot.negative > 1e-5
    others = np.sqrt(_fallbacks(estimator, size) / 2) if falls_back else np.empty(0)

    def coverage(c: float) -> float:
        covered = pivot.coverage(c * math.sqrt(mean), absolute=estimator.negative == "absolute")
        if estimator.negative == "fallback":
            covered += pivot.negative * float(erf(c * others).mean() if others.size else erf(c / math.sqrt(2)))
        return covered

    if math.isinf(value := solve_for_level(coverage, level)):
        raise UndefinedError(
            f"{estimator.label} has no fixed-b value at level {level:g}, as {pivot.negative:.1%} of its estimates are "
            "negative: give negative=absolute or negative=fallback."
        )
    return value


def interpolated(estimator: "Sized", size: "Size", level: float) -> float:
    """For sizes chosen from the data, which differ from run to run: the ratio to t is smooth in m."""
    least, most = estimator._smallest(), size.n // 2
    knots = sorted({min(max(round(2 ** (j / 4)), least), most) for j in range(4 * size.n.bit_length())})
    near = knots[bisect.bisect_right(knots, size.m) - 1 : bisect.bisect_left(knots, size.m) + 1]
    sizes = [size._replace(m=m, b=size.n // m) for m in near]
    ratios = [critical(estimator, each, level) / critical_value(estimator._df(each), level) for each in sizes]
    return float(np.interp(size.m, near, ratios) * critical_value(estimator._df(size), level))


@functools.lru_cache(maxsize=64)
def _statistics(estimator: "Sized", size: "Size", p: int) -> Array:
    """T² in seeded runs of white noise, as short as will keep m/n and a lugsail's proportions."""
    m = min(size.m, 6 * max(round(60 * size.m / size.n), 2))
    stand_in = replace(estimator, batches=None, batch_size=m, interval="z", warmup=0)
    shape, rng = (
        (estimator.chains, max(round(size.n * m / size.m), estimator._shortest(m)), p),
        np.random.default_rng(0),
    )
    with threadpool_limits(1):
        joints = (stand_in._joint(Chains(rng.standard_normal(shape))) for _ in range(DRAWS))
        return np.nan_to_num([joint.region(0.5).statistic(0) for joint in joints], nan=np.inf)


def simulated(estimator: "Sized", size: "Size", p: int, level: float) -> float:
    """The critical value of T² for several columns or chains, which no formula gives."""
    if (df := estimator._joint_df(size)) > 50 * (p + 3):  # Hotelling's is then nearer than the simulation would be
        return hotelling(p, df, level)
    if math.isinf(value := np.quantile(_statistics(estimator, size, p), level, method="higher")):
        raise UndefinedError(f"{estimator.label} has no fixed-b value at level {level:g}: give negative=fallback.")
    return float(value)
