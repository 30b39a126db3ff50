"""Checks of a user's array: its type, its shape and its values."""

import bisect
import math
from collections.abc import Callable, Sequence, Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.estimators.numerics import Array
from sigmalab.estimators.numerics.matrices import SINGULAR, cholesky, is_positive_definite, outer_squares
from sigmalab.estimators.numerics.rounding import rounding_variances
from sigmalab.estimators.numerics.sums import largest_magnitude

MOST_COLUMNS = 1000
#: Data within this factor of 1 are left as they are: their powers, up to the fifteenth, are finite.
_MODERATE = 1e20
#: A column's variance must lie within this factor of 1, which leaves room to sum and scale it.
_WORKABLE_VARIANCE = 1e280
#: A column follows from others if they leave less than this share of its variance, and rounding makes up this share of
#: what they leave.
_LITTLE_LEFT, _MOSTLY_ROUNDING = 0.01, 1 / 3


def has_rows(x: object) -> bool:
    """Return whether x has more than one axis."""
    if isinstance(x, list | tuple):
        return bool(x) and np.iterable(x[0]) and not isinstance(x[0], str)
    return getattr(x, "ndim", 1) > 1


def _floats(x: ArrayLike, complaint: str) -> Array:
    """Return x as float64, with NaN where it is masked. This may be the user's own array."""
    try:
        given = np.asarray(x)
        holds_text = given.dtype.kind == "O" and any(isinstance(value, str) for value in given.flat)
        if given.dtype.kind not in "biufO" or holds_text:
            raise TypeError
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise ValueError(complaint) from None
    if type(x) is not np.ndarray and isinstance(x, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(x), np.nan, values)
    return values


def require_finite(values: Array, name: str = "x") -> None:
    finite = np.isfinite(values)
    if not finite.all():
        at = tuple(int(index) for index in np.unravel_index(np.argmin(finite), values.shape))
        place = at[0] if len(at) == 1 else at
        raise ValueError(f"{name} holds {values[at]} at index {place}: remove or replace missing values first.")


def observations(x: ArrayLike, name: str = "x") -> Array:
    """Return a float64 copy of a 1-D array-like of finite numbers."""
    return observations_and_unit(x, name)[0]


def observations_and_unit(x: ArrayLike, name: str = "x") -> tuple[Array, float]:
    """Return `observations` and `unit_of` them, which take the same pass over the data."""
    values = _floats(x, f"{name} must be a 1-D sequence of real numbers.").copy()
    if values.ndim != 1:
        raise ValueError(f"{name} must be 1-D, and has the shape {values.shape}: pass one column.")
    largest = largest_magnitude(values)
    if not math.isfinite(largest):
        require_finite(values, name)
    return values, _unit_for(largest)


def numbers(x: ArrayLike) -> Array:
    """Return a float64 array of any shape. It may be the user's own, and so must not be written to."""
    if isinstance(x, list | tuple) and has_rows(x):
        lengths = {len(row) for row in x if isinstance(row, Sized)}
        if len(lengths) > 1:
            raise ValueError(
                f"the chains or rows have unequal lengths, from {min(lengths):,} to {max(lengths):,}: cut them to one "
                "length, or use the method replications."
            )
    return _floats(x, "x must be an array of real numbers.")


def runs_of(data: Any, split: Callable[[Array], list[Array]] = lambda run: [run]) -> list[Array]:
    """Return the observations of each run in a list of runs. A flat series is one run, or those that `split` gives."""
    if getattr(data, "columns", None) is not None:
        raise ValueError("pass a list of runs, not a table: [frame[c] for c in frame] takes its columns.")
    if not np.iterable(data):
        return split(observations(data))
    items = data if isinstance(data, np.ndarray) else list(data)
    if len(items) and np.ndim(items[0]):
        return [observations(run, f"run {i}") for i, run in enumerate(items, 1)]
    return split(observations(items))


def unit_of(values: Array) -> float:
    """Return 1, or for extreme data a power of two that brings them near 1. Dividing by it is exact."""
    return _unit_for(largest_magnitude(np.asarray(values, np.float64).ravel()))


def _unit_for(largest: float) -> float:
    if largest == 0 or 1 / _MODERATE < largest < _MODERATE:
        return 1.0
    return math.ldexp(1, math.frexp(largest)[1] - 1)


def by_chain(values: Array, chains: int) -> Array:
    """Return the values as (chains, n) if they are scalars, and else as (chains, n, p)."""
    shape = values.shape
    if values.ndim == 1:
        if values.size % chains:
            raise ValueError(
                f"{values.size:,} values are not {chains} equal chains end to end: pass the shape ({chains}, n)."
            )
        return values.reshape(chains, -1)
    if not 1 < values.ndim <= 3:
        raise ValueError(f"x has the shape {shape}: reshape it to (chains, n, p).")
    if shape[0] == chains:
        return values
    if chains > 1 and shape[1] == chains:
        raise ValueError(
            f"x has the shape {shape}, and chains={chains}: it looks transposed, so swap its first two axes."
        )
    if chains > 1:
        raise ValueError(f"x has the shape {shape}, and chains={chains}: its first axis must be the chain.")
    if values.ndim == 3:
        raise ValueError(f"x has the shape {shape}: if that is (chain, draw, column), give chains={shape[0]}.")
    return values[None]


def require_more_rows_than_columns(draws: Array) -> None:
    chains, n, p = draws.shape
    if p > 1 and p >= chains * n:
        fix = "swap its last two axes" if chains > 1 else f"pass x.T; or if its rows are chains, give chains={n}"
        raise ValueError(f"x has {chains * n:,} rows for {p:,} columns, and needs more. If it is transposed, {fix}.")
    if not 0 < p <= MOST_COLUMNS:
        raise ValueError(f"x has {p:,} columns, and a region takes from 1 to {MOST_COLUMNS:,}.")


def _first_within_rounding(draws: Array, covariance: Array, factor: Array) -> int | None:
    """Return the first column that follows from those before it but for rounding, as shares that sum to 1 do.

    `factor` is the Cholesky factor of the correlation matrix.
    """
    has_little_left = factor.diagonal() ** 2 < _LITTLE_LEFT
    if not has_little_left.any():
        return None
    # Each row of the inverse gives what is left of a column, scaled to a variance of 1.
    rounding = np.linalg.inv(factor) ** 2 @ (rounding_variances(draws[0]) / covariance.diagonal())
    found = np.flatnonzero(has_little_left & (rounding > _MOSTLY_ROUNDING))
    return int(found[0]) if found.size else None


def require_full_rank(draws: Array, covariance: Array, names: Sequence[object] | None) -> None:
    """Refuse a column that has no variation of its own, as a region cannot be made with it."""

    def called(j: int) -> str:
        return f"column {j}" if names is None else f"column {str(names[j])!r}"

    for j, variance in enumerate(covariance.diagonal().tolist()):
        if 1 / _WORKABLE_VARIANCE < variance < _WORKABLE_VARIANCE:
            continue
        if np.all(draws[..., j] == draws[0, 0, j]):
            raise ValueError(f"{called(j)} is constant: leave it out.")
        raise ValueError(f"the variance of {called(j)} is beyond the range of floating point: rescale it.")

    correlation = covariance / outer_squares(np.sqrt(covariance.diagonal()))
    factor = cholesky(correlation)
    if not np.isnan(factor[0, 0]):
        if (first := _first_within_rounding(draws, covariance, factor)) is None:
            return
        raise ValueError(f"{called(first)} is a linear combination of those before it, but for rounding: leave it out.")

    def is_singular_up_to(j: int) -> bool:
        return not is_positive_definite(correlation[: j + 1, : j + 1])

    first = bisect.bisect(range(len(correlation)), False, key=is_singular_up_to)
    twin = int(np.argmax(np.abs(correlation[first, :first])))
    if 1 - correlation[first, twin] ** 2 < 10 * SINGULAR:
        raise ValueError(f"{called(first)} repeats {called(twin)}: leave it out.")
    raise ValueError(f"{called(first)} is a linear combination of those before it: leave it out.")
