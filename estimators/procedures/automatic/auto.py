"""The default interval, which picks its own degrees of freedom and corrects for skewness.

It is our own combination of known parts: docs/auto.md gives them, with its measured coverage and where it fails.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtri

from sigmalab.estimators.base import VarianceEstimator
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.diagnostics.posterior import MOST_TERMS, posterior_sigma2
from sigmalab.estimators.diagnostics.run_length import ENOUGH_TIMES, FEWEST_OBSERVATIONS, assess_rows, needed_by_all
from sigmalab.estimators.forms.cosines import cosine_transform
from sigmalab.estimators.numerics.matrices import outer_squares
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag, Values, critical_value
from sigmalab.estimators.result.notes import Note, Remark
from sigmalab.estimators.result.student import too_few_df
from sigmalab.estimators.steps.pooling import DISAGREEMENT, averaged, with_between
from sigmalab.estimators.steps.skewness import willink


@dataclass(frozen=True)
class Auto(VarianceEstimator):
    """An interval for correlated, skewed output, with nothing to choose. It may be asymmetric.

    It fits a few simple spectra to the run's lowest cosine components, and corrects the interval for the skewness of
    the mean. For vectors it gives an ellipsoid, and a note says what that rests on.

    It is our own combination of known parts, and not a published method.

    References
    ----------
    - Lazarus et al. (2018): cosine components.
    - kim-convergence: Willink's interval for a skewed mean, as its N-Skart has it.
    - nptest: Johnson's correction for skewness.

    Examples
    --------
    >>> from sigmalab.processes import MM1
    >>> e = Auto()(MM1(rho=0.5).sample(20_000, rng=1))
    >>> low, high = e.interval(0.95)
    >>> low < e.point < high
    True
    """

    name = "auto"
    display_name = "Auto"

    def fit(self, paths: Paths) -> Fit:
        if paths.columns > 1:
            return Fit.stack([cosine_region(one, self.pooling == "replicated") for one in paths.each()])
        sigma2, df, skewness, needed = assess_rows(paths)
        return self._skewed(Fit(paths.mean, sigma2, df, paths.n), skewness, needed)

    def fit_chains(self, paths: Paths) -> Fit:
        if paths.columns > 1:
            return self.fit(paths)
        chains = paths.chains
        sigma2, df, skewness, needed = assess_rows(paths)
        fit = averaged(Fit(paths.mean, sigma2, df, paths.n), paths)
        if self.pooling == "replicated":
            disagree = paths.between > fit.sigma2 * fdtri(chains - 1, fit.df, 1 - DISAGREEMENT)
            sigma2, df = with_between(fit.sigma2, fit.df, paths)
            fit.sigma2, fit.df = np.where(disagree, paths.between, sigma2), np.where(disagree, chains - 1, df)
            fit.flags = Flag.DISAGREE.where(disagree)
        return self._skewed(fit, paths.mean_of_chains(skewness) / math.sqrt(chains), needed_by_all(needed, chains))

    def _skewed(self, fit: Fit, skewness: Array, needed: Array) -> Fit:
        """Give a fit its asymmetric intervals, and its warnings of runs that are too short."""
        df = math.inf if self.interval == "z" else fit.df
        fit.bounds = functools.partial(_bounds, fit.point, fit.standard_error(), df, skewness)
        fit.needed, fit.flags = np.where(needed > 0, needed, np.nan), fit.flags | Flag.TOO_SHORT.where(needed > 0)
        return fit

    @property
    def error_basis(self) -> Basis:
        return Basis.TESTED_CORRELATION

    def least(self) -> int:
        return FEWEST_OBSERVATIONS

    def _obstacle(self, n: int, columns: int) -> str:
        return too_few_df(self.chains * (n - 1), columns, "take more rows")


def _bounds(point: Values, error: Values, df: Values, skewness: Array, level: float) -> tuple[Array, Array]:
    """Return Willink's end on the side away from the tail, and twice Johnson's term towards it.

    On that side Willink's cube root is erratic.
    """
    low, high = willink(point, error, df, skewness, level)
    johnson = np.abs(skewness) * (2 * critical_value(math.inf, level) ** 2 + 1) / 3
    far = (critical_value(df, level) + johnson) * error
    return np.where(skewness < 0, point - far, low), np.where(skewness > 0, point + far, high)


#: A run of T correlation times gets this many times T^⅔ terms.
_TERMS_FACTOR = 0.6
#: An eigenvalue of the correlation matrix is raised to this, so that its direction can still be scaled.
_LEAST_EIGENVALUE = 1e-15


def _modes(paths: Paths) -> tuple[Array, Array]:
    """Return the maps to uncorrelated directions that part the slow from the quick, and back.

    A slow direction may show in no column.
    """
    scale = paths.scale[0]
    values, vectors = np.linalg.eigh(paths.covariance[0] / outer_squares(scale))
    root = np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))
    whiten = vectors / root / scale[:, None]
    steps = np.diff(paths.draws[0], axis=1).reshape(-1, paths.columns) @ whiten
    turn = np.linalg.eigh(steps.T @ steps)[1]
    return whiten @ turn, turn.T @ (vectors * root).T * scale


def cosine_region(paths: Paths, replicated: bool) -> Fit:
    """Return the answer for one replication of several columns."""
    chains, n, p = paths.chains, paths.n, paths.columns
    into, back = _modes(paths)
    modes = Paths(paths.centred_draws() @ into)
    fewest = min(math.ceil((2 * p + 2) / chains), n - 1)
    cosines = cosine_transform(modes, max(MOST_TERMS, 2 * fewest))
    posteriors = [posterior_sigma2(np.ascontiguousarray(mode[:MOST_TERMS]), n) for mode in cosines]
    heights, _, slow_times = np.reshape(posteriors, (chains, p, -1)).mean(axis=0).T
    time = max(np.max(heights), np.max(slow_times), 1)  # each mode has variance 1
    terms = min(max(int(_TERMS_FACTOR * (n / time) ** (2 / 3)), fewest), cosines.shape[1])
    flags = Flag.TOO_SHORT if n < ENOUGH_TIMES * time else 0

    used = cosines[:, :terms].reshape(chains, p, terms).transpose(1, 0, 2).reshape(p, -1)
    df = chains * terms
    within = used @ used.T / df
    # Where the spectrum falls across the band, a mode is scaled up to the height that it seems to have at 0.
    gains = np.maximum(heights / np.maximum(within.diagonal(), np.finfo(float).tiny), 1)
    within = within * np.sqrt(outer_squares(gains))
    fit = Fit(paths.grand_mean, (back.T @ within @ back)[None], df, chains * n)

    if replicated and chains > 1:
        between = into.T @ paths.between[0] @ into
        if np.any(between.diagonal() > within.diagonal() * fdtri(chains - 1, df, 1 - DISAGREEMENT / p)):
            fit.sigma2 = fit.sigma2 + paths.between
            flags |= Flag.DISAGREE
        else:
            fit.sigma2, fit.df = with_between(fit.sigma2, df, paths)
    fit.sigma2 = (fit.sigma2 + np.swapaxes(fit.sigma2, 1, 2)) / 2
    count = f"{terms:,} terms a chain" if chains > 1 else f"{terms:,} terms"
    fit.flags = int(flags)
    fit.notes = (Note(Remark.METHOD, f"auto used ewc with {count}, scaled up where the spectrum falls across them"),)
    return fit
