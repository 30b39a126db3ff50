"""Estimators that turn observations into a mean, an estimate of σ² and a confidence interval.

`base` shows the way through an estimator, and `steps/` holds each step. Each family of methods has a folder, with a
file for each method.
"""

from sigmalab.estimators.autocorrelation.arma import ARMA
from sigmalab.estimators.autocorrelation.autocorrelation import Autocorrelation
from sigmalab.estimators.autocorrelation.initial_sequence import InitialSequence
from sigmalab.estimators.autocorrelation.moment_ls import MomentLeastSquares
from sigmalab.estimators.autocorrelation.split_ess import SplitESS
from sigmalab.estimators.base import Estimator, estimate
from sigmalab.estimators.batching.batch_means import BatchMeans
from sigmalab.estimators.batching.blocking import Blocking
from sigmalab.estimators.batching.bootstrap import Bootstrap
from sigmalab.estimators.batching.overlapping_batch_means import OverlappingBatchMeans
from sigmalab.estimators.combination import Combination
from sigmalab.estimators.diagnostics.convergence import ess, minimum_ess, rhat
from sigmalab.estimators.diagnostics.initialization import BiasTest, early_late_test, schruben_test
from sigmalab.estimators.independent.iid import IID
from sigmalab.estimators.independent.known_variance import KnownVariance
from sigmalab.estimators.independent.quantile import Quantile, quantile_sample_size
from sigmalab.estimators.independent.regenerative import Regenerative
from sigmalab.estimators.independent.replications import Replications
from sigmalab.estimators.inputs.time_average import time_averages
from sigmalab.estimators.plugin import estimator
from sigmalab.estimators.procedures.automatic.auto import Auto
from sigmalab.estimators.procedures.automatic.nskart import NSkart
from sigmalab.estimators.procedures.sequential.planning import RunningMoments, longer_run, runs_needed, runs_scaled
from sigmalab.estimators.procedures.sequential.run_until import run_until
from sigmalab.estimators.procedures.sequential.stopping import Stopping
from sigmalab.estimators.result import Estimate
from sigmalab.estimators.result.region import Region
from sigmalab.estimators.spectral.ewc import EqualWeightedCosine
from sigmalab.estimators.spectral.heidelberger_welch import HeidelbergerWelch
from sigmalab.estimators.spectral.spectral import Spectral
from sigmalab.estimators.standardized.area import Area
from sigmalab.estimators.standardized.combined import Combined
from sigmalab.estimators.standardized.cvm import CramerVonMises
from sigmalab.estimators.standardized.durbin_watson import DurbinWatson

__all__ = [
    "ARMA",
    "IID",
    "Area",
    "Auto",
    "Autocorrelation",
    "BatchMeans",
    "BiasTest",
    "Blocking",
    "Bootstrap",
    "Combination",
    "Combined",
    "CramerVonMises",
    "DurbinWatson",
    "EqualWeightedCosine",
    "Estimate",
    "Estimator",
    "HeidelbergerWelch",
    "InitialSequence",
    "KnownVariance",
    "MomentLeastSquares",
    "NSkart",
    "OverlappingBatchMeans",
    "Quantile",
    "Regenerative",
    "Region",
    "Replications",
    "RunningMoments",
    "Spectral",
    "SplitESS",
    "Stopping",
    "early_late_test",
    "ess",
    "estimate",
    "estimator",
    "longer_run",
    "minimum_ess",
    "quantile_sample_size",
    "rhat",
    "run_until",
    "runs_needed",
    "runs_scaled",
    "schruben_test",
    "time_averages",
]
