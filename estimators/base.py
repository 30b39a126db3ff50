"""What every estimator offers."""

import functools
import itertools
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.component import Component
from sigmalab.estimators import diagnosis, shapes
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.joint import Joint, as_vector_estimate
from sigmalab.estimators.paths import Array, Paths, Stream, observations, unit_of
from sigmalab.estimators.result import NOTES, Estimate, Fit, Flag, UndefinedError, as_estimate, single
from sigmalab.estimators.warmup import Warmup, cut_of, fixed_cut


class Truth(Protocol):
    """What a study knows about the process behind the paths."""

    @property
    def mean(self) -> Any: ...
    @property
    def sigma2(self) -> Any: ...
    @property
    def gamma(self) -> Any: ...
    @property
    def regenerative(self) -> bool: ...
    def __hash__(self) -> int: ...
    def autocovariance(self, lags: ArrayLike) -> Any: ...

    def second_lag_moment(self) -> float: ...
    def quantile(self, p: float) -> float: ...


@dataclass(frozen=True)
class Estimator(Component):
    """The base of all estimators. Call one on observations to get an `Estimate`.

    A subclass sets `name`, and writes `fit` and, if it needs more than two observations, `least`.

    Parameters
    ----------
    warmup
        What to cut from the start first: a count, a fraction, or "mser5".

    Examples
    --------
    >>> Estimator.create("bm", batches=4).label
    'bm(batches=4)'
    """

    role = "estimator"
    registry: ClassVar[dict[str, Any]] = {}
    warmup: Warmup = field(default=0, kw_only=True)

    def fit(self, paths: Paths) -> Fit:
        """The answers for paths whose warm-up is already cut."""
        raise NotImplementedError

    def _fit(self, paths: Paths) -> Fit:
        """`fit`, under the options that families of estimators share."""
        return self.fit(paths)

    def _obstacle(self, n: int) -> str:
        """Why there is no answer for a run of n, though that is at least `least`."""
        return ""

    def least(self) -> int:
        """The fewest observations that `fit` needs from each run."""
        return 2

    def __call__(self, x: ArrayLike) -> Estimate:
        return self._estimate(x)

    def _estimate(self, x: ArrayLike, *streams: Stream) -> Estimate:
        if self._chains > 1 or shapes.has_rows(x):
            return self._estimate_jointly(x, self._chains, streams)
        values = observations(x)
        self.require(values.size)
        unit = unit_of(values)
        paths = Paths((values if unit == 1 else values / unit)[None], unit, streams=streams)
        fit = self.apply(paths)
        self._require_answer(int(single(fit.flags)))
        kept = paths.after(int(single(fit.warmup)))
        return diagnosis.noted(as_estimate(fit, kept), self._faults(kept.x[0]))

    def _faults(self, x: Array) -> list[str]:
        return [f"the run {fault}"] if (fault := diagnosis.frozen(x)) else []

    def _estimate_jointly(self, x: Any, k: int, streams: tuple[Stream, ...] = ()) -> Estimate:
        given = shapes.numbers(x)
        values = shapes.by_chain(given, k)
        if values.ndim == 2:
            shapes.require_finite(given)
            return self._estimate(values[0], *streams) if k == 1 else self._estimate_chains(values, streams)
        shapes.require_rows(values, k)
        self._require_columns(values.shape[0] * values.shape[1], values.shape[2])
        chains = Chains(values, streams=streams)
        with np.errstate(all="ignore"):
            if not np.isfinite(chains.mean).all():
                shapes.require_finite(given)
            shapes.require_full_rank(chains, getattr(x, "columns", None))
        joint = self._apply_jointly(chains)
        self._require_answer(joint.flags)
        kept = chains.after(int(joint.warmup))
        faults = [
            f"column {j}: {note}"
            for j in range(kept.p * (k > 1))
            for note in diagnosis.of_runs(list(kept.x[..., j].copy()))
        ]
        return diagnosis.noted(as_vector_estimate(joint, kept), faults[:10])

    def _estimate_chains(self, values: Array, streams: tuple[Stream, ...]) -> Estimate:
        self.require(values.size)
        unit = unit_of(values)
        fit = self._apply_jointly(Chains(values[..., None] / unit, unit, streams)).as_fit()
        self._require_answer(int(fit.flags))
        kept = np.ascontiguousarray(values[:, int(fit.warmup) :])
        return diagnosis.noted(as_estimate(fit, Paths(kept.reshape(1, -1) / unit, unit)), diagnosis.of_runs(list(kept)))

    def _require_answer(self, flags: int) -> None:
        if fatal := flags & (Flag.NOT_BINARY | Flag.SHORT_AFTER_CUT):
            raise UndefinedError(f"{self.label}: {NOTES[Flag(fatal)]}.")

    def _apply_jointly(self, chains: Chains) -> Joint:
        """Cut the warm-up from each chain, then fit them all. MSER takes the longest cut of a column's mean path."""
        if chains.k == chains.p == 1:
            return Joint.of_fit(self.apply(chains.columns))
        paths = chains.x.mean(axis=0).T.copy() if self.warmup == "mser5" else [chains.x[0, :, 0]]
        cut, flags = max(cut_of(self.warmup, path) for path in paths)
        try:
            if self.warmup == "mser5":
                replace(self, warmup=cut)._require_columns(chains.total, chains.p)
        except UndefinedError:
            nothing = np.full((chains.p, chains.p), np.nan)
            return Joint(nothing[0], nothing, np.nan, np.nan, warmup=cut, flags=flags | Flag.SHORT_AFTER_CUT)
        joint = self._joint(chains.after(cut))
        joint.warmup, joint.flags = cut + joint.warmup, joint.flags | flags
        return joint

    def _joint(self, chains: Chains) -> Joint:
        """The answer for several chains or columns, whose warm-up is already cut."""
        raise NotImplementedError

    def _column_obstacle(self, n: int, p: int) -> str:
        """Why chains of n draws give no region for p columns, though they would give an interval for one."""
        return "has no form for vectors: pass one 1-D column at a time, or use a method such as bm"

    def _require_columns(self, n: int, p: int) -> None:
        self.require(n)
        length = n // self.independent_runs
        if p > 1 and (obstacle := self._column_obstacle(length - fixed_cut(self.warmup, length), p)):
            raise UndefinedError(f"{self.label} {obstacle}.")

    @property
    def _chains(self) -> int:
        return 1

    def apply(self, paths: Paths) -> Fit:
        """Cut the warm-up, then fit."""
        if (k := self._chains) > 1:
            each = (
                Chains(path.x[0, : path.n - path.n % k].reshape(k, -1, 1), path.unit, path.streams)
                for path in paths.each()
            )
            return Fit.stack([self._apply_jointly(chains).as_fit() for chains in each])
        if not self.warmup:
            return self._fit(paths)
        if self.warmup == "mser5" and paths.rows > 1:
            return Fit.stack([self.apply(paths.row(i)) for i in range(paths.rows)])
        cut, flags = paths.shared(("cut", self.warmup), lambda: cut_of(self.warmup, paths.x[0]))
        enough = paths.n - cut >= self.least() and not self._obstacle(paths.n - cut)
        fit = self._fit(paths.after(cut)) if enough else Fit(flags=Flag.SHORT_AFTER_CUT)
        fit.warmup, fit.flags = cut + fit.warmup, fit.flags | flags
        return fit

    def require(self, n: int) -> None:
        """Raise `UndefinedError` unless n observations are enough."""
        if n < (needed := self.independent_runs * self._with_warmup(self.least())):
            raise UndefinedError(f"{self.label} needs at least {needed:,} observations, and has {n:,}.")
        length = n // self._chains
        if obstacle := self._obstacle(length - fixed_cut(self.warmup, length)):
            raise UndefinedError(f"{self.label} {obstacle}.")

    def _with_warmup(self, kept: int) -> int:
        """The shortest run of which `kept` observations remain."""
        if not isinstance(self.warmup, float):
            return kept + fixed_cut(self.warmup, 0)
        lengths = itertools.count(int((kept - 1) / (1 - self.warmup)))
        return next(n for n in lengths if n - fixed_cut(self.warmup, n) >= kept)

    # What follows is asked by a study.

    #: Whether the estimator reads `Paths.marks`.
    uses_cycles: ClassVar[bool] = False
    #: Whether it reads `Paths.streams`.
    _draws: ClassVar[bool] = False

    @property
    def independent_runs(self) -> int:
        """How many independent runs share the budget n. They come end to end in each path."""
        return self._chains

    @property
    def shifts(self) -> bool:
        """Whether adding a constant to the data adds it to both ends of the interval."""
        return True

    def target(self, truth: Truth) -> float:
        """What the interval should cover; for vectors, the mean over the columns."""
        return float(np.mean(truth.mean))

    def for_process(self, truth: Truth, n: int) -> Self:
        """The estimator to run on n observations of a known process; `UndefinedError` if there is none."""
        self._require_columns(n, np.size(truth.mean))
        return self

    def for_levels(self, levels: tuple[float, ...]) -> list[Self]:
        """The estimators that stand for this one in a study at these levels."""
        return [self]

    def require_level(self, n: int, level: float) -> None:
        """Raise `UndefinedError` if n observations give no interval at this level."""


@functools.lru_cache(maxsize=128, typed=True)
def _remembered(name: str, /, **options: Any) -> Estimator:
    return Estimator.create(name, **options)


def _named(name: str, options: dict[str, Any]) -> Estimator:
    """Checking the options takes longer than a short estimate does, so a loop does it once."""
    built_in = Estimator.lookup(name).__module__.startswith("sigmalab.")
    if built_in and all(isinstance(v, str | int | float) for v in options.values()):
        return _remembered(name, **options)
    return Estimator.create(name, **options)


def estimate(x: ArrayLike, method: str | Estimator = "auto", **options: Any) -> Estimate:
    """Estimate the mean of `x` and its precision.

    Parameters
    ----------
    x
        Finite numbers: one run of n, or (n, p) for vectors. With the option chains=k, (k, n) or (k, n, p).
    method
        An estimator, or its name as `sigmalab list estimators` shows it.
    **options
        The options of a method that is given by name; and for a plug-in that draws, `rng`, a generator or a seed.

    Examples
    --------
    >>> e = estimate([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11], "bm", batch_size=3)
    >>> e.point, e.sigma2, e.df
    (6.5, 45.0, 3.0)
    """
    if isinstance(method, type) and issubclass(method, Estimator):
        method = method.name
    draws = (method if isinstance(method, Estimator) else Estimator.lookup(method))._draws
    seed = {"rng": options.pop("rng")} if draws and "rng" in options else {}
    if not isinstance(method, Estimator):
        method = _named(method, options)
    elif options:
        raise ValueError(f"{method.label} already has its options: give a name to set {', '.join(options)}.")
    return method(x, **seed)
