"""A user's function that gives one batch's weights or matrix, as a quadratic estimator."""

import functools
import hashlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar, Self

import numpy as np

from sigmalab.conf.common.plugin import arguments
from sigmalab.estimators.forms import limits
from sigmalab.estimators.forms.batches import BatchForm, BatchWeights
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.inputs import arrays
from sigmalab.estimators.paths import Array
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.standardized.bridge import Overlap
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Batches, BatchSize, Sizing


@dataclass(frozen=True)
class _Stated(BatchForm):
    """Two are equal if their numbers are, so what is kept for one cannot go stale when the function is edited."""

    digest: bytes
    values: Array = field(compare=False)
    #: Gives the values for another m.
    build: Callable[[int], Array] = field(compare=False)

    def at(self, size: Size) -> Self:
        return stated_form(size, self.overlap, self.build)  # type: ignore[return-value]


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


def stated_form(size: Size, overlap: bool, build: Callable[[int], Array]) -> BatchForm:
    """Return the form of the m weights, or of the m × m matrix, that `build` gives for this size."""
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
        if values.shape not in ((m,), (m, m)):
            raise ValueError(
                f"{self.name} must return m weights or an m × m matrix, and at m = {m:,} gave the shape {values.shape}."
            )
        arrays.require_finite(values, f"at m = {m:,}, what {self.name} returned")
        return values

    def form(self, size: Size) -> Form:
        return stated_form(size, self.overlap, self._of_batch)

    def form_df(self, size: Size) -> float:
        return limits.satterthwaite_df(self.form(size))

    @functools.cached_property
    def sizing(self) -> Sizing:
        return Sizing(self.batches, self.batch_size, self._asymptotics())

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
        return Asymptotics.of(self.form, bias)
