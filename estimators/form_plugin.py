"""A user's function that gives the weights or the matrix of one or more batches, as a quadratic estimator."""

import contextlib
import functools
import hashlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from sigmalab.conf.common.plugin import arguments
from sigmalab.estimators.forms import limits
from sigmalab.estimators.forms.batches import BatchForm, BatchWeights
from sigmalab.estimators.forms.form import Form, Size, centre
from sigmalab.estimators.inputs import arrays
from sigmalab.estimators.paths import Array
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.result import UndefinedError
from sigmalab.estimators.standardized.bridge import Overlap
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Batches, BatchSize, Sizing

#: Centring has left nothing of a form if it has left this share of its largest entry.
_VANISHED = 1e-12


@dataclass(frozen=True)
class _Stated(BatchForm):
    """Two are equal if their numbers are, so what is kept for one cannot go stale when the function is edited."""

    digest: bytes
    values: Array = field(compare=False)
    #: Gives the values for another m.
    build: Callable[[int], Array] = field(compare=False)

    @property
    def span(self) -> int:
        return len(self.values)

    def misfit(self) -> str:
        """Return why the form gives no estimate at its size, or "" if it gives one."""
        n, m, b = self.size
        if not self.starts:
            room = f"the run has {n:,}" if self.overlap else f"whole batches hold only {b * m:,}"
            return f"spans {self.span:,} observations at m = {m:,}, and {room}: take a smaller m"
        if self.span == n:
            centred = centre(self.batch_matrix()) if self.values.ndim > 1 else self.values - self.values.mean()
            if np.abs(centred).max() <= _VANISHED * np.abs(self.values).max():
                return f"is 0 on any data at m = {m:,}, where it sees only the mean of the run: take a smaller m"
        return ""

    def at(self, size: Size) -> Self:
        return stated_form(size, self.overlap, self.build)  # type: ignore[return-value]

    def in_proportion(self, old: Size, new: Size) -> Self:
        if self.span == self.size.m:
            return super().in_proportion(old, new)
        m = max(self.size.m * new.m // old.m, 1)  # rounded up, it could cost the run a batch
        return self.at(Size(new.n, m, min(new.n // m, self.size.b)))


@dataclass(frozen=True)
class StatedWeights(_Stated, BatchWeights):
    def weights(self) -> Array:
        return self.values


@dataclass(frozen=True)
class StatedMatrix(_Stated):
    @property
    def definite(self) -> bool:
        """That would take the eigenvalues at every size, so it is not claimed."""
        return False

    def batch_matrix(self) -> Array:
        return (self.values + self.values.T) / 2


def stated_form(size: Size, overlap: bool, build: Callable[[int], Array]) -> _Stated:
    """Return the form of the weights, or of the matrix, that `build` gives for this size."""
    values = np.ascontiguousarray(build(size.m))
    kind = StatedWeights if values.ndim == 1 else StatedMatrix
    return kind(size, overlap, hashlib.blake2b(values.data).digest(), values, build)


@dataclass(frozen=True)
class FormFunction(Quadratic):
    function: ClassVar[Callable[..., object]]

    batches: Batches = field(default=None, kw_only=True)
    batch_size: BatchSize = field(default=None, kw_only=True)
    overlap: Overlap = field(default=False, kw_only=True)

    def _of_batch(self, m: int) -> Array:
        """Call the function, and check what it returns."""
        answer = type(self).function(m, **arguments(self))
        try:
            values = arrays.numbers(answer).copy()  # type: ignore[arg-type]
        except ValueError:
            raise ValueError(
                f"{self.name} must return an array of real numbers, and returned {answer!r:.80}."
            ) from None
        if values.ndim not in (1, 2) or not m <= values.shape[0] == values.shape[-1]:
            raise ValueError(
                f"{self.name} must return m weights or an m × m matrix, or more to span several batches, and at "
                f"m = {m:,} gave the shape {values.shape}."
            )
        arrays.require_finite(values, f"at m = {m:,}, what {self.name} returned")
        return values

    def form(self, size: Size) -> Form:
        form = stated_form(size, self.overlap, self._of_batch)
        if misfit := form.misfit():
            raise UndefinedError(f"{self.label} {misfit}.")
        return form

    def form_df(self, size: Size) -> float:
        return limits.satterthwaite_df(self.form(size))

    @functools.cached_property
    def sizing(self) -> Sizing:
        return Sizing(self.batches, self.batch_size, self._asymptotics(), shortest=self._shortest)

    @functools.cached_property
    def _growth(self) -> tuple[float, float]:
        """The slope and the intercept of the span in m. A size that is only considered must not cost a matrix."""
        m, double = limits.SIZES[:2]
        try:
            span, longer = len(self._of_batch(m)), len(self._of_batch(double))
        except Exception:  # it may serve only some sizes
            return 1, 0
        return (longer - span) / m, 2 * span - longer

    def _shortest(self, m: float) -> int:
        slope, intercept = self._growth
        span = max(slope * m + intercept, m)
        return math.ceil(span if self.overlap else m * math.ceil(span / m))

    def least(self) -> int:
        if self.sizing.rules:
            return self.sizing.least()
        return max(replace(self.sizing, shortest=math.ceil).least(), 2)  # `_obstacle` can say why it needs more

    def _obstacle(self, n: int, columns: int) -> str:
        # If there is no such size, or the function fails at it, that is said elsewhere.
        with contextlib.suppress(Exception):
            size = self.sizing.fixed(n)
            if size and size.b and (misfit := stated_form(size, self.overlap, self._of_batch).misfit()):
                return misfit
        return super()._obstacle(n, columns)

    def _asymptotics(self) -> Asymptotics | None:
        try:
            bias = limits.bias_of(self.form)
        except Exception:  # it may serve only some sizes, and is then heard from at the size that is asked for
            return None
        if not bias.is_consistent:
            warnings.warn(
                f"{self.name} estimates {bias.level:.3g} times σ² as m grows. Scale it so that its squared weights, or "
                "its diagonal, sum to 1, unless you mean that.",
                stacklevel=2,
            )
        try:
            return Asymptotics.of(self.form, bias)
        except UndefinedError:  # it spans more batches than the runs that its variance is read from
            return None
