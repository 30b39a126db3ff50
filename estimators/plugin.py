"""A user's function as an estimator."""

import inspect
import math
import numbers
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.parameters import Count
from sigmalab.conf.plugin import arguments, from_function
from sigmalab.estimators.base import Estimator
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.joint import Joint, VectorEstimate
from sigmalab.estimators.paths import Array, Paths, Stream
from sigmalab.estimators.result import NEGATIVE, Estimate, Fit
from sigmalab.estimators.shapes import numbers as numbers_of

_STUDENTIZED = ("interval", "negative", "chains", "pooling")


def _from_estimate(e: Estimate, n: int, unit: float) -> Fit:
    def bounds(level: float) -> tuple[float, float]:
        low, high = e.interval(level)
        return low / unit, high / unit

    return Fit(
        point=e.point / unit,
        sigma2=e.sigma2,
        df=e.df,
        sample_size=e.sample_size or n,
        batch_size=e.batch_size or math.nan,
        batches=e.batches or math.nan,
        order=math.nan if e.order is None else e.order,
        dropped=e.dropped or 0,
        warmup=int(e.warmup),
        flags=e.flags,
        error=None if math.isnan(e.standard_error) else e.standard_error / unit,
        bounds=bounds if e.bounds else None,
        notes=tuple(e.notes),
    )


@dataclass(frozen=True)
class FunctionEstimator(Estimator):
    function: ClassVar[Callable[..., Any]]
    declared_shifts: ClassVar[bool]
    #: Whether the function takes an axis of columns, and one of chains.
    _vector: ClassVar[bool] = False
    _together: ClassVar[bool] = False

    def __call__(self, x: ArrayLike, rng: np.random.Generator | int | None = None) -> Estimate:
        if not self._draws:
            return self._estimate(x)
        # With no generator given, the data are the seed, so that the same data get the same answer.
        seed = zlib.crc32(numbers_of(x).tobytes()) if rng is None else rng
        return self._estimate(x, lambda _: np.random.default_rng(seed))

    def _answer(self, x: Array, unit: float, streams: Sequence[Stream]) -> Any:
        """For draws by chain, draw and column."""
        options = arguments(self)
        if self._draws:
            options["rng"] = streams[0](f"{self.label} n={x.shape[1]}")
        x = x if self._vector else x[..., 0]
        # The product is a copy, so the function may do as it likes with it; the next estimator sees the original.
        return type(self).function((x if self._together else x[0]) * unit, **options)

    def fit(self, paths: Paths) -> Fit:
        if self._vector:
            return Fit.stack(
                [self._of_chain(Chains(path.x[..., None], path.unit, path.streams)).as_fit() for path in paths.each()]
            )
        answers = (
            self._answer(x[None, :, None], paths.unit, paths.streams[row : row + 1]) for row, x in enumerate(paths.x)
        )
        return Fit.stack(
            [self._as_fit(answer, mean, paths.n, paths.unit) for answer, mean in zip(answers, paths.mean, strict=True)]
        )

    def _of_chain(self, chain: Chains) -> Joint:
        answer, p = self._answer(chain.x, chain.unit, chain.streams), chain.p
        if not self._vector:
            return Joint.of_fit(self._as_fit(answer, chain.mean[0], chain.total, chain.unit))
        if isinstance(answer, VectorEstimate):
            joint = answer._joint()
            joint.point = joint.point / chain.unit
        elif isinstance(answer, tuple | list) and len(answer) == 2 and isinstance(answer[1], numbers.Real):
            joint = Joint(chain.mean, np.atleast_2d(np.array(answer[0], float)), float(answer[1]), chain.total)
        else:
            raise ValueError(f"{self.name} must return (sigma2, df) or an Estimate, and returned {answer!r:.80}.")
        matrix = joint.sigma2
        if matrix.shape != (p, p) or joint.df <= 0:
            given = f"the shape {matrix.shape} and {joint.df:g}"
            raise ValueError(f"{self.name} must return a {p} × {p} matrix and df above 0, not {given}.")
        scale = np.sqrt(np.abs(matrix.diagonal()))
        if np.any(np.abs(matrix - matrix.T) > 1e-8 * np.outer(scale, scale)):
            raise ValueError(f"{self.name} must return a symmetric matrix.")
        joint.sigma2 = matrix / chain.unit / chain.unit
        return joint

    def _column_obstacle(self, n: int, p: int) -> str:
        return "" if self._vector else "takes 1-D data: a form for vectors is declared by @estimator(vector=True)"

    def _joint(self, chains: Chains) -> Joint:
        return super()._joint(chains) if isinstance(self, Studentized) else self._of_chain(chains)

    def _as_fit(self, answer: Any, mean: float, n: int, unit: float) -> Fit:
        if isinstance(answer, Estimate):
            fit = _from_estimate(answer, n, unit)
        elif isinstance(answer, tuple | list) and len(answer) == 2 and all(isinstance(a, numbers.Real) for a in answer):
            fit = Fit(mean, float(answer[0]), float(answer[1]), n)
        else:
            raise ValueError(f"{self.name} must return (sigma2, df) or an Estimate, and returned {answer!r:.80}.")
        if fit.df <= 0 or math.isinf(fit.sigma2):
            raise ValueError(f"{self.name} must return a finite sigma2 and df above 0, not {fit.sigma2} and {fit.df}.")
        fit.sigma2 = fit.sigma2 / unit / unit
        return fit

    def least(self) -> int:
        return 1

    @property
    def shifts(self) -> bool:
        return self.declared_shifts


@dataclass(frozen=True)
class _StudentizedFunction(FunctionEstimator, Studentized):
    def _as_fit(self, answer: Any, mean: float, n: int, unit: float) -> Fit:
        if isinstance(answer, Estimate) and self.interval == "z":  # so that bounds of its own follow
            answer = replace(answer, df=math.inf)
        if isinstance(answer, Estimate) and self.negative != "keep" and answer.sigma2 < 0:
            answer = replace(answer, bounds=None, notes=tuple(note for note in answer.notes if note != NEGATIVE))
        return super()._as_fit(answer, mean, n, unit)


@dataclass(frozen=True)
class _ChainsFunction(_StudentizedFunction):
    """The function pools the chains itself."""

    _together = True

    chains: Count = field(default=4, kw_only=True)

    def _settle(self) -> None:
        self._set("pooling", "replicated")

    def _pooled(self, chains: Chains) -> Joint:
        return self._of_chain(chains)


def estimator(
    function: Callable[..., Any] | None = None, /, *, shifts: bool = False, vector: bool = False, chains: bool = False
) -> Any:
    """Register `function(x, **options)`, which returns `(sigma2, df)` or an `Estimate`, as an estimator.

    Parameters
    ----------
    function
        Its parameters after x are its options, and need defaults. One called `rng` with no default gets a NumPy
        generator of its own in each replication.
    shifts
        Whether adding a constant to x adds it to both ends of the interval. Studies of Gaussian processes then report
        `coverage_conditional` too.
    vector
        Whether x has a last axis of p columns, and sigma2 is a p × p matrix.
    chains
        Whether x has a first axis of chains. The option `chains`, 4 by default, says how many.

    Examples
    --------
    >>> @estimator
    ... def padded(x, factor: float = 2.0):
    ...     return factor * x.var(ddof=1), len(x) - 1
    >>> padded(factor=3)([1, 2, 3]).sigma2
    3.0
    """

    def register(function: Callable[..., Any]) -> Any:
        later = list(inspect.signature(function).parameters.values())[1:]
        draws = any(parameter.name == "rng" and parameter.default is parameter.empty for parameter in later)
        supplied = ("rng",) if draws else ()
        has_own = any(parameter.name in _STUDENTIZED for parameter in later)
        base = _ChainsFunction if chains else FunctionEstimator if has_own else _StudentizedFunction
        return from_function(base, function, 1, supplied, declared_shifts=shifts, _draws=draws, _vector=vector)

    return register if function is None else register(function)
