"""What every estimator offers, and the one way through it:

Paths → cut the warm-up → choose the size → σ̂² → pool the chains → mend a negative one → critical value → Fit
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.common.component import BUILT_IN, Component, is_plugin
from sigmalab.conf.common.descriptions import Doc, Wording, with_second_paragraph
from sigmalab.conf.common.labels import name_and_options
from sigmalab.estimators.diagnostics import checks
from sigmalab.estimators.diagnostics.checks import Basis
from sigmalab.estimators.inputs.user_data import UserData
from sigmalab.estimators.paths import Array, Paths, Stream
from sigmalab.estimators.result import NOTES, Estimate, Fit, Flag, UndefinedError, as_estimate, single
from sigmalab.estimators.result.notes import Note, merged
from sigmalab.estimators.result.pending import defer
from sigmalab.estimators.result.vector_estimate import as_vector_estimate
from sigmalab.estimators.steps.negative import Fallback, Negative, bartlett, mend
from sigmalab.estimators.steps.pooling import Chains, Pooling, averaged, with_between
from sigmalab.estimators.steps.warmup import Warmup, fit_after, fixed_cut, shortest_run

Interval = Annotated[
    Literal["t", "z"],
    Doc('The critical value of the interval: "t" for Student\'s, on the estimator\'s df, or "z" for the normal one.'),
    Wording(values={"t": "$t$ interval", "z": "$z$ interval"}, unstated="t"),
]
#: For a user's own data, these are errors and not notes.
_NO_ANSWER = (Flag.NOT_BINARY, Flag.SHORT_AFTER_CUT, Flag.KEPT_ASKING)

#: What the docstring of every built-in estimator says after its summary.
_CALLING = "Calling it on data returns an `Estimate`."
_NOTATION = (
    "Here n is the number of observations, and σ² is the variance parameter: the limit of n times the variance of "
    "their mean. Its estimate is σ̂², and df stands for degrees of freedom."
)


class Truth(Protocol):
    """What a study knows about the process behind the paths. For vectors, the first three are arrays."""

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
    """The base class of all estimators. Calling an estimator on observations returns an `Estimate`.

    A subclass sets `name` and writes `fit`. If it needs more than two observations, it also writes `least`.

    Examples
    --------
    >>> Estimator.create("bm", batches=4).label
    'bm(batches=4)'
    """

    role = "estimator"
    registry = {}  # noqa: RUF012
    #: Whether it reads `Paths.marks`.
    uses_cycles: ClassVar[bool] = False
    #: Whether it reads `Paths.streams`.
    uses_streams: ClassVar[bool] = False

    warmup: Warmup = field(default=0, kw_only=True)

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__doc__ and "name" in vars(cls) and not is_plugin(cls):
            uses_notation = "σ" in cls.__doc__
            cls.__doc__ = with_second_paragraph(cls.__doc__, f"{_CALLING} {_NOTATION}" if uses_notation else _CALLING)

    # What a subclass writes.

    def fit(self, paths: Paths) -> Fit:
        """Return the answers for single runs whose warm-up is already cut."""
        raise NotImplementedError

    def least(self) -> int:
        """Return the fewest observations that `fit` needs from each run."""
        return 2

    def _obstacle(self, n: int, columns: int) -> str:
        """Return why runs of n, though that is at least `least`, give no answer for so many columns; or ""."""
        if columns > 1:
            return "has no form for vectors: pass one 1-D column at a time, or use a method such as bm"
        return ""

    @property
    def error_basis(self) -> Basis:
        """What its interval rests on, which a user's data are checked against."""
        return Basis.CORRELATION

    # The way through.

    def __call__(self, x: ArrayLike) -> Estimate:
        """Estimate the mean of the data, or whatever else the estimator is for, and the precision of that estimate.

        Parameters
        ----------
        x
            Finite numbers: one run of n observations, or an array of shape (n, p) for vectors of p columns. With the
            option chains=k, the shape is (k, n) or (k, n, p).

        Returns
        -------
        Estimate
            The point estimate, its interval and any warnings about the data. For vectors it is a `VectorEstimate`.

        Raises
        ------
        ValueError
            If the data are not finite numbers of a fitting shape, or are too few for the estimator.
        """
        return self._estimate(x)

    def _estimate(self, x: ArrayLike, streams: Sequence[Stream] = ()) -> Estimate:
        data = UserData.read(x, self._chain_count)
        self.require_shape(data.observations, data.columns)
        paths = data.paths(streams)
        return self._answer(self.apply(paths), paths, data.is_vector)

    def _answer(self, fit: Fit, paths: Paths, is_vector: bool) -> Estimate:
        """Return the fit of a user's data as their estimate, with its notes."""
        flags = int(single(fit.flags))
        for flag in _NO_ANSWER if flags else ():
            if flags & flag:
                raise UndefinedError(f"{self.label}: {NOTES[flag]}.")
        kept = paths.after(int(single(fit.warmup)))
        if is_vector:
            region = as_vector_estimate(fit, kept)
            found = checks.of_vector(kept, self.error_basis, region.standard_error)
            return replace(region, notes=merged(region.notes, found)) if found else region
        answer = as_estimate(fit, kept)
        defer(answer, functools.partial(self._warnings, kept.x, kept.unit), kept.x.nbytes)
        return answer

    def _warnings(self, chains: Array, unit: float, answer: Estimate) -> list[Note]:
        """Return what is wrong with a user's data of one column, for this method."""
        return checks.of_column(list(chains * unit), self.error_basis, answer)

    def apply(self, paths: Paths) -> Fit:
        """Return the answers for a block of replications, under all the estimator's options."""
        paths = paths.split(self._chain_count)
        if not self.warmup:
            return self._fit_with_options(paths)

        def fit_if_enough(kept: Paths) -> Fit:
            if kept.n < self.least() or self._obstacle(kept.n, kept.columns):
                return Fit.blank(kept, Flag.SHORT_AFTER_CUT)
            return self._fit_with_options(kept)

        return fit_after(self.warmup, paths, fit_if_enough)

    def _fit_with_options(self, paths: Paths) -> Fit:
        """Take the steps that follow the warm-up."""
        return self.fit(paths)

    @property
    def _chain_count(self) -> int:
        """How many chains `apply` splits each replication into."""
        return 1

    # What a study asks, besides `apply`.

    def require(self, n: int) -> None:
        """Raise `UndefinedError` unless n observations are enough."""
        needed = self.independent_runs * shortest_run(self.warmup, self.least())
        if n < needed:
            raise UndefinedError(f"{self.label} needs at least {needed:,} observations, and has {n:,}.")
        if obstacle := self._obstacle(self.kept_of(n), 1):
            raise UndefinedError(f"{self.label} {obstacle}.")

    def require_shape(self, n: int, columns: int) -> None:
        """Raise `UndefinedError` unless n observations of so many columns can be taken."""
        self.require(n)
        if columns > 1 and (obstacle := self._obstacle(self.kept_of(n), columns)):
            raise UndefinedError(f"{self.label} {obstacle}.")

    def require_level(self, n: int, level: float) -> None:
        """Raise `UndefinedError` if n observations give no interval at this level."""

    def kept_of(self, n: int) -> int:
        """Return how many of n observations remain in each run, once they are shared out and a fixed warm-up is cut."""
        length = n // self.independent_runs
        return length - fixed_cut(self.warmup, length) if self.warmup else length

    @property
    def independent_runs(self) -> int:
        """How many independent runs share the budget n. They come end to end in each path."""
        return self._chain_count

    @property
    def shifts(self) -> bool:
        """Whether adding a constant to the data adds it to both ends of the interval."""
        return True

    def target(self, truth: Truth) -> float:
        """Return what the interval should cover. For vectors, that is the mean over the columns."""
        return float(np.mean(truth.mean))

    def for_process(self, truth: Truth, n: int) -> Self:
        """Return the estimator to run on n observations of a known process, or raise `UndefinedError`."""
        self.require_shape(n, np.size(truth.mean))
        return self

    def for_levels(self, levels: tuple[float, ...]) -> list[Self]:
        """Return the estimators that stand for this one in a study at these levels."""
        return [self]


@dataclass(frozen=True)
class VarianceEstimator(Estimator):
    """An estimator of σ², whose interval is its point ± a critical value × √(σ̂²/n).

    Its `fit` gives σ̂² and its own df for single chains. The options here do the rest.
    """

    interval: Interval = field(default="t", kw_only=True)
    negative: Negative = field(default="keep", kw_only=True)
    chains: Chains = field(default=1, kw_only=True)
    pooling: Pooling = field(default="replicated", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.chains == 1:  # so that a sweep over both options holds each estimator once
            self._set("pooling", "replicated")

    @property
    def _chain_count(self) -> int:
        return self.chains

    def _fit_with_options(self, paths: Paths) -> Fit:
        fit = self.fit(paths) if paths.chains == 1 else self.fit_chains(paths)
        mend(fit, paths, self.negative, self._fallbacks)
        if self.interval == "z":
            fit.own_df, fit.df = fit.df, math.inf
        return fit

    def fit_chains(self, paths: Paths) -> Fit:
        """Return the answers for replications of several chains. By default each chain is fitted alone, then pooled."""
        fit = averaged(self.fit(paths.apart), paths)
        if self.pooling == "replicated":
            fit.sigma2, fit.df = with_between(fit.sigma2, fit.df, paths)
        return fit

    def _fallbacks(self) -> list[Fallback]:
        """Return what `negative="fallback"` tries, in turn. The last is never negative."""
        return [functools.partial(bartlett, self.pooling)]


@functools.lru_cache(maxsize=128, typed=True)
def _remembered(name: str, /, **options: object) -> Estimator:
    """Checking the options takes longer than a short estimate does, so a loop does it once."""
    return Estimator.create(BUILT_IN + name, **options)


def estimate(x: ArrayLike, method: str | Estimator = "auto", **options: Any) -> Estimate:
    """Estimate the mean of `x`, and the precision of that estimate.

    Parameters
    ----------
    x
        Finite numbers: one run of n observations, or an array of shape (n, p) for vectors of p columns. With the option
        chains=k, the shape is (k, n) or (k, n, p).
    method
        An estimator, its name as `sigmalab list estimators` shows it, or its label, such as "bm(batches=10)".
    **options
        The options of a method that is given by name. A plug-in that draws random numbers also takes `rng`, which is a
        NumPy generator or a seed.

    Returns
    -------
    Estimate
        The point estimate, its interval and any warnings about the data. For vectors it is a `VectorEstimate`.

    Raises
    ------
    ValueError
        If the method or an option is not valid, or the data are not enough finite numbers of a fitting shape.

    Examples
    --------
    >>> e = estimate([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11], "bm", batch_size=3)
    >>> e.point, e.sigma2, e.df
    (6.5, 45.0, 3.0)
    """
    if isinstance(method, type) and issubclass(method, Estimator):
        method = method.name if is_plugin(method) else BUILT_IN + method.name
    elif isinstance(method, str):
        method, options = name_and_options(method, options)
    kind = type(method) if isinstance(method, Estimator) else Estimator.lookup(method)
    seed = {"rng": options.pop("rng")} if kind.uses_streams and "rng" in options else {}
    if isinstance(method, Estimator):
        if options:
            raise ValueError(f"{method.label} already has its options: give a name to set {', '.join(options)}.")
    elif is_plugin(kind) or kind.nesting or not all(isinstance(value, str | int | float) for value in options.values()):
        method = Estimator.create(method, **options)
    else:
        method = _remembered(kind.name, **options)
    return method(x, **seed)
