"""What every estimator of σ² can be told: its critical value, its rule for negative estimates, and its chains."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np

from sigmalab.conf.parameters import Count
from sigmalab.estimators.base import Estimator
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.joint import Joint, averaged, with_between
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.region import cholesky
from sigmalab.estimators.result import Fit, Flag, standard_error


@dataclass(frozen=True)
class Studentized(Estimator):
    """An estimator whose interval is its point ± a critical value × √(σ̂²/n)."""

    interval: Literal["t", "z"] = field(default="t", kw_only=True)
    negative: Literal["keep", "absolute", "fallback"] = field(default="keep", kw_only=True)
    chains: Count = field(default=1, kw_only=True)
    pooling: Literal["replicated", "average"] = field(default="replicated", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.chains == 1:  # so that a sweep over both options holds each estimator once
            self._set("pooling", "replicated")

    @property
    def _chains(self) -> int:
        return self.chains

    def _fit(self, paths: Paths) -> Fit:
        fit = self.fit(paths)
        if self.negative != "keep" and np.any(fit.sigma2 < 0):
            self._replace_negative(fit, paths)
        if self.interval == "z":
            fit.df = math.inf
        return fit

    def _replace_negative(self, fit: Fit, paths: Paths) -> None:
        sigma2, df, sizes = (np.full(paths.rows, value, float) for value in (fit.sigma2, fit.df, fit.batch_size))
        negative = sigma2 < 0
        for row in np.flatnonzero(negative).tolist():
            if self.negative == "absolute":
                sigma2[row] *= -1
            else:
                other = self._fallback(paths.row(row), math.isqrt(paths.n) if math.isnan(sizes[row]) else sizes[row])
                sigma2[row], df[row] = np.ravel(other.sigma2)[0], np.ravel(other.df)[0]
        fit.sigma2, fit.df, fit.flags = sigma2, df, fit.flags | np.where(negative, Flag.REPLACED, 0)
        if fit.error is not None:
            fit.error = np.where(negative, standard_error(sigma2, fit.sample_size), fit.error)

    def _fallback(self, path: Paths, m: float) -> Fit:
        """An estimate that cannot be negative, for one path and a size."""
        return Estimator.create("sigmalab.spectral", batch_size=min(m, path.n)).fit(path)

    def _of_chain(self, chain: Chains) -> Joint:
        """The answer for one chain, with its own df whatever the interval."""
        return Joint.of_fit(self._with_t.fit(chain.columns))

    def _pooled(self, chains: Chains) -> Joint:
        """`fit`, for several chains or columns. A method that can centre on the grand mean does that instead."""
        joint = averaged([self._of_chain(chain) for chain in chains.each()])
        if self.pooling == "replicated":
            joint.sigma2, joint.df = with_between(joint.sigma2, joint.df, chains)
        return joint

    @cached_property
    def _with_t(self) -> Self:
        return replace(self, interval="t")

    def _joint(self, chains: Chains) -> Joint:
        joint = self._pooled(chains)
        if self.negative != "keep" and _is_negative(joint.sigma2):
            joint.flags |= Flag.REPLACED
            if self.negative == "absolute":
                units = np.outer(chains.scale, chains.scale)
                values, vectors = np.linalg.eigh(joint.sigma2 / units)
                joint.sigma2 = (vectors * np.abs(values)) @ vectors.T * units
            else:
                other = self._joint_fallback(
                    chains, math.isqrt(chains.n) if math.isnan(joint.batch_size) else joint.batch_size
                )
                joint.sigma2, joint.df = other.sigma2, other.df
        if chains.p > 1 and _is_negative(joint.sigma2):
            joint.flags |= Flag.INDEFINITE
        if self.interval == "z":
            joint.df = math.inf
        return joint

    def _joint_fallback(self, chains: Chains, m: float) -> Joint:
        return Studentized.create(
            "sigmalab.spectral", batch_size=min(m, chains.n), chains=chains.k, pooling=self.pooling
        )._pooled(chains)


def _is_negative(sigma2: Array) -> bool:
    return bool(sigma2[0, 0] < 0) if len(sigma2) == 1 else bool(np.isfinite(sigma2).all()) and cholesky(sigma2) is None


@dataclass(frozen=True)
class Normal(Studentized):
    """A method whose packages give only a standard error, which their users pair with z."""

    interval: Literal["t", "z"] = field(default="z", kw_only=True)
