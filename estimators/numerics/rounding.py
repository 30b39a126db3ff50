"""How coarsely numbers were rounded when they were written."""

import numpy as np

from sigmalab.estimators.numerics import Array

#: This many rows are enough to show the last digit that a column uses.
_ROWS = 200
#: Digits are looked for up to this many. Arithmetic in doubles keeps a number to within this share of itself.
_MOST_DIGITS, _SLACK = 12, 1e-15


def _is_multiple(values: Array, steps: Array) -> bool:
    counts = values / steps
    return bool(np.all(np.abs(counts - np.round(counts)) <= _SLACK * counts))


def _variance(column: Array) -> float:
    values = np.abs(column[column != 0])
    if np.all(values % 1 == 0):  # counts are exact
        return 0.0
    powers = 10 ** np.floor(np.log10(values))
    # A writer keeps so many decimal places, or so many significant digits; or the values were single floats.
    steps = np.zeros(values.size)
    for first_digit in (np.full(values.size, powers.max()), powers):
        tried = (first_digit / 10**digits for digits in range(_MOST_DIGITS))
        steps = np.maximum(steps, next((step for step in tried if _is_multiple(values, step)), 0))
    singles = values.astype(np.float32)
    if np.all(singles == values):
        steps = np.maximum(steps, np.spacing(singles))
    return float(np.sum(steps**2)) / 12 / column.size


@np.errstate(all="ignore")
def rounding_variances(rows: Array) -> Array:
    """Return the variance that rounding has added to each column, or 0 where it shows none."""
    return np.array([_variance(column) for column in rows[:_ROWS].T])
