"""Overlapping batch means."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.estimators.forms.batches import BatchWeights
from sigmalab.estimators.forms.form import Form, Size
from sigmalab.estimators.numerics import cross_products
from sigmalab.estimators.paths import Array, Paths
from sigmalab.estimators.quadratic import Quadratic
from sigmalab.estimators.result import Values
from sigmalab.estimators.steps.lugsail import SHRINK, Correction, Lugsail
from sigmalab.estimators.steps.size_rules import Asymptotics
from sigmalab.estimators.steps.sizing import Batches, BatchSize, Sizing

Scaling = Annotated[
    Literal["unbiased", "plain"],
    Wording(values={"unbiased": "unbiased scaling", "plain": "plain scaling"}, unstated="unbiased"),
]


@dataclass(frozen=True)
class OverlappingBatchMeans(Quadratic):
    """Overlapping batch means.

    Each of the n − m + 1 windows of m successive observations is a batch. Then

        σ̂² = nm/((n−m+1)(n−m)) Σ (window mean − mean of the run)²,

    with 1.5 (n/m − 1) df.

    Parameters
    ----------
    scaling
        "unbiased" has the factor above, which leaves no bias on independent data. "plain" has the factor m/(n−m+1).

    References
    ----------
    - Alexopoulos et al. (2011): a review of this method of Meketon and Schmeiser's.
    - Flegal and Jones (2010): its consistency for Markov chains.

    Examples
    --------
    >>> e = OverlappingBatchMeans(batch_size=3)([1, 3, 2, 5, 4, 6, 8, 7, 9, 12, 10, 11])
    >>> round(e.sigma2, 3)
    34.511
    """

    name = "obm"
    display_name = "OBM"
    about_grand_mean = True

    batches: Batches = None
    batch_size: BatchSize = None
    scaling: Scaling = "unbiased"
    lugsail: Lugsail = field(default="none", kw_only=True)

    def form(self, size: Size, chains: int = 1) -> Form:
        return self._correction(size).applied(WindowSums(size, True, self.scaling == "unbiased", chains))

    def form_df(self, size: Size) -> float:
        # The lugsail raises the variance as it does that of Bartlett's window, which OBM is but for the ends.
        r, c = self._correction(size)
        inflation = (1 - c * (3 - 1 / r) / r + c * c / r) / (1 - c) ** 2
        return 1.5 * (size.n / size.m - 1) / inflation

    @cached_property
    def sizing(self) -> Sizing:
        asymptotics = Asymptotics(order=1, bias=1, variance=4 / 3)
        return Sizing(self.batches, self.batch_size, asymptotics, SHRINK[self.lugsail], shortest=_two_windows)

    def _correction(self, size: Size) -> Correction:
        return Correction.of(self.lugsail, order=1, batches=size.n / size.m)

    def replicated(self, paths: Paths, size: Size) -> Values:
        return self.form(size, paths.chains).on(paths.about_grand_mean())


def _two_windows(m: float) -> int:
    return int(m) + 1


@dataclass(frozen=True)
class WindowSums(BatchWeights):
    """The mean squared sum of a window, over m."""

    #: Whether to make up for what centring takes from the windows of independent data.
    unbiased: bool
    #: How many chains the mean that is taken out rests on.
    chains: int

    @property
    def _factor(self) -> float:
        m, total = self.size.m, self.chains * self.size.n
        return total / (total - m) / m if self.unbiased else 1 / m

    def weights(self) -> Array:
        return np.full(self.size.m, math.sqrt(self._factor))

    def value(self, paths: Paths) -> Array:
        n, m, _ = self.size
        return paths.window_squares(m) * (self._factor / (n - m + 1))

    def matrix_value(self, paths: Paths) -> Array:
        n, m, _ = self.size
        return cross_products.window_products(paths.draw_sums, m) * (self._factor / (n - m + 1) / paths.chains)
