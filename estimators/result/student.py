"""The usual interval, point ± t × standard error, and Hotelling's T², which is its like for several columns."""

import functools
import math
from typing import Any

import numpy as np
from scipy.special import chdtri, fdtri, stdtrit

from sigmalab.estimators.numerics import Array

#: A number for each replication of a block, or one for them all.
Values = Array | float


@functools.lru_cache(maxsize=256)
def _t_quantile(df: float, level: float) -> float:
    return -stdtrit(df, (1 - level) / 2)


# These three give a float for floats and an array for arrays, which no one annotation says.


def critical_value(df: Values, level: float) -> Any:
    """Return the two-sided t quantile, which is z at infinite df. It is computed once for each distinct df."""
    if isinstance(df, int | float):
        return _t_quantile(df, level)
    distinct, index = np.unique(df, return_inverse=True)
    return -stdtrit(distinct, (1 - level) / 2)[index].reshape(np.shape(df))


def standard_error(sigma2: Values, sample_size: Values) -> Any:
    """Return √(σ²/n), or NaN where the estimate of σ² is negative."""
    if type(sigma2) is float and type(sample_size) is float and sigma2 >= 0 and sample_size > 0:
        return math.sqrt(sigma2 / sample_size)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.sqrt(np.divide(sigma2, sample_size))


def t_interval(point: Values, error: Values, df: Values, level: float) -> tuple[Any, Any]:
    half = critical_value(df, level) * error
    return point - half, point + half


@functools.lru_cache(maxsize=1024)
def hotelling(p: int, df: float, level: float) -> float:
    """Return the quantile of T² on these df, which is χ² at infinite df. It is NaN unless df > p − 1."""
    if math.isinf(df):
        return float(chdtri(p, 1 - level))
    if not df > p - 1:
        return math.nan
    return float(p * df / (df - p + 1) * fdtri(p, df - p + 1, level))


def too_few_df(df: float, p: int, remedy: str) -> str:
    """Return why Hotelling's T² cannot be had for p columns, or "" if it can."""
    return "" if df > p - 1 else f"has {df:.4g} df, and {p:,} columns need at least {p:,}: {remedy}"
