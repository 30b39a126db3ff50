"""Estimators that are a quadratic form in the data. Saying which form gives them all the rest."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, ClassVar, Literal, NamedTuple, Self, TypeVar

import numpy as np

from sigmalab.conf.common.component import is_plugin
from sigmalab.conf.common.descriptions import Doc, Wording
from sigmalab.estimators.base import Truth, VarianceEstimator
from sigmalab.estimators.forms.covariance import Covariance, Edges
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.result import Fit, UndefinedError, Values, critical_value
from sigmalab.estimators.result.student import too_few_df
from sigmalab.estimators.steps import fixed_b
from sigmalab.estimators.steps.lugsail import without_lugsail
from sigmalab.estimators.steps.negative import Fallback
from sigmalab.estimators.steps.pooling import with_between
from sigmalab.estimators.steps.sizing import DEFAULT_BATCHES, NEEDS_TRUTH, Sizing
from sigmalab.estimators.steps.warmup import is_from_data

QuadraticInterval = Annotated[
    Literal["t", "z", "fixed_b"],
    Doc(
        'The critical value of the interval: "t" for Student\'s, on the estimator\'s df; "z" for the normal one; or '
        '"fixed_b" for the one that gives the level exactly on iid normal data, after Kiefer and Vogelsang (2005).'
    ),
    Wording(values={"fixed_b": "fixed-$b$ interval"}),
]
#: Whether a form is never negative does not depend on its size, so it is asked at this one.
_ANY_SIZE = Size(n=1200, m=60, b=20)
#: A size from the data that leaves a region too few df is lowered by this factor at a time.
_LOWERING = 0.9
#: An estimator keeps its plans for so many run lengths.
_MOST_PLANS = 64


class _Plan(NamedTuple):
    """What is the same for every block of paths at one size."""

    size: Size
    form: Form
    df: float
    in_batches: bool


@dataclass(frozen=True)
class Quadratic(VarianceEstimator):
    """σ̂² = z'Az for the centred path z. It has exact values, fixed-b intervals, and forms for chains and vectors.

    A subclass writes `form` and `form_df`. If it has a size, it declares the options `batches` and `batch_size`, and
    writes `sizing`.
    """

    shown: ClassVar[tuple[str, ...]] = ("batches", "batch_size")
    either = ("batches", "batch_size")
    #: Whether m may be fractional.
    continuous: ClassVar[bool] = False
    #: Whether the form sees only the sums of the batches.
    of_batch_sums: ClassVar[bool] = False
    #: Whether its `replicated` centres every chain on the mean of them all.
    about_grand_mean: ClassVar[bool] = False
    #: Whether its t interval is exact on iid normal data.
    is_student: ClassVar[bool] = False

    interval: QuadraticInterval = field(default="t", kw_only=True)  # type: ignore[assignment]

    def _settle(self) -> None:
        if hasattr(self, "batches") and all(getattr(self, option) is None for option in self.either):
            self._set("batches", DEFAULT_BATCHES)
        if self.sizing.from_data and self.chains > 1 and _needs_fixed_b(self):
            raise ValueError("with several chains, interval=fixed_b needs a size that does not depend on the data.")

    # What a subclass writes.

    def form(self, size: Size) -> Form:
        """Return the quadratic form at this size."""
        raise NotImplementedError

    def form_df(self, size: Size) -> float:
        """Return the form's degrees of freedom, for one chain."""
        raise NotImplementedError

    @cached_property
    def sizing(self) -> Sizing:
        """How the size is chosen, and which sizes are allowed."""
        return Sizing()

    def replicated(self, paths: Paths, size: Size) -> Values:
        """Return σ̂² from several chains, with their disagreement in it."""
        return with_between(self.form(size).on(paths), paths.chains * self.form_df(size), paths)[0]

    def pooled_df(self, size: Size) -> float:
        """Return the degrees of freedom from all the chains."""
        between = self.chains - 1 if self.pooling == "replicated" else 0
        return self.chains * self.form_df(size) + between

    # The way through.

    def fit(self, paths: Paths) -> Fit:
        if not self.sizing.from_data:
            return self._fit_by(self._plan_for(paths.n), paths)
        sizes = self.sizing.sizes(paths)
        if paths.chains * paths.columns > 1:
            sizes = [_with_enough_df(self, size, paths.columns) for size in sizes]
        return Fit.by_group(paths, sizes, self._fit_at)

    def fit_chains(self, paths: Paths) -> Fit:
        return self.fit(paths)

    @cached_property
    def _plans(self) -> dict[int, _Plan]:
        return {}

    def _plan_for(self, n: int) -> _Plan:
        if plan := self._plans.get(n):
            return plan
        plan = self._plan_at(self.size(n))
        if len(self._plans) < _MOST_PLANS and not is_plugin(self):  # a user's function may give another form next time
            self._plans[n] = plan
        return plan

    def _plan_at(self, size: Size) -> _Plan:
        form = self.form(size)
        return _Plan(size, form, self.pooled_df(size), form.in_batches)

    def _fit_at(self, paths: Paths, size: Size) -> Fit:
        return self._fit_by(self._plan_at(size), paths)

    def _fit_by(self, plan: _Plan, paths: Paths) -> Fit:
        (size, form, df, in_batches), chains = plan, paths.chains
        sigma2 = self.replicated(paths, size) if chains > 1 and self.pooling == "replicated" else form.on(paths)
        fit = Fit(paths.grand_mean, sigma2, df, chains * size.n, size.m or math.nan)
        if in_batches:
            fit.batches, fit.dropped = chains * size.b, chains * (size.n - size.b * size.m)
        return fit

    def _fit_with_options(self, paths: Paths) -> Fit:
        fit = super()._fit_with_options(paths)
        if _needs_fixed_b(self):
            fixed_b.attach(self, fit, paths)
        return fit

    def _fallbacks(self) -> list[Fallback]:
        plain = without_lugsail(self)

        def uncorrected(paths: Paths, m: float) -> Fit:
            return (_at_size(plain, m) if self.sizing.from_data else plain).fit(paths)

        return super()._fallbacks() if plain is self else [uncorrected, *super()._fallbacks()]

    # What it needs of the data.

    def least(self) -> int:
        return self.sizing.least()

    def _obstacle(self, n: int, columns: int) -> str:
        obstacle = self.sizing.obstacle(n)
        if obstacle or columns == 1:
            return obstacle
        if not self.sizing.from_data:
            return _df_obstacle(self, self.size(n), columns)
        if _needs_fixed_b(self):
            return "has no fixed-b value for vectors at a size from the data: give the size"
        return _df_obstacle(self, self.sizing.within_bounds(1, n), columns)

    # What a study asks, for a budget of n.

    def for_process(self, truth: Truth, n: int) -> Self:
        self.require(n)
        if "optimal" in self.sizing.rules:
            m = self.sizing.with_optimal(self.optimal_size(truth, n), self.kept_of(n))
            return _at_size(self, m).for_process(truth, n)
        columns = np.size(truth.mean)
        self.require_shape(n, columns)
        if _needs_fixed_b(self) and not self.sizing.from_data:
            fixed_b.require(self, self.size(self.kept_of(n)), columns)
        return self

    def require_level(self, n: int, level: float) -> None:
        if self.interval == "fixed_b" and self.negative == "keep" and self.is_quadratic:
            kept = self.kept_of(n)
            if not self.form(self.size(kept)).definite:
                self.critical(kept, level)

    def optimal_size(self, truth: Truth, n: int) -> int:
        """Return the m of least asymptotic MSE for a known process."""
        return self.sizing.optimal(truth, self.kept_of(n), self.label)

    # The form, for one run of n after its warm-up.

    @property
    def is_quadratic(self) -> bool:
        """False if an option makes the form depend on the data, or the interval another one."""
        return not (is_from_data(self.warmup) or self.chains > 1 or self.sizing.from_data)

    @property
    def definite(self) -> bool:
        """Whether the form is never negative."""
        return self.form(_ANY_SIZE).definite

    def size(self, n: int) -> Size:
        """Return the size for a run of n."""
        size = self.sizing.fixed(n)
        if size is None:
            raise UndefinedError(f"{self.label} {NEEDS_TRUTH}")
        return size

    def df(self, n: int) -> float:
        return self.form_df(self.size(n))

    def critical(self, n: int, level: float) -> float:
        """Return the critical value of the interval at this level, for a run of n observations."""
        if _needs_fixed_b(self):
            return fixed_b.critical(self, self.size(n), level)
        return float(critical_value(math.inf if self.interval == "z" else self.df(n), level))

    def expectation(self, cov: Covariance) -> float:
        """Return E[σ̂²] on a stationary process."""
        return self.form(self.size(cov.n)).expectation(cov)

    def edges(self, n: int) -> Edges:
        """Return the places between which the form sees only the sum of the observations."""
        return self.form(self.size(n)).edges()

    def matrix(self, n: int) -> Array:
        """Return the matrix A of the form in those sums."""
        return self.form(self.size(n)).matrix(self.edges(n))


AnyQuadratic = TypeVar("AnyQuadratic", bound=Quadratic)


def _at_size(estimator: AnyQuadratic, m: float | str) -> AnyQuadratic:
    return replace(estimator, batch_size=m)  # type: ignore[call-arg]


def _needs_fixed_b(estimator: Quadratic) -> bool:
    return estimator.interval == "fixed_b" and not estimator.is_student


def _df_obstacle(estimator: Quadratic, size: Size, columns: int) -> str:
    """Return why this size leaves too few df for a region, or "" if it leaves enough."""
    if not estimator.sizing.has_size:
        return too_few_df(estimator.pooled_df(size), columns, "take more rows")
    if estimator.interval != "z":
        df = estimator.pooled_df(size)
    else:  # with χ² only the rank matters, which overlapping windows do not limit
        df = without_lugsail(estimator).pooled_df(size) if estimator.form(size).in_batches else math.inf
    return too_few_df(df, columns, f"take more batches, or a batch_size below {size.m:,.0f}")


def _with_enough_df(estimator: Quadratic, size: Size, columns: int) -> Size:
    while size.m > estimator.sizing.smallest and _df_obstacle(estimator, size, columns):
        size = estimator.sizing.within_bounds(int(_LOWERING * size.m), size.n)
    return size
