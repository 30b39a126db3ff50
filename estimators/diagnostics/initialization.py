"""Tests for initialization bias. A small p-value says that the start of the run differs from the rest."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import fdtr, fdtrc, stdtr

from sigmalab.conf.common.parameters import Range, checked, keywords
from sigmalab.estimators.batching.batch_means import BatchMeansForm
from sigmalab.estimators.forms.form import Size
from sigmalab.estimators.paths import Paths, observations, unit_of

Direction = Literal["both", "low", "high"]


@dataclass(frozen=True)
class BiasTest:
    """The outcome of a test for initialization bias.

    Parameters
    ----------
    statistic
        The t statistic. It is positive when the run starts low.
    df
        The statistic's degrees of freedom.
    p_value
        The test's p-value. It is small if the start of the run differs from the rest.

    Examples
    --------
    >>> schruben_test(range(100)).df
    9
    """

    statistic: float
    df: float
    p_value: float


def _prepared(x: ArrayLike, batches: int) -> tuple[Paths, int]:
    """Return the run, and the number of batches in each half."""
    values, batches = observations(x), checked("batches", batches, Annotated[int, Range(4)])
    if values.size < batches:
        raise ValueError(f"the test needs at least {batches:,} observations, and has {values.size:,}.")
    return Paths(values[None] / unit_of(values)), batches // 2


def _t_test(difference: float, variance: float, df: int, direction: Direction = "both") -> BiasTest:
    if variance:
        t = difference / math.sqrt(variance)
    elif difference:
        t = math.copysign(math.inf, difference)
    else:
        t = 0.0
    p_values = {"both": 2 * stdtr(df, -abs(t)), "low": stdtr(df, -t), "high": stdtr(df, t)}
    return BiasTest(float(t), df, float(p_values[checked("direction", direction, Direction)]))


@keywords()
def schruben_test(x: ArrayLike, batches: int = 20, direction: Direction = "both") -> BiasTest:
    """Test for initialization bias by the weighted sum of Schruben, Singh and Tierney.

    For n observations, and a sum over k = 1 … n, the statistic is

        √45 n^(−3/2) Σ (1 − k/n) k (mean of the run − mean of its first k)/σ̂.

    The estimate σ̂² of the variance parameter comes from the batch means of the second half, which a transient inflates
    least.

    Parameters
    ----------
    x
        The observations of one run.
    batches
        The number of batches in the whole run.
    direction
        The kind of start to look for: "low", as in a queue that starts empty; "high"; or "both".

    Returns
    -------
    BiasTest
        The statistic, its degrees of freedom and the p-value.

    References
    ----------
    - Schruben et al. (1983): the test.

    Examples
    --------
    >>> schruben_test([0] * 20 + [5, 6, 7] * 40, direction="low").p_value < 0.01
    True
    """
    paths, b = _prepared(x, batches)
    n, m = paths.n, paths.n // (2 * b)
    area = -math.sqrt(45) / n**1.5 * np.sum((1 - np.arange(n + 1) / n) * paths.sums[0])
    sigma2 = BatchMeansForm(Size(b * m, m, b)).value(paths.after(n - b * m))[0]
    return _t_test(area, sigma2, b - 1, direction)


@keywords()
def early_late_test(x: ArrayLike, batches: int = 20) -> BiasTest:
    """Test for initialization bias by comparing the batch means of a run's two halves.

    It does a pooled t test of their means and an F test of their variances. Without a transient the two tests are
    independent, so the smaller of their p-values, p, gives the joint p-value 1 − (1−p)².

    Parameters
    ----------
    x
        The observations of one run.
    batches
        The number of batches in the whole run.

    Returns
    -------
    BiasTest
        The t statistic, its degrees of freedom and the joint p-value.

    References
    ----------
    - Ockerman and Goldsman (1999): a t test for a transient, and compound tests. Ours is a simple test of that kind.

    Examples
    --------
    >>> early_late_test([0] * 20 + [5, 6, 7] * 40).p_value < 0.01
    True
    """
    paths, b = _prepared(x, batches)
    m = paths.n // (2 * b)
    early, late = paths.centred[0, : 2 * b * m].reshape(2, b, m).mean(axis=2)
    spreads = early.var(ddof=1), late.var(ddof=1)
    means = _t_test(late.mean() - early.mean(), sum(spreads) / b, 2 * b - 2)
    if spreads[1]:
        ratio = spreads[0] / spreads[1]
    elif spreads[0]:
        ratio = math.inf
    else:
        ratio = 1.0
    p = min(means.p_value, 2 * fdtr(b - 1, b - 1, ratio), 2 * fdtrc(b - 1, b - 1, ratio), 1)
    return BiasTest(means.statistic, means.df, float(p * (2 - p)))
