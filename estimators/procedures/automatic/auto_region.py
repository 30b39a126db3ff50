"""`auto` for vectors: the equal-weighted cosine estimator, with as many terms as the slowest direction allows."""

import math

import numpy as np
from scipy.special import fdtri

from sigmalab.estimators.diagnostics.posterior import MOST_TERMS, posterior_sigma2
from sigmalab.estimators.diagnostics.run_length import ENOUGH_TIMES
from sigmalab.estimators.forms.cosines import cosine_transform
from sigmalab.estimators.numerics.matrices import outer_squares
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Flag
from sigmalab.estimators.result.notes import Note, Remark
from sigmalab.estimators.steps.pooling import DISAGREEMENT, with_between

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
