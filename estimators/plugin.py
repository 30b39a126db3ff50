"""A user's function as an estimator."""

import inspect
import math
import numbers
import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.plugin import from_function
from sigmalab.estimators.base import Estimator
from sigmalab.estimators.intervals import Studentized
from sigmalab.estimators.paths import Paths, observations
from sigmalab.estimators.result import NEGATIVE, Estimate, Fit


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
    #: The options that are ours, and not the function's.
    _shared: ClassVar[tuple[str, ...]] = ("warmup",)

    def __call__(self, x: ArrayLike, rng: np.random.Generator | int | None = None) -> Estimate:
        if not self._draws:
            return self._estimate(x)
        # With no generator given, the data are the seed, so that the same data get the same answer.
        seed = zlib.crc32(observations(x).data) if rng is None else rng
        return self._estimate(x, lambda _: np.random.default_rng(seed))

    def fit(self, paths: Paths) -> Fit:
        options: dict[str, Any] = {key: value for key, value in self.options.items() if key not in self._shared}
        fits = []
        for row, (x, mean) in enumerate(zip(paths.x, paths.mean, strict=True)):
            if self._draws:
                options["rng"] = paths.streams[row](f"{self.label} n={paths.n}")
            # The product is a copy, so the function may do as it likes with it; the next estimator sees the original.
            answer = type(self).function(x * paths.unit, **options)
            fits.append(self._as_fit(answer, mean, paths))
        return Fit.stack(fits)

    def _as_fit(self, answer: Any, mean: float, paths: Paths) -> Fit:
        if isinstance(answer, Estimate):
            fit = _from_estimate(answer, paths.n, paths.unit)
        elif isinstance(answer, tuple | list) and len(answer) == 2 and all(isinstance(a, numbers.Real) for a in answer):
            fit = Fit(mean, float(answer[0]), float(answer[1]), paths.n)
        else:
            raise ValueError(f"{self.name} must return (sigma2, df) or an Estimate, and returned {answer!r:.80}.")
        if fit.df <= 0 or math.isinf(fit.sigma2):
            raise ValueError(f"{self.name} must return a finite sigma2 and df above 0, not {fit.sigma2} and {fit.df}.")
        fit.sigma2 = fit.sigma2 / paths.unit / paths.unit
        return fit

    def least(self) -> int:
        return 1

    @property
    def shifts(self) -> bool:
        return self.declared_shifts


@dataclass(frozen=True)
class _StudentizedFunction(FunctionEstimator, Studentized):
    _shared = ("warmup", "interval", "negative")

    def _as_fit(self, answer: Any, mean: float, paths: Paths) -> Fit:
        if isinstance(answer, Estimate) and self.interval == "z":  # so that bounds of its own follow
            answer = replace(answer, df=math.inf)
        if isinstance(answer, Estimate) and self.negative != "keep" and answer.sigma2 < 0:
            answer = replace(answer, bounds=None, notes=tuple(note for note in answer.notes if note != NEGATIVE))
        return super()._as_fit(answer, mean, paths)


def estimator(function: Callable[..., Any] | None = None, /, *, shifts: bool = False) -> Any:
    """Register `function(x, **options)`, which returns `(sigma2, df)` or an `Estimate`, as an estimator.

    Parameters
    ----------
    function
        Its parameters after x are its options, and need defaults. One called `rng` with no default gets a NumPy
        generator of its own in each replication.
    shifts
        Whether adding a constant to x adds it to both ends of the interval. Studies of Gaussian processes then report
        `coverage_conditional` too.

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
        has_own = any(parameter.name in ("interval", "negative") for parameter in later)
        base = FunctionEstimator if has_own else _StudentizedFunction
        return from_function(base, function, 1, supplied, declared_shifts=shifts, _draws=draws)

    return register if function is None else register(function)
