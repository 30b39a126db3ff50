"""What estimators return: a `Fit` for a block of replications, and an `Estimate` for a user's data."""

from sigmalab.estimators.result.estimate import Estimate, as_count, as_estimate, single
from sigmalab.estimators.result.fit import Bounds, Fit, UndefinedError
from sigmalab.estimators.result.notes import NEGATIVE, NOTES, Flag
from sigmalab.estimators.result.student import Values, critical_value, standard_error, t_interval

__all__ = [
    "NEGATIVE",
    "NOTES",
    "Bounds",
    "Estimate",
    "Fit",
    "Flag",
    "UndefinedError",
    "Values",
    "as_count",
    "as_estimate",
    "critical_value",
    "single",
    "standard_error",
    "t_interval",
]
