"""Forms that are the sum of a few squared projections of the whole path."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sigmalab.estimators.forms.covariance import Covariance, Edges
from sigmalab.estimators.forms.form import Form
from sigmalab.estimators.forms.pieces import Piece, Vectors
from sigmalab.estimators.numerics import cross_products
from sigmalab.estimators.paths import Array, Paths, dot


@dataclass(frozen=True)
class Projections(Form):
    """Σ (v·z)² over a few vectors v of n weights."""

    def vectors(self) -> Iterator[Array]:
        """Yield the vectors."""
        raise NotImplementedError

    def _centred_vectors(self) -> Iterator[Array]:
        return (vector - vector.mean() for vector in self.vectors())

    def pieces(self) -> list[Piece]:
        return [Vectors(self.size.n, 1.0, self._centred_vectors)]

    def projections(self, paths: Paths) -> Array:
        """Return v·z for each row and each vector."""
        return np.stack([dot(paths.centred, vector) for vector in self.vectors()], axis=1)

    def value(self, paths: Paths) -> Array:
        return np.sum(self.projections(paths) ** 2, axis=1)

    def matrix_value(self, paths: Paths) -> Array:
        projections = self.projections(paths).reshape(paths.replications, paths.chains, paths.columns, -1)
        return cross_products.gram(projections.transpose(0, 1, 3, 2)) / paths.chains

    def expectation(self, cov: Covariance) -> float:
        return sum(cov.of_sum(vector) for vector in self._centred_vectors())

    def matrix(self, edges: Edges) -> Array:
        vectors = np.array(list(self._centred_vectors()))
        return vectors.T @ vectors
