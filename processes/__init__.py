"""Processes that draw sample paths and know their own truth."""

from sigmalab.processes.ar1 import AR1, EAR1
from sigmalab.processes.ar_sum import ARSum
from sigmalab.processes.arma import ARMA
from sigmalab.processes.bank import Bank
from sigmalab.processes.base import Process
from sigmalab.processes.double_well import DoubleWell
from sigmalab.processes.garch import GARCH
from sigmalab.processes.geo_g1 import GeoG1
from sigmalab.processes.iid import IID
from sigmalab.processes.inventory import Inventory
from sigmalab.processes.ma1 import MA1
from sigmalab.processes.markov import Markov
from sigmalab.processes.metropolis import Metropolis
from sigmalab.processes.mg1 import MG1
from sigmalab.processes.mm1 import MM1
from sigmalab.processes.mm1_queue_length import MM1QueueLength
from sigmalab.processes.mm1_transient import MM1Transient
from sigmalab.processes.plugin import process
from sigmalab.processes.regression import Regression
from sigmalab.processes.ruin import Ruin
from sigmalab.processes.var1 import VAR1, Gibbs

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
