"""Estimators that turn observations into a mean, an estimate of σ² and a confidence interval.

The modules at the top are the machinery that methods share. Each folder holds a family of methods, a file for each.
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
from sigmalab.estimators.independent.iid import IID
from sigmalab.estimators.independent.quantile import Quantile, quantile_sample_size
from sigmalab.estimators.independent.regenerative import Regenerative
from sigmalab.estimators.independent.replications import Replications
from sigmalab.estimators.plugin import estimator
from sigmalab.estimators.procedures.auto import Auto
from sigmalab.estimators.procedures.convergence import ess, minimum_ess, rhat
from sigmalab.estimators.procedures.initialization import BiasTest, early_late_test, schruben_test
from sigmalab.estimators.procedures.nskart import NSkart
from sigmalab.estimators.procedures.planning import RunningMoments, longer_run, runs_needed, runs_scaled
from sigmalab.estimators.procedures.stopping import Stopping, run_until
from sigmalab.estimators.region import Region
from sigmalab.estimators.result import Estimate
from sigmalab.estimators.spectral.ewc import EqualWeightedCosine
from sigmalab.estimators.spectral.heidelberger_welch import HeidelbergerWelch
from sigmalab.estimators.spectral.spectral import Spectral
from sigmalab.estimators.standardized.area import Area
from sigmalab.estimators.standardized.combined import Combined
from sigmalab.estimators.standardized.cvm import CramerVonMises
from sigmalab.estimators.standardized.durbin_watson import DurbinWatson
from sigmalab.estimators.time_average import time_averages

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
    "Combined",
    "CramerVonMises",
    "DurbinWatson",
    "EqualWeightedCosine",
    "Estimate",
    "Estimator",
    "HeidelbergerWelch",
    "InitialSequence",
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
