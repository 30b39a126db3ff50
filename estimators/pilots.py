"""What the rules for a size learn from one path: the ratio Σ|k|^q R_k/σ², for a method of order q."""

import math

import numpy as np

from sigmalab.conf.jit import kernel, reduction
from sigmalab.estimators.autoregression import highest_order, lag_moments, yule_walker
from sigmalab.estimators.lags import leading
from sigmalab.estimators.paths import Array, Paths


@kernel
def _ratio(r: Array, order: int, reach: int) -> float:
    """Under a flat-top window that ends at `reach`."""
    total, moment = r[0], 0.0
    for k in range(1, r.size):
        term = 2 * min(2 - 2 * k / reach, 1) * r[k]
        total, moment = total + term, moment + k**order * term
    return moment / total if total else np.inf


@kernel
def _reach(r: Array, faint: float, run: int) -> int:
    """Twice the lag that begins a run of faint autocovariances, or else the last lag."""
    count = 0
    for k in range(r.size - 1):
        count = count + 1 if abs(r[k]) < faint else 0
        if count == run:
            return min(2 * max(k + 1 - run, 1), r.size - 1)
    return r.size - 1


@reduction
def _slope(y: Array) -> float:
    """Of each value on the one before, with an intercept."""
    ahead, mean, products, spread = y[1:], y[:-1].mean(), 0.0, 0.0
    for i in range(ahead.size):
        products += (y[i] - mean) * ahead[i]
        spread += (y[i] - mean) ** 2
    return products / spread if spread else 0.0


def by_autoregression(path: Paths, order: int) -> float:
    r = path.first_autocovariances(highest_order(path.n) + 1)[0]
    moments = lag_moments(r, yule_walker(r, path.n, choose=True).phi)
    return 2 * moments[order] / (r[0] + 2 * moments[0])


def by_andrews(path: Paths, order: int) -> float:
    """From a least squares AR(1)."""
    phi = min(max(_slope(path.centred[0]), -1 + 1e-9), 1 - 1e-9)
    return 2 * phi / (1 - phi) / (1 + phi if order == 1 else 1 - phi)


def by_newey_west(path: Paths, order: int, lags: int) -> float:
    return _ratio(path.first_autocovariances(min(lags + 1, path.n))[0], order, 2 * lags + 2)


def by_politis_white(path: Paths, order: int) -> float:
    """From a flat-top window, twice as long as the lag at which the correlations fade."""
    n = path.n
    run = max(5, int(math.log10(n)))
    top = min(math.ceil(math.sqrt(n)) + run, n - 1)
    r = leading(path, top + 1)
    reach = _reach(r, 2 * math.sqrt(math.log10(n) / n) * r[0], run)
    return _ratio(r[: reach + 1], order, reach)
