"""Whether chains agree, and how many independent draws they are worth. The definitions are Stan's and ArviZ's."""

import math
from collections.abc import Callable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from sigmalab.conf.common.parameters import Count, Positive, checked, checked_level, keywords
from sigmalab.estimators.diagnostics.split_chains import effective_sizes, normal_scores, plain_rhat, rank_rhat, split
from sigmalab.estimators.inputs import arrays
from sigmalab.estimators.paths import Array, unit_of
from sigmalab.estimators.result.region import log_ball

Rhat = Literal["rank", "split", "identity"]
Ess = Literal["bulk", "tail", "mean"]
#: Chains of fewer draws than this, if there are over ten times as many of them, are taken for a transposed array.
_SHORT_CHAIN = 50


def _by_column(x: ArrayLike, measure: Callable[[Array], float]) -> Any:
    """Return the measure as a float for (chains, n), and as an array for (chains, n, p)."""
    values = np.atleast_2d(arrays.numbers(x))
    arrays.require_finite(values)
    if values.ndim > 3 or values.shape[1] < 4 or not values.size:
        raise ValueError(
            f"x must be (chains, n) or (chains, n, p), with n of at least 4, and has the shape {values.shape}."
        )
    if values.shape[0] > 10 * values.shape[1] and values.shape[1] < _SHORT_CHAIN:
        raise ValueError(f"x has the shape {values.shape}, which looks transposed: its first axis must be the chain.")
    each = [measure(column / unit_of(column)) for column in np.moveaxis(np.atleast_3d(values), 2, 0)]
    return np.array(each) if values.ndim == 3 else each[0]


@keywords()
def rhat(x: ArrayLike, method: Rhat = "rank") -> Any:
    """Return the potential scale reduction R̂ of MCMC draws. Above 1.01, the chains have not mixed.

    Parameters
    ----------
    x
        The draws, as (chains, n); or as (chains, n, p) for p columns.
    method
        "identity" compares the chains as they are, and "split" first cuts each into halves. "rank" splits them too, and
        gives the larger of two values: one for the normal scores of the draws' ranks, and one for those of their
        distances from the median.

    Returns
    -------
    float or numpy.ndarray
        R̂, or an array with one for each column. It is NaN if all the draws are equal.

    References
    ----------
    - Vehtari et al. (2021): the definitions.
    - ArviZ: the function follows its code.

    Examples
    --------
    >>> rhat([[1, 2, 1, 2, 1, 2], [8, 9, 8, 9, 8, 9]]) > 1.01
    True
    """
    method = checked("method", method, Rhat)
    return _by_column(x, {"rank": rank_rhat, "split": lambda y: plain_rhat(split(y)), "identity": plain_rhat}[method])


@keywords()
def ess(x: ArrayLike, method: Ess = "bulk") -> Any:
    """Return the effective sample size of MCMC draws, with each chain split into halves.

    That is the number of independent draws that would be as precise. Draws that are all equal count in full.

    Parameters
    ----------
    x
        The draws, as (chains, n); or as (chains, n, p) for p columns.
    method
        "bulk" uses the normal scores of the draws' ranks. "tail" is the lesser of the sizes for the 5% and the 95%
        quantile. "mean" uses the draws as they are.

    Returns
    -------
    float or numpy.ndarray
        The effective sample size, or an array with one for each column.

    References
    ----------
    - Vehtari et al. (2021): the definitions.
    - ArviZ: the function follows its code.

    Examples
    --------
    >>> from sigmalab.processes import AR1
    >>> 100 < ess([AR1(phi=0.9).sample(1000, rng=seed) for seed in range(4)]) < 400
    True
    """
    method = checked("method", method, Ess)

    def measure(chains: Array) -> float:
        if method == "tail":
            series = [split((chains <= quantile).astype(float)) for quantile in np.quantile(chains, [0.05, 0.95])]
        else:
            series = [normal_scores(split(chains)) if method == "bulk" else split(chains)]
        return float(np.nan_to_num(effective_sizes(np.array(series)).sizes, nan=series[0].size).min())

    return _by_column(x, measure)


@keywords()
def minimum_ess(p: int, level: float = 0.95, precision: float = 0.05) -> int:
    """Return the multivariate effective sample size at which a confidence region is small enough.

    Parameters
    ----------
    p
        The number of columns.
    level
        The region's confidence level.
    precision
        The p-th root of the region's volume, as a share of the draws' generalised standard deviation.

    Returns
    -------
    int
        The effective sample size that the draws should reach.

    References
    ----------
    - Vats et al. (2019): this lower bound.

    Examples
    --------
    >>> minimum_ess(3)
    8123
    """
    p, level, precision = checked("p", p, Count), checked_level(level), checked("precision", precision, Positive)
    return round(math.exp(2 * log_ball(p) / p) * chdtri(p, 1 - level) / precision**2)
