"""Sums and products across columns, from which the matrix forms of the estimators are made.

`draws` is by replication, chain, draw and column. A chain's mean is given in two parts: `origins`, by replication and
column, and `offsets`, by replication, chain and column.
"""

from collections.abc import Callable, Iterator

import numpy as np

from sigmalab.conf.jit import inlined, kernel
from sigmalab.estimators.numerics import Array, fourier

#: So many values of a chain are worked on at a time, which keeps them in the cache.
_PIECE = 2**15
#: The most lags that are transformed together. Longer segments gain nothing, as few sequences go so far.
_LONGEST_SEGMENT = 256
#: A loop across so few columns costs more to enter than to run, so each is summed on its own, in the same order.
_FEW_COLUMNS = 4


@inlined
def _sum_each_column(x: Array, origin: Array, start: int, stop: int, out: Array) -> None:
    for j in range(out.size):
        total = 0.0
        for t in range(start, stop):
            total += x[t, j] - origin[j]
        out[j] = total


@kernel
def batch_sums(draws: Array, origins: Array, m: int, b: int) -> Array:
    """Return the sums of draw − origin over the first b batches of m, by replication, chain, batch and column."""
    replications, chains, _, columns = draws.shape
    out = np.zeros((replications, chains, b, columns))
    for replication in range(replications):
        origin = origins[replication]
        for chain in range(chains):
            x = draws[replication, chain]
            for batch in range(b):
                total = out[replication, chain, batch]
                if columns <= _FEW_COLUMNS:
                    _sum_each_column(x, origin, batch * m, (batch + 1) * m, total)
                    continue
                for t in range(batch * m, (batch + 1) * m):
                    for j in range(columns):
                        total[j] += x[t, j] - origin[j]
    return out


@kernel
def centred(draws: Array, origins: Array, offsets: Array, start: int, stop: int) -> Array:
    """Return the draws from `start` to `stop`, less their means."""
    replications, chains, _, columns = draws.shape
    out = np.empty((replications, chains, stop - start, columns))
    for replication in range(replications):
        for chain in range(chains):
            x, y = draws[replication, chain, start:stop], out[replication, chain]
            origin, offset = origins[replication], offsets[replication, chain]
            for t in range(len(x)):
                for j in range(columns):
                    y[t, j] = (x[t, j] - origin[j]) - offset[j]
    return out


@kernel
def prefix_sums(draws: Array, origins: Array, offsets: Array, out: Array) -> Array:
    """Fill `out` with the prefix sums S_0 … S_n of the draws less their means."""
    replications, chains, n, columns = draws.shape
    for replication in range(replications):
        for chain in range(chains):
            x, sums = draws[replication, chain], out[replication, chain]
            origin, offset = origins[replication], offsets[replication, chain]
            sums[0] = 0
            for t in range(n):
                before, after = sums[t], sums[t + 1]
                for j in range(columns):
                    after[j] = before[j] + ((x[t, j] - origin[j]) - offset[j])
    return out


def gram(y: Array) -> Array:
    """Return Y'Y for each replication, where Y holds the rows of all its chains."""
    rows = y.reshape(len(y), -1, y.shape[-1])
    return rows.transpose(0, 2, 1) @ rows


def gram_by_pieces(rows: int, columns: int, piece: Callable[[int, int], Array]) -> Array:
    """Return `gram` of an array that is never held whole. `piece(start, stop)` makes those rows of every chain."""
    step = max(_PIECE // columns, columns)
    total = gram(piece(0, min(step, rows)))
    for start in range(step, rows, step):
        total += gram(piece(start, min(start + step, rows)))
    return total


def window_products(sums: Array, m: int) -> Array:
    """Return Σ yy' over the sums y of all windows of m in all the chains, from their prefix sums."""
    ahead, behind = sums[:, :, m:], sums[:, :, :-m]

    def window_sums(start: int, stop: int) -> Array:
        return ahead[:, :, start:stop] - behind[:, :, start:stop]

    return gram_by_pieces(ahead.shape[2], sums.shape[3], window_sums)


def lag_window_products(y: Array, weights: Array) -> Array:
    """Return Σ w_|k| R̂_k for w_0, w_1, …, summed over the centred chains, as a weighted sum of cross-periodograms."""
    from scipy.fft import next_fast_len, rfft

    replications, _, n, columns = y.shape
    length = 2 * next_fast_len((n + weights.size + 1) // 2, real=True)
    # Each frequency has a real and an imaginary part.
    spectrum = np.repeat(fourier.spectral_weights(weights, n, length), 2)
    totals = np.zeros((replications, columns, columns))
    for total, chains in zip(totals, y, strict=True):
        for chain in chains:
            parts = np.ascontiguousarray(rfft(np.ascontiguousarray(chain.T), length)).view(np.float64)
            total += (parts * spectrum) @ parts.T
    return (totals + totals.transpose(0, 2, 1)) / 2


def lag_matrices(y: Array) -> Iterator[Array]:
    """Yield the symmetric parts of R̂_0, R̂_1, …, R̂_(n−1), averaged over the centred chains of one replication.

    Transforms of short segments give a stretch of lags at a time, which takes no more room than the data.
    """
    from scipy.fft import irfft, rfft

    chains, n, columns = y.shape
    size = min(max(n // columns, 2), _LONGEST_SEGMENT)
    count = (n + size - 1) // size
    padded = np.pad(y, ((0, 0), (0, (count + 1) * size - n), (0, 0)))
    segments = padded.reshape(chains, count + 1, size, columns)
    transforms = rfft(segments.transpose(2, 1, 0, 3), 2 * size, axis=0)
    # By frequency, then segment and chain, then column: each segment alone, and joined with the next.
    signs = (-1.0) ** np.arange(size + 1)[:, None, None, None]
    alone = transforms[:, :-1].reshape(size + 1, -1, columns).conj()
    joined = (transforms[:, :-1] + signs * transforms[:, 1:]).reshape(size + 1, -1, columns)
    for skip in range(count):
        products = alone[:, : (count - skip) * chains].transpose(0, 2, 1) @ joined[:, skip * chains :]
        for r in irfft(products, axis=0)[: min(size, n - skip * size)]:
            yield (r + r.T) / (2 * n * chains)
