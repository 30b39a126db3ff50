"""The equal-weighted cosine estimator."""

import math
from dataclasses import dataclass

import numpy as np

from sigmalab.conf.formula import Formula, floor_at
from sigmalab.conf.parameters import Count
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance, Quadratic, too_few
from sigmalab.estimators.result import Fit


def cosine_transform(paths: Paths, terms: int) -> Array:
    """Λ_j = √(2/n) Σ cos(πj(t−½)/n) x_t for j = 1 … terms."""
    from scipy.fft import dct, next_fast_len

    n = paths.n
    if n < 10_000 or terms > 200 or next_fast_len(n) == n:
        return paths.shared("cosines", lambda: np.array([dct(y, norm="ortho")[1:] for y in paths.centred]))[:, :terms]
    # An FFT of an awkward length is ten times slower. A few terms are cheaper by rows of √n and the angle-sum rule.
    width, omega = math.isqrt(n), np.pi / n * np.arange(1, terms + 1)
    within, across = np.outer(np.arange(width) + 0.5, omega), np.outer(np.arange(0, n, width), omega)
    cos, sin, cos_across, sin_across = np.cos(within), np.sin(within), np.cos(across), np.sin(across)
    folded = (np.pad(y, (0, -n % width)).reshape(-1, width) for y in paths.centred)
    return math.sqrt(2 / n) * np.array([np.sum(y @ cos * cos_across - y @ sin * sin_across, axis=0) for y in folded])


@dataclass(frozen=True)
class EqualWeightedCosine(Quadratic):
    """The mean square of the lowest cosine components.

    σ̂² = mean of Λ_j² over j = 1 … `terms`, with `terms` df.

    Parameters
    ----------
    terms
        How many cosine components are averaged: a count, or a formula such as "0.4*n^(2/3)".
    interval, negative
        The critical value: "t", "z" or "fixed_b". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        The number of chains; and "replicated", in which their disagreement counts, or "average".
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> e = EqualWeightedCosine(terms=4)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    33.206
    """

    name = "ewc"
    shown = ("terms",)
    terms: Count | Formula = 20

    def _terms(self, n: int) -> int:
        return self.terms if isinstance(self.terms, int) else floor_at(self.terms, n)

    def fit(self, paths: Paths) -> Fit:
        terms = self._terms(paths.n)
        return Fit(paths.mean, np.mean(cosine_transform(paths, terms) ** 2, axis=1), terms, paths.n)

    def _of_chain(self, chain: Chains) -> Joint:
        cosines = cosine_transform(chain.columns, terms := self._terms(chain.n))
        return Joint(chain.mean, cosines @ cosines.T / terms, terms, chain.n)

    def _column_obstacle(self, n: int, p: int) -> str:
        return too_few(self._pooled_df(self._terms(n)), p, "take more terms")

    def least(self) -> int:
        return self.terms + 1 if isinstance(self.terms, int) else 2

    def _obstacle(self, n: int) -> str:
        terms = self._terms(n)
        return "" if 0 < terms < n else f"has {terms:,} terms at n = {n:,}, and needs from 1 to n − 1"

    def df(self, n: int) -> float:
        return self._terms(n)

    def expectation(self, cov: Covariance) -> float:
        # At ω = πj/n, the cosine's products at lag k add up to [(n−k) cos ωk − sin ωk / sin ω] / 2.
        n, used = cov.n, slice(1, self._terms(cov.n) + 1)
        both_sides = np.append(cov.r[0], 2 * cov.r[1:])
        cosines = np.fft.rfft((n - np.arange(n)) * both_sides, 2 * n)[used].real
        sines = -np.fft.rfft(both_sides, 2 * n)[used].imag
        return float(np.mean(cosines - sines / np.sin(np.pi * np.arange(n)[used] / n)) / n)

    def matrix(self, n: int) -> Array:
        basis = np.cos(np.pi * np.outer(np.arange(1, self._terms(n) + 1), np.arange(n) + 0.5) / n)
        return 2 / (n * self._terms(n)) * basis.T @ basis
