"""The upper tail of a quadratic form in independent normals, at any positive point.

P(Q > 1) is the integral of M(t) exp(−t)/(2πi t) up any line to the right of 0, for the moment generating function M.
To the left of 0 the integral is 1 less. Imhof's path oscillates without end when Q has few df. This one leaves the
saddle point at a slant, along which the integrand dies out.
"""

import math

import numpy as np

from sigmalab.estimators.numerics import Array

#: The path's angles from the vertical, tried in turn. Many small eigenvalues beside a large negative one need less.
#: If they are so small as to be a constant, and that is above x, the path must lean the other way.
_SLANTS = (0.4, 0.1, -0.4, 0.025, -0.1)
#: The distance along the path is exp(u − exp(−u)) widths of the saddle. The trapezoid rule in u converges
#: geometrically, and its step is this share of the slant.
_STEP = 1 / 8
#: The least and the greatest u.
_REACH = (-3.2, 12)
#: The rule has failed if twice the step changes its answer by more than this.
_TOLERANCE = 1e-6
_ABOVE_MINUS_ONE = np.nextafter(-1, 0)


def chance_above(eigenvalues: Array, x: float, counts: Array | float = 1.0) -> float:
    """Return P(Σ λ_j Z_j² > x) for x > 0, or NaN if the integral does not converge. Each λ occurs `counts` times."""
    from scipy.optimize import minimize_scalar

    if eigenvalues.max() <= 0:
        return 0.0
    doubled, counts = np.broadcast_arrays(2 * eigenvalues / x, counts)

    def log_numerator(t: complex) -> complex:
        real, imaginary = doubled * t.real, doubled * t.imag  # NumPy's complex logarithm is far slower
        # A tiny λ with a huge count would lose its digits beside the 1.
        sizes = np.log1p(np.maximum(real * (real - 2) + imaginary**2, _ABOVE_MINUS_ONE))
        return complex(-counts @ sizes / 4, counts @ np.arctan2(imaginary, 1 - real) / 2) - t

    # The saddle point is right of 0 if x is above the mean. M has a pole at 1/(2λ) for each λ.
    is_upper = counts @ eigenvalues < x
    farthest = counts.sum() + 2  # no saddle point lies further to the left
    bounds = (0, 1 / doubled.max()) if is_upper else (1 / min(doubled.min(), -1 / farthest), 0)
    saddle = minimize_scalar(lambda t: log_numerator(t).real - math.log(abs(t)), bounds=bounds, method="bounded").x
    width = (counts @ (doubled / (1 - doubled * saddle)) ** 2 / 2 + saddle**-2) ** -0.5

    for slant in _SLANTS:
        step = _STEP * abs(slant)
        u = np.arange(*_REACH, step)
        offsets = 1j * width * np.exp(u - np.exp(-u) - 1j * slant)
        with np.errstate(over="ignore", invalid="ignore"):
            numerators = np.exp([log_numerator(t) for t in saddle + offsets])
            terms = (numerators * offsets / (saddle + offsets)).imag * (1 + np.exp(-u)) * step / math.pi
            if abs(terms.sum() - 2 * terms[::2].sum()) < _TOLERANCE:
                return float(np.clip(terms.sum() + (0 if is_upper else 1), 0, 1))
    return math.nan
