"""The equal-weighted cosine estimator."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.formula import Formula, floor_at
from sigmalab.conf.common.parameters import Count
from sigmalab.estimators.forms.cosines import cosine_transform
from sigmalab.estimators.forms.covariance import Covariance
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.forms.projections import Projections
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.result.student import too_few_df


@dataclass(frozen=True)
class EqualWeightedCosine(Quadratic):
    """The mean square of the run's lowest cosine components.

    The j-th component of the observations x_t is Λ_j = √(2/n) Σ cos(πj(t−½)/n) x_t. Then

        σ̂² = the mean of Λ_j² over j = 1 … terms,

    with as many df as terms.

    Parameters
    ----------
    terms
        How many components are averaged: a count, or a formula in n such as `"0.4*n^(2/3)"`.

    References
    ----------
    - Lazarus et al. (2018): the estimator, and that formula for the number of terms.

    Examples
    --------
    >>> e = EqualWeightedCosine(terms=4)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    33.206
    """

    name = "ewc"
    display_name = "EWC"
    shown = ("terms",)
    is_student = True

    terms: Annotated[Count | Formula, Wording(number="{} terms", formula="{} terms")] = 20

    def _terms_at(self, n: int) -> int:
        return self.terms if isinstance(self.terms, int) else floor_at(self.terms, n)

    def form(self, size: Size) -> Form:
        return Cosines(size, self._terms_at(size.n))

    def form_df(self, size: Size) -> float:
        return self._terms_at(size.n)

    def least(self) -> int:
        return self.terms + 1 if isinstance(self.terms, int) else 2

    def _obstacle(self, n: int, columns: int) -> str:
        terms = self._terms_at(n)
        if not 0 < terms < n:
            return f"has {terms:,} terms at n = {n:,}, and needs from 1 to n − 1"
        return too_few_df(self.pooled_df(Size(n)), columns, "take more terms")


@dataclass(frozen=True)
class Cosines(Projections):
    """The mean of Λ_j² over j = 1 … terms."""

    terms: int

    def vectors(self) -> Iterator[Array]:
        n = self.size.n
        angles = np.pi * (np.arange(n) + 0.5) / n
        return (math.sqrt(2 / (n * self.terms)) * np.cos(j * angles) for j in range(1, self.terms + 1))

    def projections(self, paths: Paths) -> Array:
        return cosine_transform(paths, self.terms) / math.sqrt(self.terms)

    def multiplier(self) -> Callable[[Array], Array]:
        from scipy.fft import dct, idct

        return lambda z: idct(dct(z)[:, : self.terms + 1], n=self.size.n) / self.terms

    def _variances(self, cov: Covariance) -> Array:
        """Return Var Λ_j for each j."""
        # At ω = πj/n, the cosine's products at lag k add up to [(n−k) cos ωk − sin ωk / sin ω] / 2.
        n, used = cov.n, slice(1, self.terms + 1)
        both_sides = np.append(cov.r[0], 2 * cov.r[1:])
        cosines = np.fft.rfft((n - np.arange(n)) * both_sides, 2 * n)[used].real
        sines = -np.fft.rfft(both_sides, 2 * n)[used].imag
        return (cosines - sines / np.sin(np.pi * np.arange(n)[used] / n)) / n

    def expectation(self, cov: Covariance) -> float:
        return float(np.mean(self._variances(cov)))

    def variance(self, cov: Covariance) -> float:
        # The cosines are the eigenvectors of the second difference, which commutes with Σ but at the ends. That leaves
        # Cov(Λ_j, Λ_k) = (c_j p_k − c_k p_j)/(cos ω_j − cos ω_k) if j − k is even, and 0 if it is odd. Here c holds the
        # cosines' first values, and p is the cosine transform of R_t − R_(t+1).
        from scipy.fft import dct

        half_angles = np.pi / (2 * cov.n) * np.arange(1, self.terms + 1)
        c = math.sqrt(2 / cov.n) * np.cos(half_angles)
        p = dct(-np.diff(cov.r, append=0), norm="ortho")[1 : self.terms + 1]
        squares = np.sum(self._variances(cov) ** 2)
        for j in range(self.terms):
            k = slice(j + 2, None, 2)
            gaps = 2 * np.sin(half_angles[k] + half_angles[j]) * np.sin(half_angles[k] - half_angles[j])
            squares += 2 * np.sum(((c[j] * p[k] - c[k] * p[j]) / gaps) ** 2)
        return float(2 * squares / self.terms**2)
