"""How closely two estimators' values of a measure move together, since they are taken on the same paths."""

import math
from collections.abc import Callable

import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute import mcse
from sigmalab.harness.compute.measures import Sample
from sigmalab.harness.summary.samples import Pair


def _deviations(x: Array) -> Array:
    return x - mcse.mean(x)[0]


#: To first order, each of these measures rises with the mean of one term for each replication.
_TERMS: dict[tuple[str, ...], Callable[[Sample], Array]] = {
    ("mse", "rmse", "relative_rmse"): lambda s: s.squared_sigma2_error,
    ("sigma2_mean", "bias", "relative_bias"): lambda s: s.sigma2,
    ("variance",): lambda s: _deviations(s.sigma2) ** 2,
    ("point_bias",): lambda s: s.error,
    ("point_mse",): lambda s: s.squared_error,
    ("sample_size",): lambda s: s.read("sample_size"),
    ("coverage",): lambda s: s.covers,
    ("rejection",): lambda s: ~s.covers,
    ("coverage_conditional",): lambda s: s.read("coverage_conditional"),
    ("sigma2_coverage",): lambda s: s.covers_sigma2,
    ("half_length", "relative_length"): lambda s: s.half_length,
    ("half_length_sd", "half_length_variance"): lambda s: _deviations(s.half_length) ** 2,
    ("interval_score",): lambda s: s.scores,
}


def correlation(measure: str, pair: Pair) -> float:
    """Return the correlation of a measure's two estimates, or NaN for a measure that is no mean of terms."""
    if not pair.share_paths:
        return 0.0
    terms = next((terms for names, terms in _TERMS.items() if measure in names), None)
    if terms is None:
        return math.nan
    # A replication that gave no value moves its mean by nothing.
    ours, theirs = (np.nan_to_num(_deviations(terms(s).astype(float))) for s in (pair.sample, pair.baseline))
    scale = np.linalg.norm(ours) * np.linalg.norm(theirs)
    return float(ours @ theirs / scale) if scale else 0.0
