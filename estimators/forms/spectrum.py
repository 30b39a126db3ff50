"""The joint law of a form and the mean on a Gaussian process: from dense matrices, or from products alone.

The form's eigenvalues are those of M = AΣ, which is self-adjoint under x'Σy. So a block Krylov space gives the leading
ones, and the mean's loadings too if it starts from the vector of ones. The eigenvalues outside that space are many and
small, and a few stand in for them with the same first five cumulants. The first two cumulants follow from the form's
exact mean and variance, and the others from random probes.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Form
from sigmalab.estimators.numerics import Array
from sigmalab.estimators.numerics.imhof import may_be_negative

#: Vectors are multiplied so many at a time.
_BLOCK = 8
#: The sizes of the Krylov space that are tried in turn, and the most memory that it may take.
_VECTORS = (40, 64, 96, 144, 216, 320, 480)
_MOST_BYTES = 4e9
_CUMULANTS = 5
#: Each block more in the space makes two more cumulants exact for the vectors before it.
_AHEAD = _BLOCK * (_CUMULANTS // 2)
#: A direction whose square is below this share of its block's is lost in rounding.
_LOST = 1e-12
#: Vectors count as orthonormal to within this, and get so many passes to become so.
_ORTHONORMAL, _PASSES = 1e-8, 8
#: An eigenvalue of this share of the largest, taken very many times, is as good as a constant.
_TINY = 1e-8
#: By Edgeworth's series, the most that a chance moves with the sums of the third and the fourth powers.
_SENSITIVITIES = (0.19, 0.28)
#: The standard error that the probes may leave in a chance, and how many are taken at first.
_NOISE, _PROBES = 3e-5, 16


class Spectrum(NamedTuple):
    """σ̂² = Σ λ_j Z_j² and √n × mean = Σ loading_j Z_j, for independent normals Z. Each λ occurs `counts` times."""

    eigenvalues: Array
    loadings: Array
    may_be_negative: bool
    counts: Array | float = 1.0
    #: Whether the random probes, if there were any, have left little error.
    is_precise: bool = True


def dense(form: Form, cov: Covariance, runs: int) -> Spectrum:
    """Return the spectrum of a form in so many independent runs, from its whole matrix."""
    edges = form.edges()
    blocks = np.kron(np.eye(runs), cov.of_blocks(edges))
    try:
        root = np.linalg.cholesky(blocks)
    except np.linalg.LinAlgError:  # singular to working precision
        values, vectors = np.linalg.eigh(blocks)
        root = vectors * np.sqrt(np.maximum(values, 0))
    eigenvalues, vectors = np.linalg.eigh(root.T @ form.matrix(edges) @ root)
    return Spectrum(eigenvalues, root.sum(axis=0) @ vectors / math.sqrt(cov.n * runs), may_be_negative(eigenvalues))


def of_run_means(cov: Covariance, runs: int) -> Spectrum:
    """Return the spectrum of the spread of many runs' means. That is a χ², and is independent of their mean."""
    variance = cov.n * cov.of_mean
    return Spectrum(np.array([variance / (runs - 1), 0]), np.sqrt([0, variance]), False, np.array([runs - 1, 0]))


def by_products(form: Form, cov: Covariance, mean: float, variance: float) -> Iterator[Spectrum]:
    """Yield ever closer spectra of a form that has this mean and variance, for as long as they can be had."""
    sizes = [size for size in _VECTORS if 8 * size * cov.n <= _MOST_BYTES]
    if len(sizes) < 2 or not variance > 0:
        return
    unit, times = math.sqrt(variance / 2), form.multiplier()

    def scaled_form(x: Array) -> Array:
        product = times(x - x.mean(axis=1, keepdims=True))
        return (product - product.mean(axis=1, keepdims=True)) * (cov.r[0] / unit)

    # In these units Σ has a diagonal of 1 and tr M² = 1, so that no power of M leaves the range of a float.
    space = _Krylov(scaled_form, Covariance(cov.r / cov.r[0]), sizes[-1])
    for size in sizes:
        if not space.grow_to(size):
            return
        ritz, vectors = np.linalg.eigh(space.projected[:size, :size])
        counts = np.sum(vectors[: size - _AHEAD] ** 2, axis=0)
        loadings = space.of_mean[:size] @ vectors * math.sqrt(cov.r[0])
        first, second = mean / unit - counts @ ritz, 1 - counts @ ritz**2
        powers, noise = _other_powers(space, size - _AHEAD, first, second)
        rest, rest_counts = _stand_ins(powers, np.abs(ritz).max())
        yield Spectrum(
            np.append(ritz, rest) * unit,
            np.append(loadings, 0 * rest),
            may_be_negative(ritz),
            np.append(counts, rest_counts),
            noise < _NOISE,
        )


class _Krylov:
    """A block Krylov space of M = AΣ, with a basis that is orthonormal under x'Σy."""

    def __init__(self, times_form: Callable[[Array], Array], cov: Covariance, most: int) -> None:
        self._times_form, self._cov = times_form, cov
        self._rng = np.random.default_rng(0)
        self._basis, self._size = np.empty((most, cov.n)), 0
        #: The lower triangle of M in that basis, and each vector's covariance with √n × mean.
        self.projected, self.of_mean = np.zeros((most, most)), np.zeros(most)
        self._next = times_form(cov.times(self._random(_BLOCK)))
        self._next[0] = 1 / math.sqrt(cov.n)

    def _random(self, count: int) -> Array:
        """Return vectors of random signs, of length 1."""
        return self._rng.choice(np.array([-1, 1]) / math.sqrt(self._cov.n), (count, self._cov.n))

    def grow_to(self, size: int) -> bool:
        """Add blocks until there are so many vectors. Return False if Σ is too near to singular for that."""
        block, image = self._next, self._cov.times(self._next)
        shares = image @ self._basis[: self._size].T
        while self._size < size:
            found = self._orthonormal(block, image, shares)
            if found is None:
                return False
            new = slice(self._size, self._size + _BLOCK)
            self._basis[new], image = found
            self._size = new.stop
            self.of_mean[new] = image.sum(axis=1) / math.sqrt(self._cov.n)
            block = self._times_form(image)
            image = self._cov.times(block)
            shares = self.projected[new, : new.stop] = image @ self._basis[: new.stop].T
        self._next = block
        return True

    def _orthonormal(self, block: Array, image: Array, shares: Array) -> tuple[Array, Array] | None:
        """Return what is new in a block, and Σ times that; given Σ times the block, and its coordinates so far."""
        basis = self._basis[: self._size]
        for _ in range(_PASSES):
            products = block @ image.T
            if max(np.abs(products - np.eye(_BLOCK)).max(), np.abs(shares).max(initial=0)) < _ORTHONORMAL:
                return block, image
            squares, directions = np.linalg.eigh(products - shares @ shares.T)
            kept = squares > _LOST * np.trace(products)
            block = (directions[:, kept] / np.sqrt(squares[kept])).T @ (block - shares @ basis)
            # A space that M maps into itself may still lack copies of an eigenvalue, which new starts will find.
            block = np.vstack([block, self._random(_BLOCK - len(block))])
            image = self._cov.times(block)
            shares = image @ basis.T
        return None

    def probe(self, outside: int, count: int) -> Array:
        """Return a row of estimates of tr M, tr M², … for each probe, outside the first vectors of the basis."""
        basis, estimates = self._basis[:outside], np.empty((math.ceil(count / _BLOCK), _CUMULANTS, _BLOCK))
        for of_block in estimates:
            probes = self._random(_BLOCK)
            x = probes - self._cov.times(probes) @ basis.T @ basis
            probes -= self._cov.times(probes @ basis.T @ basis)
            for of_power in of_block:
                x = self._times_form(self._cov.times(x))
                of_power[:] = self._cov.n * np.sum(probes * x, axis=1)
        return estimates.swapaxes(1, 2).reshape(-1, _CUMULANTS)


def _other_powers(space: _Krylov, outside: int, first: float, second: float) -> tuple[Array, float]:
    """Return the sums of the powers outside the first vectors, and their noise. Probes are added if a few will do."""
    estimates = space.probe(outside, _PROBES)
    powers, noise = _calibrated(estimates, first, second)
    needed = 2 * _PROBES * (noise / _NOISE) ** 2
    if noise < _NOISE or needed > outside:
        return powers, noise
    return _calibrated(np.vstack([estimates, space.probe(outside, int(needed) - _PROBES)]), first, second)


def _calibrated(estimates: Array, first: float, second: float) -> tuple[Array, float]:
    """Return the sums of the powers, and their noise. The probes' errors in the two known sums mend the others."""
    errors = estimates[:, :2] - [first, second]
    slopes = np.linalg.lstsq(errors - errors.mean(axis=0), estimates - estimates.mean(axis=0), rcond=1e-8)[0]
    mended = (estimates - errors @ slopes)[:, 2:]
    noise = mended[:, :2].std(axis=0, ddof=3) @ _SENSITIVITIES / math.sqrt(len(mended))
    return np.append([first, second], mended.mean(axis=0)), float(noise)


def _stand_ins(powers: Array, largest: float) -> tuple[Array, Array]:
    """Return eigenvalues, and their counts, whose first five powers have these sums.

    Two are the nodes of Gauss's rule for the eigenvalues, each weighted by its square. A third makes up the mean.
    """
    first, second, *later = powers
    nodes = counts = np.empty(0)
    if second > _LOST:
        centre, square, cube = np.array(later) / second
        spread = np.clip(square - centre**2, (_TINY * largest) ** 2, largest**2)
        other = centre + (cube - 3 * centre * square + 2 * centre**3) / spread
        nodes, vectors = np.linalg.eigh([[centre, 0], [math.sqrt(spread), np.clip(other, -largest, largest)]])
        counts = second * (vectors[0] / nodes) ** 2
    shift = first - counts @ nodes
    tiny = math.copysign(_TINY * largest, shift)
    return np.append(nodes, tiny), np.append(counts, shift / tiny)
