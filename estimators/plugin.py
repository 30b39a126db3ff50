"""A user's function as an estimator."""

import functools
import inspect
import math
import numbers
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from sigmalab.conf.common.parameters import keywords
from sigmalab.conf.common.plugin import arguments, from_function
from sigmalab.estimators import plugin_sizes
from sigmalab.estimators.base import Estimator, Truth, VarianceEstimator
from sigmalab.estimators.form_plugin import FormFunction
from sigmalab.estimators.inputs import arrays
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.procedures.sequential.function import as_procedure
from sigmalab.estimators.result import Estimate, Fit, returned
from sigmalab.estimators.result.notes import Remark, without
from sigmalab.estimators.result.vector_estimate import VectorEstimate
from sigmalab.estimators.steps.pooling import Chains
from sigmalab.estimators.steps.sizing import Sizing
from sigmalab.estimators.steps.targets import ask_declared, is_for_the_mean

_VARIANCE_OPTIONS = ("interval", "negative", "chains", "pooling")
#: How far from symmetric rounding may leave a matrix, as a share of its columns' scales.
_ASYMMETRY = 1e-8


@dataclass(frozen=True)
class FunctionEstimator(Estimator):
    function: ClassVar[Callable[..., object]]
    declared_shifts: ClassVar[bool]
    #: Whether the function takes an axis of columns, and one of chains.
    _vector: ClassVar[bool] = False
    _together: ClassVar[bool] = False

    def __call__(self, x: ArrayLike, rng: np.random.Generator | int | None = None) -> Estimate:
        if not self.uses_streams:
            return self._estimate(x)
        # With no generator given, the data are the seed, so that the same data get the same answer.
        seed = zlib.crc32(arrays.numbers(x).tobytes()) if rng is None else rng
        return self._estimate(x, [lambda _: np.random.default_rng(seed)])

    def fit(self, paths: Paths) -> Fit:
        options, read = arguments(self), self._read_matrix if self._vector else self._read_number
        sizes = self._sizing.sizes(paths) if self._sizing else None
        fits = []
        for index, (draws, mean) in enumerate(zip(paths.draws, paths.grand_mean, strict=True)):
            if self.uses_streams:
                options["rng"] = paths.streams[index](f"{self.label} n={paths.n}")
            if sizes:
                options["batch_size"] = sizes[index].m
            x = draws if self._vector else draws[..., 0]
            # The product is a copy, so the function may do as it likes with it. The next estimator sees the original.
            answer = type(self).function((x if self._together else x[0]) * paths.unit, **options)
            fits.append(read(answer, mean, paths))
            size = options.get("batch_size")
            if isinstance(size, int | float) and size >= 1 and math.isnan(fits[-1].batch_size):
                fits[-1].batch_size = size
        return Fit.stack(fits)

    @functools.cached_property
    def _sizing(self) -> Sizing | None:
        return plugin_sizes.sizing_for(type(self).function, self.options.get("batch_size"))

    def for_process(self, truth: Truth, n: int) -> Self:
        super().for_process(truth, n)
        if not self._sizing or "optimal" not in self._sizing.rules:
            return self
        kept = self.kept_of(n)
        m = self._sizing.with_optimal(self._sizing.optimal(truth, kept, self.label), kept)
        return type(self)(**self.options | {"batch_size": m})

    def _read_number(self, answer: object, mean: Array, paths: Paths) -> Fit:
        return returned.read_number(self.name, answer, mean, paths)

    def _read_matrix(self, answer: object, mean: Array, paths: Paths) -> Fit:
        """Check what a function of vectors returned, and make it a fit."""
        n, p = paths.chains * paths.n, paths.columns
        match answer:
            case VectorEstimate():
                fit = returned.from_estimate(answer, n, paths.unit)
            case [sigma2, numbers.Real() as df]:
                fit = Fit(mean, np.array(sigma2, float), float(df), n)
            case _:
                raise returned.wrong_type(self.name, answer)
        matrix = np.atleast_2d(fit.sigma2)
        if matrix.shape != (p, p) or fit.df <= 0:
            given = f"the shape {matrix.shape} and {fit.df:g}"
            raise ValueError(f"{self.name} must return a {p} × {p} matrix and df above 0, not {given}.")
        scale = np.sqrt(np.abs(matrix.diagonal()))
        if np.any(np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(scale, scale)):
            raise ValueError(f"{self.name} must return a symmetric matrix.")
        fit.point = paths.as_in_fit(np.reshape(fit.point, (1, p)))
        fit.sigma2 = paths.as_in_fit(matrix[None] / paths.unit / paths.unit)
        return fit

    def least(self) -> int:
        return self._sizing.least() if self._sizing else 1

    def _obstacle(self, n: int, columns: int) -> str:
        if columns > 1 and not self._vector:
            return "takes 1-D data: a form for vectors is declared by @estimator(vector=True)"
        return self._sizing.obstacle(n) if self._sizing else ""

    @property
    def shifts(self) -> bool:
        return self.declared_shifts


@dataclass(frozen=True)
class _VarianceFunction(FunctionEstimator, VarianceEstimator):
    """A function that leaves its critical value, its negative estimates and its chains to the shared options."""

    def _read_number(self, answer: object, mean: Array, paths: Paths) -> Fit:
        if isinstance(answer, Estimate) and self.interval == "z":  # so that bounds of its own follow
            answer = replace(answer, df=math.inf)
        if isinstance(answer, Estimate) and self.negative != "keep" and answer.sigma2 < 0:
            answer = replace(answer, bounds=None, notes=without(answer.notes, Remark.NEGATIVE))
        return super()._read_number(answer, mean, paths)


@dataclass(frozen=True)
class _ChainsFunction(_VarianceFunction):
    """A function that pools the chains itself."""

    _together = True

    chains: Chains = field(default=4, kw_only=True)

    def _settle(self) -> None:
        self._set("pooling", "replicated")
        if self.negative == "fallback" and not is_for_the_mean(self):
            raise ValueError("negative=fallback estimates the error of a mean, which is not this estimator's target.")

    def fit_chains(self, paths: Paths) -> Fit:
        fit = self.fit(paths)
        fit.sigma2 = fit.implied_sigma2()
        return fit


@keywords()
def estimator(
    function: Callable[..., Any] | None = None,
    /,
    *,
    shifts: bool = False,
    vector: bool = False,
    chains: bool = False,
    form: bool = False,
    sequential: bool = False,
    target: Callable[..., float] | None = None,
) -> Any:
    """Register your own function as an estimator, under the function's name. Use it as a decorator.

    The function is `function(x, **options)`. It takes the observations x, and returns an `Estimate`, or the pair
    `(sigma2, df)`: its estimate of the variance parameter σ², and the degrees of freedom of its t interval.

    Parameters
    ----------
    function
        Your function. Its parameters after x become the estimator's options, and need defaults. Two names are special.
        A parameter `rng` with no default gets a NumPy generator of its own in each replication. A parameter
        `batch_size` may be set to any formula or rule that `bm` takes, and your function gets the resulting number.
    shifts
        Whether adding a constant to x adds it to both ends of the interval. If so, studies of Gaussian processes report
        `coverage_conditional` too.
    vector
        Whether x has a last axis of p columns. The sigma2 that is returned is then a p × p matrix.
    chains
        Whether x has a first axis of chains. The estimator then has the option `chains`, their number, which is 4 by
        default.
    form
        Whether the function is `function(m, **options)` instead, and describes the estimate from one batch z of m
        observations, less the mean of the run. It returns m weights a, for the estimate (a·z)², or an m × m matrix F,
        for the estimate z'Fz. The estimator is the mean of that over the batches. With more weights, or a larger
        matrix, z runs on into the batches that follow. The estimator has exact values, and all the options of a
        built-in quadratic estimator.
    sequential
        Whether the function is `function(draw, level, **options)` instead, and decides how much to read. `draw(k)`
        gives the first k observations, or fewer once the budget has run out.
    target
        What the interval should cover, if that is not the mean. It is a function of the process, and then of any of
        the options by their names, such as `lambda process, p: process.quantile(p)`. In a study, the estimator's
        measures of σ² are then NaN.

    Returns
    -------
    type
        The new subclass of `Estimator`. If `function` is left out, it returns a decorator that makes one.

    Examples
    --------
    >>> @estimator
    ... def padded(x, factor: float = 2.0):
    ...     return factor * x.var(ddof=1), len(x) - 1
    >>> padded(factor=3)([1, 2, 3]).sigma2
    3.0
    """

    if target is not None and (form or vector or not callable(target)):
        raise ValueError("target must be a function of the process, and cannot go with form=True or vector=True.")
    declared = {"declared_target": target} if target else {}

    def make(function: Callable[..., Any]) -> Any:
        if form and not sequential:
            if vector or chains:
                raise ValueError(f"{function.__name__} is a form, which takes vectors and chains without being told.")
            return from_function(FormFunction, function, ("m",), (), {})
        later = list(inspect.signature(function).parameters.values())[1:]
        draws = any(parameter.name == "rng" and parameter.default is parameter.empty for parameter in later)
        if sequential:
            if vector or chains or form:
                raise ValueError("a sequential estimator reads one run of one column: leave out the other kinds.")
            return as_procedure(function, shifts, draws, **declared)
        supplied = ("rng",) if draws else ()
        has_own = any(parameter.name in _VARIANCE_OPTIONS for parameter in later)
        # The shared options pool and mend as if the estimate were a mean.
        base: type[FunctionEstimator] = FunctionEstimator if has_own or target else _VarianceFunction
        if chains:
            base = _ChainsFunction
        return from_function(
            base,
            function,
            ("x",),
            supplied,
            plugin_sizes.widened(function),
            declared_shifts=shifts,
            uses_streams=draws,
            _vector=vector,
            **declared,
        )

    def register(function: Callable[..., Any]) -> Any:
        method = make(function)
        if target:
            method.target = ask_declared
        return method

    return register if function is None else register(function)
