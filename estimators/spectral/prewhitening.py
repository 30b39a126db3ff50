"""Andrews and Monahan's prewhitening."""

import numpy as np

from sigmalab.estimators.paths import Array, Centred, Paths


def whitened(paths: Paths) -> tuple[Paths, Array]:
    """The n − 1 residuals of each path's least squares AR(1), and the factor 1/(1 − φ)² that undoes it."""

    def compute() -> tuple[Paths, Array]:
        y, (r0, r1) = paths.centred, paths.first_autocovariances(2).T
        spread = r0 - y[:, -1] ** 2 / paths.n
        phi = np.divide(r1, spread, out=np.zeros(paths.rows), where=spread > 0)
        return Centred(y[:, 1:] - phi[:, None] * y[:, :-1]), 1 / np.maximum((1 - phi) ** 2, 1e-18)

    return paths.shared("whitened", compute)
