"""A user's function as an estimator."""

import functools
import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

from sigmalab.conf.plugin import from_function
from sigmalab.estimators.base import Estimator
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Estimate, Fit


@dataclass(frozen=True)
class FunctionEstimator(Estimator):
    function: ClassVar[Callable[..., Any]]
    declared_shifts: ClassVar[bool]

    def fit(self, paths: Paths) -> Fit:
        # The product is a copy, so the function may do as it likes with it; the next estimator sees the original.
        return Fit.stack(
            [self._one(x * paths.unit, mean, paths.unit) for x, mean in zip(paths.x, paths.mean, strict=True)]
        )

    def _one(self, x: Array, mean: float, unit: float) -> Fit:
        n, options = x.size, {key: value for key, value in self.options.items() if key != "warmup"}
        answer = type(self).function(x, **options)
        if isinstance(answer, Estimate):
            fit = Fit(answer.point / unit, answer.sigma2, answer.df, answer.sample_size or n, dropped=answer.dropped)
            fit.batch_size, fit.notes = answer.batch_size or math.nan, tuple(answer.notes)
            if not math.isnan(answer.standard_error):
                fit.error = answer.standard_error / unit
            if answer.bounds:
                fit.bounds = lambda level: (answer.interval(level)[0] / unit, answer.interval(level)[1] / unit)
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


def estimator(function: Callable[..., Any] | None = None, /, *, shifts: bool = False) -> Any:
    """Register `function(x, **options)`, which returns `(sigma2, df)` or an `Estimate`, as an estimator.

    Parameters
    ----------
    function
        Its parameters after x are its options, and need defaults.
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
    register = functools.partial(from_function, FunctionEstimator, leading=1, declared_shifts=shifts)
    return register if function is None else register(function)
