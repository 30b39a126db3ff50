"""Estimators with a batch size or bandwidth m, and the rules that choose it."""

import contextlib
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self, get_args

import numpy as np

from sigmalab.conf.formula import Formula, floor_at
from sigmalab.conf.parameters import AtLeastTwo, Count
from sigmalab.estimators import cross, fixed_b, pilots
from sigmalab.estimators.base import Truth
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.joint import Joint, with_between
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Covariance, Edges, Quadratic, too_few
from sigmalab.estimators.result import Fit, UndefinedError, Values
from sigmalab.estimators.warmup import fixed_cut

DEFAULT_BATCHES = 20
Rule = Literal["sqrt", "cbrt", "optimal", "auto", "andrews", "newey_west", "politis_white"]
FROM_DATA = get_args(Rule)[3:]


class Size(NamedTuple):
    """b batches of m among n observations. Only a lag window's m may be fractional."""

    n: int
    m: int
    b: int


class Asymptotics(NamedTuple):
    """Bias ≈ −bias × Σ|k|^order R_k / m^order and Var ≈ variance × σ⁴ m/n."""

    order: int
    bias: float
    variance: float
    #: False where the leading bias term vanishes, and these are the constants of the method's plain relative.
    own: bool = True

    @property
    def constant(self) -> float:
        return (2 * self.order * self.bias**2 / self.variance) ** (1 / (2 * self.order + 1))

    def best_size(self, ratio: float, n: int, constant: float | None = None) -> float:
        """The m of least MSE, given ratio = Σ|k|^order R_k / σ²."""
        return (constant or self.constant) * (ratio * ratio * n) ** (1 / (2 * self.order + 1))


def _root_mean_square(ratios: Any) -> float:
    """The ratios have no units, so neither does the size that this gives several columns."""
    return math.hypot(*ratios) / math.sqrt(len(ratios))


@dataclass(frozen=True)
class Sized(Quadratic):
    """A subclass writes its formula, df, expectation and matrix for one given `Size`."""

    shown: ClassVar[tuple[str, ...]] = ("batches", "batch_size")
    either = ("batches", "batch_size")
    #: Whether m may be fractional.
    continuous: ClassVar[bool] = False
    #: Whether the form sees only the sums of the batches.
    of_batch_sums: ClassVar[bool] = False
    batches: AtLeastTwo | None = None
    batch_size: Count | Rule | Formula | None = None

    def _settle(self) -> None:
        if self.batches is None and self.batch_size is None:
            self._set("batches", DEFAULT_BATCHES)
        if isinstance(self.batch_size, int | float) and self.batch_size < self._smallest():
            hint = f" For that share of the run, write {self.batch_size}*n." if self.batch_size < 1 else ""
            raise ValueError(
                f"batch_size={self.batch_size} is not allowed: it must be at least {self._smallest()}.{hint}"
            )
        if self.chains > 1 and self._needs_fixed_b and self._from_data:
            raise ValueError("with several chains, interval=fixed_b needs a size that does not depend on the data.")

    def _sigma2(self, paths: Paths, size: Size) -> Array:
        raise NotImplementedError

    def _df(self, size: Size) -> float:
        raise NotImplementedError

    def _expectation(self, cov: Covariance, size: Size) -> float:
        raise NotImplementedError

    def _matrix(self, size: Size, edges: Edges) -> Array:
        raise NotImplementedError

    def _asymptotics(self) -> Asymptotics:
        raise NotImplementedError

    def _overlaps(self) -> bool:
        """Whether every observation enters σ̂², or only the first bm."""
        return True

    def _smallest(self) -> int:
        """The least m at which the formula means anything."""
        return 1

    def _shortest(self, m: int) -> int:
        """The least n for a given m."""
        return 2 * m

    def _terms(self, size: Size) -> list[tuple[float, Size]]:
        """σ̂² as a weighted sum of the formula at several sizes."""
        return [(1.0, size)]

    def _plain(self) -> Self:
        """This estimator without its corrections."""
        return self

    @property
    def _formula(self) -> str:
        return self.batch_size if isinstance(self.batch_size, str) and self.batch_size not in get_args(Rule) else ""

    @property
    def _from_data(self) -> bool:
        return self.batch_size in FROM_DATA

    def _obstacle(self, n: int) -> str:
        if not self._formula:
            return ""
        if (m := floor_at(self._formula, n)) < self._smallest():
            return f"has m = {m:,} at n = {n:,}, and needs m of at least {self._smallest()}"
        if n < self._shortest(m):
            return f"has m = {m:,} at n = {n:,}, which needs at least {self._shortest(m):,} observations"
        return ""

    def least(self) -> int:
        m = self._smallest()
        if self.batches:
            return max(self.batches * m, self._shortest(m))
        if isinstance(self.batch_size, int | float):
            return self._shortest(self.batch_size)
        if self._formula:
            return 2
        return max({"sqrt": m**2, "cbrt": m**3}.get(str(self.batch_size), 4), 2 * m, self._shortest(m))

    def size(self, n: int) -> Size:
        if self.batches:
            return Size(n, n // self.batches, self.batches)
        if isinstance(self.batch_size, int | float):
            m = self.batch_size
        elif self._formula:
            m = floor_at(self._formula, n)
        elif self.batch_size == "sqrt":
            m = math.isqrt(n)
        elif self.batch_size == "cbrt":
            m = round(n ** (1 / 3))
            m -= m**3 > n
        else:
            raise UndefinedError(f"{self.label} needs a process's true γ and σ²: on plain data use batch_size=auto.")
        return Size(n, m, int(n // m))

    def _within_bounds(self, m: float, n: int) -> Size:
        m = min(max(m, self._smallest()), n // 2)
        return Size(n, m, int(n // m))  # type: ignore[arg-type]

    def _pilot_lags(self, n: int) -> int:
        """How many lags Newey and West's rule sums."""
        return int(4 * (n / 100) ** (2 / 9))

    def _size_from_data(self, paths: Paths, n: int) -> Size:
        """For runs of n, from those runs or from their residuals. Several chains or columns get one size."""
        rule = self._asymptotics()
        if not (varied := [path for path in paths.each() if path.first_autocovariances(1)[0, 0]]):
            return self._within_bounds(1, n)

        def ratio(pilot: Callable[..., float], *more: int) -> float:
            return _root_mean_square([pilot(path, rule.order, *more) for path in varied])

        if self.batch_size == "auto":
            return self._within_bounds(int(min(rule.best_size(ratio(pilots.by_autoregression), n), n)), n)
        published = round(rule.constant, 4)  # as in Andrews' paper, and so in every package
        if self.batch_size == "andrews":
            m = rule.best_size(ratio(pilots.by_andrews), paths.n, published)
        elif self.batch_size == "newey_west":
            m = min(rule.best_size(ratio(pilots.by_newey_west, self._pilot_lags(n)), n, published), n)
            m = int(m) + 1 if rule.order == 1 else m  # theirs is the last lag
        else:
            m = min(rule.best_size(ratio(pilots.by_politis_white), n), math.ceil(min(3 * n**0.5, n / 3)))
        return self._within_bounds(m if self.continuous else int(m), n)

    def optimal_size(self, truth: Truth, n: int) -> int:
        """The m of least asymptotic MSE for a known process."""
        rule, n = self._asymptotics(), n // self.chains - fixed_cut(self.warmup, n // self.chains)
        if not rule.own:
            raise UndefinedError(f"{self.label} has no leading bias term, and so no optimal size: use auto.")
        if np.ndim(truth.sigma2) and rule.order > 1:
            raise UndefinedError(f"{self.label} has no optimal size for vectors: use auto.")
        moment = truth.gamma if rule.order == 1 else truth.second_lag_moment()
        moments, sigma2 = (np.atleast_2d(each).diagonal() for each in (moment, truth.sigma2))
        if np.isnan(moments + sigma2).any():
            raise UndefinedError(f"{self.label} needs the true γ and σ², which the process does not give.")
        m = min(rule.best_size(_root_mean_square(moments / sigma2), n), n) if sigma2.all() else n
        return self._within_bounds(round(m), n).m

    def for_process(self, truth: Truth, n: int) -> Self:
        self.require(n)
        sized = replace(self, batch_size=self.optimal_size(truth, n)) if self.batch_size == "optimal" else self
        sized._require_columns(n, np.size(truth.mean))
        return sized

    def fit(self, paths: Paths) -> Fit:
        if not self._from_data:
            size = self.size(paths.n)
        elif paths.rows == 1:
            size = self._size_from_data(paths, paths.n)
        else:
            return Fit.stack([self.fit(path) for path in paths.each()])
        terms = self._terms(size)
        sigma2 = self._sigma2(paths, size) if len(terms) == 1 else sum(c * self._sigma2(paths, s) for c, s in terms)
        fit = Fit(paths.mean, sigma2, self._df(size), paths.n, size.m)
        if not self._overlaps():
            fit.batches, fit.dropped = size.b, size.n - size.b * size.m
        return fit

    def _cross(self, chains: Chains, size: Size) -> Array:
        """The mean of the chains' matrix forms, each about its own mean."""
        return cross.polarised(chains, lambda paths: self._sigma2(paths, size))

    def _cross_terms(self, chains: Chains, size: Size, **options: bool) -> Array:
        """`_cross`, summed over the terms of any lugsail."""
        return np.sum([c * self._cross(chains, term, **options) for c, term in self._terms(size)], axis=0)

    def _replicated(self, chains: Chains, size: Size) -> Array:
        """Σ̂ from several chains, with their disagreement in it."""
        return with_between(self._cross_terms(chains, size), self.chains * self._df(size), chains)[0]

    def _joint_df(self, size: Size) -> float:
        return self._pooled_df(self._df(size))

    def _size_obstacle(self, size: Size, p: int) -> str:
        """With χ² only the rank matters, which overlapping windows do not limit."""
        if self.interval != "z":
            df = self._joint_df(size)
        else:
            df = math.inf if self._overlaps() else self._plain()._joint_df(size)
        return too_few(df, p, f"take more batches, or a batch_size below {size.m:,.0f}")

    def _column_obstacle(self, n: int, p: int) -> str:
        if self._from_data and self._needs_fixed_b:
            return "has no fixed-b value for vectors at a size from the data: give the size"
        return self._size_obstacle(self._within_bounds(1, n) if self._from_data else self.size(n), p)

    def _at_size(self, chains: Chains, size: Size) -> Joint:
        replicated = chains.k > 1 and self.pooling == "replicated"
        sigma2 = self._replicated(chains, size) if replicated else self._cross_terms(chains, size)
        joint = Joint(chains.mean, sigma2, self._joint_df(size), chains.total, size.m)
        if not self._overlaps():
            joint.batches, joint.dropped = chains.k * size.b, chains.k * (size.n - size.b * size.m)
        return joint

    def _pooled(self, chains: Chains) -> Joint:
        size = self._size_from_data(chains.columns, chains.n) if self._from_data else self.size(chains.n)
        while self._from_data and size.m > self._smallest() and self._size_obstacle(size, chains.p):
            size = self._within_bounds(int(0.9 * size.m), chains.n)
        joint = self._at_size(chains, size)
        if self._needs_fixed_b:
            joint.critical = functools.partial(fixed_b.simulated, self, size)
        return joint

    @property
    def _needs_fixed_b(self) -> bool:
        return self.interval == "fixed_b" and not self._is_student

    @property
    def is_quadratic(self) -> bool:
        return super().is_quadratic and not self._from_data

    def _fit(self, paths: Paths) -> Fit:
        fit = super()._fit(paths)
        if self._needs_fixed_b:
            fit.bounds = functools.partial(self._fixed_b, paths.n, fit.point, fit.standard_error(), fit.batch_size)
        return fit

    @property
    def _is_student(self) -> bool:
        """Whether the pivot is exactly t on iid normal data."""
        return False

    def _fixed_b(self, n: int, point: Values, error: Values, sizes: Values, level: float) -> tuple[Values, Values]:
        if not self._from_data:
            value: Values = self.critical(n, level)
        elif np.size(sizes) == 1:
            value = fixed_b.interpolated(self, Size(n, m := np.ravel(sizes)[0].item(), int(n // m)), level)
        else:  # one path's size may have no value, which must not cost the others theirs
            value = np.full(np.size(sizes), np.nan)
            for row, m in enumerate(np.ravel(sizes).tolist()):
                with contextlib.suppress(UndefinedError):
                    value[row] = fixed_b.interpolated(self, Size(n, m, int(n // m)), level)
        return point - value * error, point + value * error

    def critical(self, n: int, level: float) -> float:
        if self._needs_fixed_b:
            return fixed_b.critical(self, self.size(n), level)
        return super().critical(n, level)

    def require_level(self, n: int, level: float) -> None:
        if self.interval == "fixed_b" and self.negative == "keep" and self.is_quadratic and not self.definite:
            self.critical(n - fixed_cut(self.warmup, n), level)

    def df(self, n: int) -> float:
        return self._df(self.size(n))

    def expectation(self, cov: Covariance) -> float:
        return sum(c * self._expectation(cov, size) for c, size in self._terms(self.size(cov.n)))

    def _edges(self, terms: list[tuple[float, Size]]) -> Edges:
        n = terms[0][1].n
        if not self.of_batch_sums:
            return np.arange(n + 1)
        return np.unique(np.concatenate([[n], *(size.m * np.arange(size.b + 1) for _, size in terms)]))

    def edges(self, n: int) -> Edges:
        return self._edges(self._terms(self.size(n)))

    def matrix(self, n: int) -> Array:
        return np.sum([c * self._matrix(size, self.edges(n)) for c, size in self._terms(self.size(n))], axis=0)
