"""Batch means pooled with the area estimator."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sigmalab.estimators.batching.batch_means import BatchMeansForm
from sigmalab.estimators.forms.form import Form, Size, Sum, Term
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.standardized.area import AreaForm, NamedWeight
from sigmalab.estimators.standardized.bridge import WHOLE
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Batches, BatchSize, Sizing


@dataclass(frozen=True)
class Combined(Quadratic):
    """Batch means and batched area, which are independent in the limit, pooled.

    σ̂² = [(b−1) bm + b area]/(2b−1), with 2b−1 df.

    Parameters
    ----------
    weight
        The weight of the area estimator.

    Examples
    --------
    >>> e = Combined(batches=3)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.df, 3)
    5.0
    """

    name = "combined"
    display_name = "NBM + area"

    batches: Batches = None
    batch_size: BatchSize = None
    weight: NamedWeight = "f0"

    def form(self, size: Size) -> Form:
        return CombinedForm(size, self.weight)

    def form_df(self, size: Size) -> float:
        return 2 * size.b - 1

    @cached_property
    def sizing(self) -> Sizing:
        # The bias is the mean of batch means' 1 and the area's, which is 3 for f0 and 0 for the others.
        asymptotics = Asymptotics(order=1, bias=2 if self.weight == "f0" else 0.5, variance=1)
        return Sizing(self.batches, self.batch_size, asymptotics, smallest=2)


@dataclass(frozen=True)
class CombinedForm(Sum):
    """The two estimates, weighted by their df."""

    weight: str

    @property
    def terms(self) -> Sequence[Term]:
        b = self.size.b
        between, within = BatchMeansForm(self.size), AreaForm(self.size, False, WHOLE, self.weight)
        return Term((b - 1) / (2 * b - 1), between), Term(b / (2 * b - 1), within)
