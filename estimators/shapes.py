"""From a user's array of draws to `Chains`, or to an error that says what to change."""

import bisect
from collections.abc import Sized
from typing import Any

import numpy as np

from sigmalab.estimators.chains import Chains
from sigmalab.estimators.paths import Array
from sigmalab.estimators.region import SINGULAR, cholesky

MOST_COLUMNS = 1000


def has_rows(x: Any) -> bool:
    """Whether x has more than one axis."""
    if isinstance(x, list | tuple):
        return bool(x) and np.iterable(x[0]) and not isinstance(x[0], str)
    return getattr(x, "ndim", 1) > 1


def numbers(x: Any) -> Array:
    """An array of float64, which may be the user's own, and so must not be written to."""
    if (
        isinstance(x, list | tuple)
        and has_rows(x)
        and len(lengths := {len(row) for row in x if isinstance(row, Sized)}) > 1
    ):
        raise ValueError(
            f"the chains or rows have unequal lengths, from {min(lengths):,} to {max(lengths):,}: cut them to one "
            "length, or use the method replications."
        )
    try:
        given = np.asarray(x)
        if given.dtype.kind not in "biufO" or (given.dtype.kind == "O" and any(isinstance(v, str) for v in given.flat)):
            raise TypeError
        values = np.asarray(given, np.float64)
    except (TypeError, ValueError):
        raise ValueError("x must be an array of real numbers.") from None
    return np.where(np.ma.getmaskarray(x), np.nan, values) if np.ma.isMaskedArray(x) else values


def require_finite(values: Array) -> None:
    if not np.isfinite(values).all():
        at = tuple(map(int, np.unravel_index(np.argmin(np.isfinite(values)), values.shape)))
        raise ValueError(f"x holds {values[at]} at index {at}: remove or replace missing values first.")


def by_chain(values: Array, k: int) -> Array:
    """As (k, n) for scalars, or as (k, n, p)."""
    shape = values.shape
    if values.ndim == 1 and values.size % k == 0:
        return values.reshape(k, -1)
    if values.ndim == 1:
        raise ValueError(f"{values.size:,} values are not {k} equal chains end to end: pass the shape ({k}, n).")
    if values.ndim > 3:
        raise ValueError(f"x has the shape {shape}: reshape it to (chains, n, p).")
    if shape[0] == k:
        return values
    if k > 1:
        fix = "it looks transposed, so swap its first two axes" if shape[1] == k else "its first axis must be the chain"
        raise ValueError(f"x has the shape {shape}, and chains={k}: {fix}.")
    if values.ndim == 3:
        raise ValueError(f"x has the shape {shape}: if that is (chain, draw, column), give chains={shape[0]}.")
    return values[None]


def require_rows(values: Array, k: int) -> None:
    _, n, p = values.shape
    if p >= k * n and p > 1:
        fix = "swap its last two axes" if k > 1 else f"pass x.T; or if its rows are chains, give chains={n}"
        raise ValueError(f"x has {k * n:,} rows for {p:,} columns, and needs more. If it is transposed, {fix}.")
    if not 0 < p <= MOST_COLUMNS:
        raise ValueError(f"x has {p:,} columns, and a region takes from 1 to {MOST_COLUMNS:,}.")


def require_full_rank(chains: Chains, names: Any) -> None:
    """A region needs columns that each have some variation of their own."""
    covariance = chains.covariance

    def called(j: int) -> str:
        return f"column {j}" if names is None else f"column {str(names[j])!r}"

    for j in np.flatnonzero(~((covariance.diagonal() > 1e-280) & (covariance.diagonal() < 1e280))).tolist():
        if np.all(chains.x[..., j] == chains.pivot[j]):
            raise ValueError(f"{called(j)} is constant: leave it out.")
        raise ValueError(f"the variance of {called(j)} is beyond the range of floating point: rescale it.")
    correlation = covariance / np.outer(chains.scale, chains.scale)
    if cholesky(correlation) is None:
        j = bisect.bisect(range(chains.p), False, key=lambda j: cholesky(correlation[: j + 1, : j + 1]) is None)
        twin = int(np.argmax(np.abs(correlation[j, :j])))
        alone = 1 - correlation[j, twin] ** 2 < 10 * SINGULAR
        what = f"repeats {called(twin)}" if alone else "is a linear combination of those before it"
        raise ValueError(f"{called(j)} {what}: leave it out.")
