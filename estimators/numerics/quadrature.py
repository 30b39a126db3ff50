"""Integrals over [0, 1], by Gauss's rule on equal pieces."""

import functools

import numpy as np

from sigmalab.estimators.numerics import Array

#: Kinks at the usual fractions, such as ½, ⅓ or 0.1, then fall between pieces. Any other costs about 1e-7.
PIECES = 240
_NODES = 8


@functools.lru_cache(maxsize=8)
def gauss_points(pieces: int = PIECES, reach: int = 1) -> tuple[Array, Array]:
    """Return the points from 0 to `reach`, with a row for each piece of length 1/pieces; and the weights of a row."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (np.arange(pieces * reach)[:, None] + (nodes + 1) / 2) / pieces, weights / (2 * pieces)
