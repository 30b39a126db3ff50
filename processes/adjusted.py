"""The paths and truths of offset + multiplier × X + a transient, worked out from those of X."""

import copy
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sigmalab.conf.common.formula import values_of
from sigmalab.conf.common.parameters import Fraction, checked
from sigmalab.processes.numerics.generator import Array, Rngs

if TYPE_CHECKING:
    from sigmalab.processes.base import Moment, Process

#: A step in p that is far above rounding, and far below any probability that matters.
_SMALL_STEP = 1e-9


def transient_values(formula: str, n: int) -> Array:
    """Return the transient at i = 1 … n."""
    values = values_of(formula, i=np.arange(1, n + 1))
    if not np.isfinite(values).all():
        raise ValueError(f"transient={formula} has no finite value at i = {np.argmin(np.isfinite(values)) + 1:,}.")
    return values


@dataclass(frozen=True)
class Adjusted:
    """Answers for a process that has an offset, a multiplier or a transient. `plain` is that process without them."""

    plain: "Process"
    offset: float
    multiplier: float
    transient: str | None

    def _adjust(self, paths: Array) -> None:
        """Adjust a block of paths in place."""
        paths *= self.multiplier
        paths += self.offset
        if self.transient:
            values = transient_values(self.transient, paths.shape[1])
            paths += values[:, None] if self.plain.observation_shape else values

    def sample(self, n: int, rng: np.random.Generator | int | None = None) -> Array:
        path = np.array(self.plain.sample(n, rng), float)
        self._adjust(path[None])
        return path

    def fill(self, out: Array, rng: np.random.Generator) -> None:
        self.plain.fill(out, rng)
        self._adjust(out[None])

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        self.plain.fill_rows(out, rngs)
        self._adjust(out)

    def regenerations(self, path: Array, rng: np.random.Generator) -> NDArray[np.bool_]:
        # Undoing the adjustment would not give back an exact 0, so the plain path is drawn again.
        return self.plain.regenerations(self.plain.sample(len(path), copy.deepcopy(rng)), rng)

    @property
    def mean(self) -> "Moment":
        return self.offset + self.multiplier * self.plain.mean

    @property
    def sigma2(self) -> "Moment":
        return self.multiplier**2 * self.plain.sigma2

    @property
    def gamma(self) -> "Moment":
        return self.multiplier**2 * self.plain.gamma

    def second_lag_moment(self) -> float:
        return self.multiplier**2 * self.plain.second_lag_moment()

    def first_autocovariances(self, count: int) -> Array:
        return self.multiplier**2 * self.plain.first_autocovariances(count)

    def autocovariance(self, lags: ArrayLike) -> Any:
        return self.multiplier**2 * self.plain.autocovariance(lags)

    def sigma2_n(self, n: int) -> "Moment":
        return self.multiplier**2 * self.plain.sigma2_n(n)

    def solve_for_ones(self, n: int) -> Array:
        return self.plain.solve_for_ones(n) / self.multiplier**2

    def quantile(self, p: float) -> float:
        return self.steady_quantile(checked("p", p, Fraction))

    def steady_quantile(self, p: float) -> float:
        plain = self.plain.quantile(p) if self.multiplier > 0 else self._upper_quantile(1 - p)
        return self.offset + self.multiplier * plain

    def _upper_quantile(self, p: float) -> float:
        """Return the greatest p-quantile of X, which a change of sign makes the least. Only an atom parts the two."""
        if p + 2 * _SMALL_STEP < 1:
            above, further = self.plain.quantile(p + _SMALL_STEP), self.plain.quantile(p + 2 * _SMALL_STEP)
            if above == further:
                return above
        return self.plain.quantile(p) if p < 1 else math.nan

    def expected_path(self, n: int) -> Array:
        path = np.array(self.plain.expected_path(n), float)
        self._adjust(path[None])
        return path

    def transient_means(self, n: int) -> Array:
        return self.expected_path(n)

    @property
    def stationary(self) -> bool:
        return self.plain.stationary and not self.transient

    @property
    def has_steady_covariances(self) -> bool:
        return self.plain.has_steady_covariances

    def require(self, n: int, runs: int) -> None:
        self.plain.require(n, runs)
        if self.transient:
            transient_values(self.transient, n)


#: The members of a process that `Adjusted` answers for.
CARRIED = frozenset(name for name in vars(Adjusted) if not name.startswith("_"))
