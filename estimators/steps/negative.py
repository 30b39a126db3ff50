"""Mending a negative estimate of σ², or an estimate of Σ that is not positive definite."""

import math
from collections.abc import Callable, Sequence
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.estimators.forms.form import Size
from sigmalab.estimators.forms.lag_window import Bartlett
from sigmalab.estimators.numerics.matrices import is_positive_definite, outer_squares
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, standard_error

Negative = Annotated[
    Literal["keep", "absolute", "fallback"],
    Doc(
        'What to do with a negative σ̂². "keep" leaves it, and gives no interval. "absolute" takes its absolute '
        'value. "fallback" uses the estimator without its lugsail, or else Bartlett\'s lag window.'
    ),
    Wording(
        values={"keep": "negatives kept", "absolute": "absolute value", "fallback": "with fallback"}, unstated="keep"
    ),
]
#: Gives another estimate for some paths, at a size m.
Fallback = Callable[[Paths, float], Fit]


def is_negative(sigma2: Array) -> Array:
    """Return for each replication whether its σ̂² is negative, or its matrix is finite and not positive definite."""
    if sigma2.ndim == 1:
        return sigma2 < 0
    return np.isfinite(sigma2).all(axis=(1, 2)) & ~is_positive_definite(sigma2)


def bartlett(pooling: str, paths: Paths, m: float) -> Fit:
    """Return Bartlett's estimate, which is never negative."""
    size = Size.of(paths.n, min(m, paths.n))
    sigma2 = Bartlett(size).on(paths.about_grand_mean() if pooling == "replicated" else paths)
    return Fit(sigma2=sigma2, df=paths.chains * round(1.5 * size.n / size.m, 9))


def mend(fit: Fit, paths: Paths, rule: str, fallbacks: Callable[[], Sequence[Fallback]]) -> None:
    """Replace the negative estimates in a fit as the rule says, and flag them. The fallbacks are tried in turn."""
    if rule == "keep" and paths.columns == 1:
        return
    column_axes = np.shape(fit.sigma2)[1:]
    sigma2 = np.full((paths.replications, *column_axes), fit.sigma2, float)
    negative = is_negative(sigma2)
    if not negative.any():
        return
    if rule == "absolute":
        sigma2[negative] = _absolute(sigma2[negative], paths, negative)
    elif rule == "fallback":
        fit.df = np.full(paths.replications, fit.df, float)
        sizes = np.nan_to_num(np.full(paths.replications, fit.batch_size, float), nan=math.isqrt(paths.n))
        for fallback in fallbacks():
            if rows := np.flatnonzero(is_negative(sigma2)).tolist():
                other = Fit.by_group(paths.part(rows), sizes[rows].tolist(), fallback)
                sigma2[rows], fit.df[rows] = other.sigma2, other.df
    fit.sigma2 = sigma2
    if rule != "keep":
        fit.flags = fit.flags | Flag.REPLACED.where(negative)
    if paths.columns > 1:
        fit.flags = fit.flags | Flag.INDEFINITE.where(is_negative(sigma2))
    if fit.error is not None:
        fit.error = np.where(negative, standard_error(sigma2, fit.sample_size), fit.error)


def _absolute(sigma2: Array, paths: Paths, rows: Array) -> Array:
    """Return |σ̂²|. A matrix gets the absolute values of its eigenvalues, on standardised columns."""
    if paths.columns == 1:
        return np.abs(sigma2)
    units = outer_squares(paths.scale[rows])
    values, vectors = np.linalg.eigh(sigma2 / units)
    return (vectors * np.abs(values)[:, None]) @ vectors.transpose(0, 2, 1) * units
