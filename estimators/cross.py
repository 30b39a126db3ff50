"""The matrix forms of the estimators. Arrays are by chain, draw and column, and the result is the chains' mean."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from sigmalab.estimators.chains import Chains, gram
from sigmalab.estimators.paths import Array, Paths


def polarised(chains: Chains, form: Callable[[Paths], Array]) -> Array:
    """Any quadratic form's, about each chain's own mean: [V(x + y) − V(x) − V(y)]/2, on standardised columns."""
    total = np.zeros((chains.p, chains.p))
    for columns in (chains.centred(own=True) / chains.scale).transpose(0, 2, 1):
        alone = np.asarray(form(Paths(columns)))
        total[np.diag_indices(chains.p)] += alone / 2
        for i in range(1, chains.p):
            total[i, :i] += (form(Paths(columns[:i] + columns[i])) - alone[:i] - alone[i]) / 2
    return (total + total.T) * np.outer(chains.scale, chains.scale) / chains.k


def windows(sums: Array, m: int, overhang: bool) -> Array:
    """Σ yy' over the sums y of all windows of m; with `overhang`, of those cut short by the ends too."""
    k, rows, p = sums.shape
    total = np.zeros((p, p))
    for chain in sums:
        ahead, behind = chain[m:], chain[:-m]
        total = total + gram(rows - m, p, lambda at: ahead[at] - behind[at])  # noqa: B023
        if overhang:
            head, tail = chain[1:m], chain[-1] - chain[rows - m : -1]
            total = total + head.T @ head + tail.T @ tail
    return total / k


def bartlett(sums: Array, m: float) -> Array:
    """m times the window's weights is linear in m between whole values."""
    below, share = math.floor(m), m % 1
    total = windows(sums, below, True) * (1 - share)
    return (total + share * windows(sums, below + 1, True) if share else total) / (m * (sums.shape[1] - 1))


def lag_window(centred: Array, weights: Array) -> Array:
    """Σ w_|k| R̂_k for w_0 = 1, w_1, …, as a weighted sum of cross-periodograms."""
    from scipy.fft import next_fast_len, rfft

    k, n, p = centred.shape
    length = 2 * next_fast_len(-(-(n + weights.size) // 2), real=True)
    spectrum = (2 * rfft(weights, length).real - 1) / (n * length * k)
    spectrum[1:-1] *= 2
    total = np.zeros((p, p))
    for chain in centred:
        parts = np.ascontiguousarray(rfft(np.ascontiguousarray(chain.T), length)).view(np.float64)
        total += (parts * np.repeat(spectrum, 2)) @ parts.T
    return (total + total.T) / 2


def lag_matrices(centred: Array) -> Iterator[Array]:
    """The symmetric parts of R̂_0, R̂_1, …, R̂_(n−1). Transforms of short segments give a run of lags at a time."""
    from scipy.fft import irfft, rfft

    k, n, p = centred.shape
    size = min(max(n // p, 2), 256)  # so that a run of lags takes no more room than the data
    count = -(-n // size)
    segments = np.pad(centred, ((0, 0), (0, (count + 1) * size - n), (0, 0))).reshape(k, count + 1, size, p)
    transforms = rfft(segments.transpose(2, 1, 0, 3), 2 * size, axis=0)
    # By frequency, segment and chain, column: each segment alone, and joined with the next.
    alone = transforms[:, :-1].reshape(size + 1, -1, p).conj()
    joined = (transforms[:, :-1] + (-1.0) ** np.arange(size + 1)[:, None, None, None] * transforms[:, 1:]).reshape(
        size + 1, -1, p
    )
    for skip in range(count):
        products = alone[:, : (count - skip) * k].transpose(0, 2, 1) @ joined[:, skip * k :]
        for r in irfft(products, axis=0)[: min(size, n - skip * size)]:
            yield (r + r.T) / (2 * n * k)
