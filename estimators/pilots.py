"""What the rules for a size learn from one path: the ratio Σ|k|^q R_k/σ², for a method of order q."""

import math

import numpy as np

from sigmalab.estimators.autoregression import highest_order, lag_moments, yule_walker
from sigmalab.estimators.paths import Array, Paths


def _ratio(r: Array, weights: Array | float, order: int) -> float:
    weighted = weights * r[1:]
    total = r[0] + 2 * weighted.sum()
    return 2 * np.sum(np.arange(1, r.size) ** order * weighted) / total if total else math.inf


def by_autoregression(path: Paths, order: int) -> float:
    r = path.first_autocovariances(highest_order(path.n) + 1)[0]
    moments = lag_moments(r, yule_walker(r, path.n, choose=True).phi)
    return 2 * moments[order] / (r[0] + 2 * moments[0])


def by_andrews(path: Paths, order: int) -> float:
    """From a least squares AR(1)."""
    behind, ahead = path.centred[0, :-1] - path.centred[0, :-1].mean(), path.centred[0, 1:]
    spread = np.sum(behind * behind)
    phi = float(np.clip(np.sum(behind * ahead) / spread, -1 + 1e-9, 1 - 1e-9)) if spread else 0.0
    return 2 * phi / (1 - phi) / (1 + phi if order == 1 else 1 - phi)


def by_newey_west(path: Paths, order: int, lags: int) -> float:
    return _ratio(path.first_autocovariances(min(lags + 1, path.n))[0], 1.0, order)


def by_politis_white(path: Paths, order: int) -> float:
    """From a flat-top window, twice as long as the lag at which the correlations fade."""
    n = path.n
    run = max(5, int(math.log10(n)))
    top = min(math.ceil(math.sqrt(n)) + run, n - 1)
    r = path.autocovariances[0, : top + 1]
    faint = np.abs(r[:top]) < 2 * math.sqrt(math.log10(n) / n) * r[0]
    starts = np.flatnonzero(np.convolve(faint, np.ones(run))[run - 1 :] == run)
    reach = min(2 * max(starts[0], 1), top) if starts.size else top
    return _ratio(r[: reach + 1], np.minimum(2 - 2 * np.arange(1, reach + 1) / reach, 1), order)
