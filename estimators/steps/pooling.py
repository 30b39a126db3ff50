"""Pooling the chains of each replication into one answer."""

from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.conf.common.parameters import Count
from sigmalab.estimators.numerics.matrices import diagonals
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, Values
from sigmalab.estimators.result.fit import per_replication

Chains = Annotated[
    Count,
    Doc("The number of independent chains. With more than one, the data have a first axis of chains."),
    Wording(number="{} chains"),
]
Pooling = Annotated[
    Literal["replicated", "average"],
    Doc(
        'How the chains give one σ̂². With "replicated" it grows when their means disagree. "average" is the mean '
        "of the chains' own estimates."
    ),
    Wording(values={"replicated": "replicated", "average": "averaged"}, unstated="replicated"),
]
#: Chains are said to disagree at this significance.
DISAGREEMENT = 0.01


def with_between(within: Values, df: Values, paths: Paths) -> tuple[Values, Values]:
    """Pool an estimate from within the chains with the spread of their means, by df. Return it with its df.

    For batch means, that is the same as centring on the grand mean.
    """
    if paths.chains == 1:
        return within, df
    pooled_df = df + paths.chains - 1
    share = per_replication((paths.chains - 1) / pooled_df, like=within)
    return (1 - share) * within + share * paths.between, pooled_df


def averaged(each: Fit, paths: Paths) -> Fit:
    """Return the mean of the chains' own answers, given the fit of `paths.apart`."""

    def by_chain(values: Values, column_axes: tuple[int, ...] = ()) -> Array:
        every = np.broadcast_to(values, (paths.replications * paths.chains, *column_axes))
        return every.reshape(paths.replications, paths.chains, *column_axes)

    p = paths.columns
    points = by_chain(np.reshape(each.point, (-1, p)), (p,))
    matrices = by_chain(np.reshape(each.implied_sigma2(), (-1, p, p)), (p, p))
    sizes = by_chain(each.sample_size)
    total = sizes.sum(axis=1)
    shift = np.sum(sizes[..., None] * (points - points[:, :1]), axis=1) / total[:, None]
    return Fit(
        point=paths.as_in_fit(points[:, 0] + shift),
        sigma2=paths.as_in_fit(matrices.mean(axis=1)),
        df=_satterthwaite(diagonals(matrices), by_chain(each.df)),
        sample_size=total,
        batch_size=by_chain(each.batch_size).mean(axis=1),
        batches=by_chain(each.batches).sum(axis=1),
        order=by_chain(each.order).max(axis=1),
        dropped=by_chain(each.dropped).sum(axis=1),
        warmup=by_chain(each.warmup).max(axis=1),
        flags=np.bitwise_or.reduce(by_chain(each.flags).astype(int), axis=1),
    )


def _satterthwaite(variances: Array, dfs: Array) -> Array:
    """Return the df of the mean of the chains' estimates. They simply add up if they are equal."""
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = np.mean(variances / variances.mean(axis=1, keepdims=True), axis=2)
        weighted = dfs.shape[1] ** 2 / np.sum(shares**2 / dfs, axis=1)
    unequal = np.any(dfs != dfs[:, :1], axis=1)
    return np.where(unequal & np.all(shares > 0, axis=1), weighted, dfs.sum(axis=1))
