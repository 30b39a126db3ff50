"""The covariance of two forms on a stationary Gaussian process, at any n and in memory linear in n.

It is 2 tr(ASBS). S = Σ − 1w' − w1' is the covariance of the centred path, with u = Σ1/n and w = u − mean(u)/2. So it
follows from tr(AΣBΣ) and a few products with vectors, and that trace is a sum over pairs of pieces.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.pieces import Lags, Piece, Stretches, Vectors
from sigmalab.estimators.numerics import Array
from sigmalab.estimators.numerics.toeplitz import Toeplitz, convolve, displacement_of_product, slide

#: The largest batch whose m × m matrix is taken. Two of them cost O(m² log m), and at this size about 400 MB.
LARGEST_MATRIX = 2000


def covariance(first: Sequence[Piece], second: Sequence[Piece], cov: Covariance) -> float:
    """Return Cov(z'Az, z'Bz), given the pieces of A and of B. For a variance, pass the same object twice."""
    one, other = ([piece for piece in pieces if not isinstance(piece, Vectors)] for pieces in (first, second))
    if first is second:
        pairs = [(a, b, 1 if a is b else 2) for a, b in itertools.combinations_with_replacement(one, 2)]
    else:
        pairs = [(a, b, 1) for a, b in itertools.product(one, other)]
    trace = sum(times * _trace(a, b, cov) for a, b, times in pairs)
    if one and other:
        trace += _centring(one, one if first is second else other, cov)
    trace += _with_vectors(first, second, cov) + _with_vectors(second, one, cov)
    return 2 * trace


def _with_vectors(first: Sequence[Piece], second: Sequence[Piece], cov: Covariance) -> float:
    """Return tr(ASBS) = Σ (Sv)'B(Sv) for the part A of `first` that is vectors v."""
    total = 0.0
    for piece in first:
        if isinstance(piece, Vectors) and second:
            for vector in piece.each():
                image = cov.times(vector)
                image = image - image.mean()
                total += piece.factor * sum(other.quadratic(image) for other in second)
    return total


def _centring(first: list[Lags | Stretches], second: list[Lags | Stretches], cov: Covariance) -> float:
    """Return tr(ASBS) − tr(AΣBΣ)."""
    w = cov.with_mean - cov.of_mean / 2

    def products(pieces: list[Lags | Stretches]) -> tuple[Array, Array]:
        with_ones = np.sum([piece.row_sums() for piece in pieces], axis=0)
        if cov.is_white:  # w is then constant
            return with_ones, w[0] * with_ones
        return with_ones, np.sum([piece.times(w) for piece in pieces], axis=0)

    a1, aw = products(first)
    b1, bw = (a1, aw) if first is second else products(second)
    once = np.sum(aw * cov.times(b1)) + np.sum(bw * cov.times(a1))
    twice = 2 * aw.sum() * bw.sum() + a1.sum() * np.sum(w * bw) + b1.sum() * np.sum(w * aw)
    return float(twice - 2 * once)


def _trace(a: Lags | Stretches, b: Lags | Stretches, cov: Covariance) -> float:
    """Return tr(AΣBΣ)."""
    if isinstance(a, Lags):
        return _with_lags(a, b, cov)
    return _with_lags(b, a, cov) if isinstance(b, Lags) else _between_stretches(a, b, cov)


def _with_lags(lags: Lags, other: Lags | Stretches, cov: Covariance) -> float:
    """Return tr(ΣTΣ B) for a Toeplitz T. That product's displacement has a rank of 8."""
    if cov.is_white:
        diagonals = other.diagonal_sums()[: lags.weights.size]
        products = lags.factor * lags.weights[: diagonals.size] * diagonals
        return float(cov.r[0] ** 2 * (2 * products.sum() - products[0]))
    product = displacement_of_product(cov.toeplitz, lags.toeplitz, cov.toeplitz)
    if isinstance(other, Lags):
        return product.trace_with(other.toeplitz)
    # A stretch that starts at s takes in the displacement at every start up to s, from 1 − m on.
    marks = np.pad(other.indicator(), (other.m - 1, 0))
    counts = np.cumsum(marks[::-1])[::-1]

    def padded(vectors: list[Array]) -> list[Array]:
        return [np.pad(vector, (other.m - 1, 0))[: counts.size + other.m - 1] for vector in vectors]

    return other.factor * _over_starts(other.shape, counts, padded(product.left), padded(product.right), other.m)


def _between_stretches(a: Stretches, b: Stretches, cov: Covariance) -> float:
    """Return the trace as a sum over the distances d from a stretch of A to one of B, where they are correlated."""
    if a.is_matrix and not b.is_matrix:
        a, b = b, a
    if a.is_matrix and a.m == b.m and len(a.starts) == len(b.starts) == 1:  # as for a whole run, at any size
        within = Toeplitz(cov.r[: a.m], a.m)
        return a.factor * b.factor * float(np.sum(within.times(a.shape) * within.times(b.shape).T))
    nearest = max(-(b.m - 1) - cov.reach, -a.starts[-1])
    farthest = min(a.m - 1 + cov.reach, b.starts[-1])
    counts = _pair_counts(a, b, np.arange(nearest, farthest + 1))
    r = cov.r[np.abs(np.arange(nearest - (a.m - 1), farthest + b.m))]
    if a.is_matrix:  # Σ F_ij G_kl R(d+k−i) R(d+l−j) depends on F and G only through their cross-correlation
        shape, band = convolve(b.shape, a.shape[::-1, ::-1]), 2 * cov.reach + 1
    else:
        shape, band, r = b.shape, b.m, slide(r, a.shape[::-1])
    return a.factor * b.factor * _over_starts(shape, counts, [r], [r], band)


def _pair_counts(a: Stretches, b: Stretches, distances: Array) -> Array:
    """Return how many pairs of a start of A and a start of B lie each distance apart."""
    if b.starts.step == 1:
        first = np.maximum(np.ceil(-distances / a.starts.step), 0)
        last = np.minimum((b.starts[-1] - distances) // a.starts.step, len(a.starts) - 1)
        return np.maximum(last - first + 1, 0)
    if a.starts.step == 1:
        return _pair_counts(b, a, -distances)
    if a.starts == b.starts:
        apart, rest = np.divmod(np.abs(distances), a.starts.step)
        return np.where(rest == 0, len(a.starts) - apart, 0)
    return np.rint(convolve(b.indicator(), a.indicator()[::-1]))[distances + a.starts[-1]]


def _over_starts(shape: Array, counts: Array, left: list[Array], right: list[Array], band: int) -> float:
    """Return Σ counts[s] g[s : s+m]' F h[s : s+m] over the starts s and the pairs of vectors g and h.

    F is `shape`, or its outer square. Only the first `band` of its diagonals meet anything but zeros.
    """
    pairs = list(zip(left, right, strict=True))
    if shape.ndim == 1:
        return float(sum(np.sum(counts * slide(g, shape) * slide(h, shape)) for g, h in pairs))
    total, length = 0.0, left[0].size
    for k in range(min(band, len(shape))):
        products = sum(g[: length - k] * h[k:] + h[: length - k] * g[k:] for g, h in pairs)
        total += float(np.sum(convolve(counts, shape.diagonal(k)) * products)) / (2 if k == 0 else 1)
    return total
