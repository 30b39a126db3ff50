"""Processes that draw sample paths and know their own truth."""

from sigmalab.processes.base import Process
from sigmalab.processes.multivariate.regression import Regression
from sigmalab.processes.multivariate.var1 import VAR1, Gibbs
from sigmalab.processes.plugin import process
from sigmalab.processes.queues.geo_g1 import GeoG1
from sigmalab.processes.queues.inventory import Inventory
from sigmalab.processes.queues.mg1 import MG1
from sigmalab.processes.queues.mm1 import MM1
from sigmalab.processes.queues.mm1_queue_length import MM1QueueLength
from sigmalab.processes.samplers.double_well import DoubleWell
from sigmalab.processes.samplers.metropolis import Metropolis
from sigmalab.processes.terminating.bank import Bank
from sigmalab.processes.terminating.mm1_transient import MM1Transient
from sigmalab.processes.terminating.ruin import Ruin
from sigmalab.processes.time_series.any_covariance import Gaussian
from sigmalab.processes.time_series.ar1 import AR1, EAR1
from sigmalab.processes.time_series.ar_sum import ARSum
from sigmalab.processes.time_series.arma import ARMA
from sigmalab.processes.time_series.garch import GARCH
from sigmalab.processes.time_series.iid import IID
from sigmalab.processes.time_series.ma1 import MA1
from sigmalab.processes.time_series.markov import Markov

__all__ = [
    "AR1",
    "ARMA",
    "EAR1",
    "GARCH",
    "IID",
    "MA1",
    "MG1",
    "MM1",
    "VAR1",
    "ARSum",
    "Bank",
    "DoubleWell",
    "Gaussian",
    "GeoG1",
    "Gibbs",
    "Inventory",
    "MM1QueueLength",
    "MM1Transient",
    "Markov",
    "Metropolis",
    "Process",
    "Regression",
    "Ruin",
    "process",
]
