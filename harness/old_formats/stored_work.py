"""What earlier releases' checkpoints and exact values leave out."""

from collections.abc import Mapping

import numpy as np

from sigmalab.harness.compute.records import Theory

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
