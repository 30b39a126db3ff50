"""`auto` for vectors: the equal-weighted cosine estimator, with as many terms as the slowest direction allows."""

import numpy as np
from scipy.special import fdtri

from sigmalab.estimators.chains import Chains
from sigmalab.estimators.joint import Joint, with_between
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Flag
from sigmalab.estimators.spectral.ewc import cosine_transform
from sigmalab.estimators.spectral.posterior import MOST_TERMS, belief

#: A run is too short with fewer correlation times than this.
ENOUGH_TIMES = 50
#: Chains are said to disagree at this significance.
DISAGREEMENT = 0.01


def _modes(chains: Chains) -> tuple[Array, Array]:
    """To uncorrelated directions that part the slow from the quick, and back. A slow one may show in no column."""
    values, vectors = np.linalg.eigh(chains.covariance / np.outer(chains.scale, chains.scale))
    root = np.sqrt(np.maximum(values, 1e-15))
    whiten = vectors / root / chains.scale[:, None]
    steps = np.diff(chains.x, axis=1).reshape(-1, chains.p) @ whiten
    turn = np.linalg.eigh(steps.T @ steps)[1]
    return whiten @ turn, turn.T @ (vectors * root).T * chains.scale


def cosine_region(chains: Chains, replicated: bool) -> Joint:
    k, n, p = chains.x.shape
    into, back = _modes(chains)
    modes = Paths((chains.centred(own=True) @ into).transpose(0, 2, 1).reshape(-1, n))
    fewest = min(-(-(2 * p + 2) // k), n - 1)
    cosines = cosine_transform(modes, max(MOST_TERMS, 2 * fewest)).reshape(k, p, -1)
    beliefs = np.array([[belief(np.ascontiguousarray(mode[:MOST_TERMS]), n) for mode in chain] for chain in cosines])
    heights, _, slow = beliefs.mean(axis=0).T
    time = max(np.max(heights), np.max(slow), 1)  # each mode has variance 1
    terms = min(max(int(0.6 * (n / time) ** (2 / 3)), fewest), cosines.shape[2])

    used = cosines[..., :terms].transpose(1, 0, 2).reshape(p, -1)
    within = used @ used.T / (k * terms)
    # Where the spectrum falls across the band, a mode is scaled up to the height that it is believed to have at 0.
    gains = np.maximum(heights / np.maximum(within.diagonal(), 1e-300), 1)
    flags = Flag.TOO_SHORT * (n < ENOUGH_TIMES * time)
    sigma2, df = within * np.sqrt(np.outer(gains, gains)), k * terms
    if replicated and k > 1:
        between = into.T @ chains.between @ into
        apart = between.diagonal() > sigma2.diagonal() * fdtri(k - 1, df, 1 - DISAGREEMENT / p)
        sigma2 = sigma2 + between * apart.any()
        flags |= Flag.DISAGREE * apart.any()
    sigma2 = back.T @ sigma2 @ back
    if replicated and not flags & Flag.DISAGREE:
        sigma2, df = with_between(sigma2, df, chains)
    note = f"auto used ewc with {terms:,} terms{' a chain' * (k > 1)}, scaled up where the spectrum falls across them"
    return Joint(chains.mean, (sigma2 + sigma2.T) / 2, df, chains.total, flags=int(flags), notes=(note,))
