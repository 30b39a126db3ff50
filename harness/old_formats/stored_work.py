"""What the checkpoints, replications and exact values of earlier releases leave out, or have otherwise."""

from collections.abc import Mapping

import h5py
import numpy as np

from sigmalab.estimators.paths import Array
from sigmalab.harness.compute.draws import LONG_BUDGET
from sigmalab.harness.compute.records import Theory
from sigmalab.harness.study.study import Key

#: The exact measures of a checkpoint whose header does not name them, in their order.
UNNAMED_MEASURES = (
    *("sigma2_mean", "bias", "variance", "mse", "point_bias", "point_mse", "sample_size", "batch_size_used"),
    *("warmup_cut", "budget_exhausted", "too_short", "coverage", "coverage_conditional", "half_length"),
    "half_length_sd",
)


def may_be_of_an_overwrite(plan: Mapping[str, object]) -> bool:
    """Return whether an unfinished run had overwrite=true. The first release did not say, so its runs may have."""
    return bool(plan.get("overwrite", True))


def is_partial(theory: Theory) -> bool:
    """Return whether a Gaussian cell's exact values are those of an earlier release, which had fewer."""
    return "sigma2_coverage" not in theory and not np.isnan(theory.get("coverage", np.nan)).all()


class NoExtraDraws:
    """Stands for that field in a file that lacks it. It is 0, or NaN for a cell that cannot exist, as its flags are."""

    def __init__(self, flags: h5py.Dataset) -> None:
        self._flags, self.ndim = flags, flags.ndim

    def __getitem__(self, key: tuple[int | slice, ...]) -> Array:
        return 0 * self._flags[key]


def may_condition_on_the_budget(key: Key) -> bool:
    """Return whether a cell's stored conditional coverage may rest on more of the path than is now drawn.

    It then estimates the same chance, without bias, so old and new replications can stand together.
    """
    return key.estimator.startswith("stopping(") and key.n >= LONG_BUDGET
