"""Andrews and Monahan's prewhitening."""

import numpy as np

from sigmalab.estimators.paths import Array, Centred, Paths

#: The fewest observations that leave an AR(1) any residuals to speak of.
LEAST = 4
#: The factor that undoes the filter stops at this, which it reaches when φ is within 1e-9 of 1.
_MOST_GAIN = 1e18


def whitened(paths: Paths) -> tuple[Paths, Array]:
    """Return the n − 1 residuals of each row's least squares AR(1), and the factor 1/(1 − φ)² that undoes it."""

    def compute() -> tuple[Paths, Array]:
        y, (r0, r1) = paths.centred, paths.first_autocovariances(2).T
        spread = r0 - y[:, -1] ** 2 / paths.n
        phi = np.divide(r1, spread, out=np.zeros(paths.rows), where=spread > 0)
        errors = (y[:, 1:] - phi[:, None] * y[:, :-1]).reshape(paths.replications, -1, paths.n - 1, 1)
        return Centred(errors), 1 / np.maximum((1 - phi) ** 2, 1 / _MOST_GAIN)

    return paths.shared("whitened", compute)


def residuals(paths: Paths) -> Paths:
    return whitened(paths)[0]
