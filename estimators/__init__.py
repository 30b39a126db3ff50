"""Estimators that turn observations into a mean, an estimate of σ² and a confidence interval."""

from typing import TYPE_CHECKING, Any

from sigmalab.conf.component import discover as _discover
from sigmalab.estimators.base import Estimator, estimate
from sigmalab.estimators.initialization import BiasTest, early_late_test, schruben_test
from sigmalab.estimators.planning import RunningMoments, longer_run, runs_needed, runs_scaled
from sigmalab.estimators.plugin import estimator
from sigmalab.estimators.quantile import quantile_sample_size
from sigmalab.estimators.result import Estimate
from sigmalab.estimators.stopping import run_until
from sigmalab.estimators.time_average import time_averages

_methods = _discover(__name__, Estimator)
globals().update(_methods)
__all__ = [
    "BiasTest",
    "Estimate",
    "Estimator",
    "RunningMoments",
    "early_late_test",
    "estimate",
    "estimator",
    "longer_run",
    "quantile_sample_size",
    "run_until",
    "runs_needed",
    "runs_scaled",
    "schruben_test",
    "time_averages",
]
__all__ += list(_methods)

if TYPE_CHECKING:

    def __getattr__(name: str) -> Any: ...
