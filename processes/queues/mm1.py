"""Waiting times in the M/M/1 queue."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import Array, Process
from sigmalab.processes.numerics.generator import Rngs, exponential, exponentials, uniform
from sigmalab.processes.numerics.geometric import geometric_mixture
from sigmalab.processes.numerics.poisson import poisson_pmf
from sigmalab.processes.options import FirstWait, InitialCustomers, Load, ServiceRate
from sigmalab.processes.queues.mm1_theory import first_wait, require_one_start, spectral_nodes, tail_length

#: LIFO and random service have no exact steady start. After this many relaxation times the start weighs about 1e-9.
_BURN_IN_RELAXATIONS = 20
#: At this load that burn-in is already 80 million customers.
_HIGHEST_BURNT_IN_LOAD = 0.999
#: The room that the line has at first. It is doubled whenever it runs out.
_FIRST_CAPACITY = 64


@kernel
def _lindley(out: Array, rngs: Rngs, firsts: Array, found: int, service: float, interarrival: float) -> None:
    """Draw waits from each row's first on, given the mean service time and the mean time between arrivals.

    The first customer also waits for the services of those that are `found` there.
    """
    for row in range(len(out)):
        path, rng, wait = out[row], rngs[row], firsts[row]
        for _ in range(found):
            wait += service * exponential(rng)
        for i in range(path.size):
            path[i] = wait
            wait = max(wait + (service * exponential(rng) - interarrival * exponential(rng)), 0.0)


@kernel
def _lifo_or_random(out: Array, rngs: Rngs, rho: float, lifo: bool, burn_in: int, unit: float) -> None:
    """Draw waits in the order of service, from an empty queue. The clock restarts with each busy period."""
    line = np.empty(_FIRST_CAPACITY)
    for row in range(len(out)):
        path, rng = out[row], rngs[row]
        waiting, now, arrival = 0, 0.0, np.inf
        for i in range(-burn_in, path.size):
            while arrival < now:
                if waiting == line.size:
                    line = np.concatenate((line, line))
                line[waiting] = arrival
                waiting += 1
                arrival += exponential(rng) / rho
            if waiting:
                chosen = waiting - 1 if lifo else int(uniform(rng) * waiting)
                wait = now - line[chosen]
                waiting -= 1
                line[chosen] = line[waiting]
            else:
                wait = now = 0.0
                arrival = exponential(rng) / rho
            if i >= 0:
                path[i] = wait * unit
            now += exponential(rng)


@kernel
def _mean_ahead(n: int, rho: float, early: Array, found: int, size: int) -> Array:
    """Return the mean number that each arrival finds in the system, counting only arrivals after service has begun.

    `early[j]` is the chance that exactly j customers follow the first one before the server turns to it. Or else
    the first one has `found` others there.
    """
    ahead = np.zeros(n)
    ahead[:1] = found
    present = np.zeros(size + 1)  # just after an arrival
    served = 1 / (1 + rho)
    for j in range(n - 1):
        if j < early.size:
            present[found + j + 1] += early[j]
        reach = 0.0  # the chance that the queue is at k at some time before the next arrival
        for k in range(min(found + j + 1, size), 0, -1):
            reach = present[k] + served * reach
            ahead[j + 1] += k * (1 - served) * reach
            if k < size:
                present[k + 1] = (1 - served) * reach
        present[1] = served * reach
    return ahead


@dataclass(frozen=True)
class MM1(Process):
    """The waits in queue of successive customers of an M/M/1 queue.

    Customers arrive by a Poisson process, and one server gives them exponential service times.

    Parameters
    ----------
    discipline
        Who is served next: the first to have come ("fifo"), the last ("lifo"), or one at "random". With the last two,
        the waits come in the order of service, and have the same mean and variance parameter σ² as with "fifo". They
        have no exact steady start, so each stationary path is first run in for 20 relaxation times.

    References
    ----------
    - Daley (1968): the autocovariances of the waits.
    - Kelton and Law (1985): the expected waits from a given start.

    Examples
    --------
    >>> queue = MM1(rho=0.5)
    >>> queue.mean, queue.sigma2
    (1.0, 29.0)
    """

    name = "mm1"
    display_name = "M/M/1"
    shown = ("rho",)
    rho: Load = 0.8
    service_rate: ServiceRate = 1.0
    start: FirstWait = "stationary"
    discipline: Annotated[
        Literal["fifo", "lifo", "random"],
        Wording(values={"fifo": "FIFO", "lifo": "LIFO", "random": "random order"}, unstated="fifo"),
    ] = "fifo"
    initial_customers: InitialCustomers = field(default=None, kw_only=True)

    def _settle(self) -> None:
        require_one_start(self.start, self.initial_customers)
        if not self._is_fifo and self.initial_customers is not None:
            raise ValueError("initial_customers needs discipline=fifo.")
        if not self._is_fifo and (self.rho > _HIGHEST_BURNT_IN_LOAD or self.start not in ("stationary", "empty")):
            raise ValueError(
                f"discipline={self.discipline} needs rho up to {_HIGHEST_BURNT_IN_LOAD}, "
                "and start=stationary or start=empty."
            )

    @property
    def stationary(self) -> bool:
        return super().stationary and self.initial_customers is None

    @property
    def _is_fifo(self) -> bool:
        return self.discipline == "fifo"

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        if not self._is_fifo:
            relaxation = ((1 + self.rho) / (1 - self.rho)) ** 2
            burn_in = math.ceil(_BURN_IN_RELAXATIONS * relaxation) if self.stationary else 0
            _lifo_or_random(out, rngs, self.rho, self.discipline == "lifo", burn_in, 1 / self.service_rate)
            return
        # The excess of Exp(1) over −log ρ is 0 with probability 1−ρ, and else Exp(1) again.
        excess = np.maximum(exponentials(np.empty((len(out), 1)), rngs)[:, 0] + math.log(self.rho), 0)
        steady = excess / (self.service_rate * (1 - self.rho))
        service = 1 / self.service_rate
        firsts = steady if self.stationary else np.full(len(out), first_wait(self.start))
        _lindley(out, rngs, firsts, self.initial_customers or 0, service, service / self.rho)

    @property
    def mean(self) -> float:
        return self.rho / (self.service_rate * (1 - self.rho))

    @property
    def sigma2(self) -> float:
        rho = self.rho
        return rho * (2 + 5 * rho - 4 * rho**2 + rho**3) / (1 - rho) ** 4 / self.service_rate**2

    def _spectrum(self) -> tuple[Array, Array, Array]:
        """Return weights, t and 1 − t with R_k = Σ weight t^k, from Daley's integral at t = a cos²(θ/2)."""
        rho = self.rho
        theta, step = spectral_nodes(rho)
        a = 4 * rho / (1 + rho) ** 2
        t, rest = a * np.cos(theta / 2) ** 2, a * np.sin(theta / 2) ** 2
        gap = ((1 - rho) / (1 + rho)) ** 2 + rest
        weights = (1 - rho**2) / (2 * math.pi * (rho * self.service_rate) ** 2) * step * t**2 * rest / gap**3
        return weights, t, gap

    @property
    def gamma(self) -> float:
        weights, t, gap = self._spectrum()
        return float(-2 * np.sum(weights * t / gap**2)) if self._is_fifo else math.nan

    def second_lag_moment(self) -> float:
        if not self._is_fifo:
            return math.nan
        weights, t, gap = self._spectrum()
        return float(2 * np.sum(weights * t * (1 + t) / gap**3))

    def first_autocovariances(self, count: int) -> Array:
        if self._is_fifo:
            weights, t, _ = self._spectrum()
            return geometric_mixture(weights, t, count)
        # The mean square is that of FIFO, divided by 1 − ρ for LIFO and by 1 − ρ/2 for random service.
        square = 2 * self.mean**2 / self.rho / (1 - (self.rho if self.discipline == "lifo" else self.rho / 2))
        return np.append(square - self.mean**2, np.full(count - 1, np.nan))

    def steady_quantile(self, p: float) -> float:
        if not self._is_fifo:
            return math.nan
        # Comparing the sum keeps p = 1 − ρ, as typed, on the atom at 0.
        return 0.0 if p + self.rho <= 1 else math.log(self.rho / (1 - p)) / (self.service_rate * (1 - self.rho))

    def transient_means(self, n: int) -> Array:
        if not self._is_fifo:
            return super().transient_means(n)
        wait, rate = first_wait(self.start), self.rho * self.service_rate
        early = poisson_pmf(rate * wait)
        found = self.initial_customers or 0
        waits = _mean_ahead(n, self.rho, early, found, found + early.size + tail_length(self.rho)) / self.service_rate
        # Customer j, if early, waits for j services and for what is left of the first wait.
        in_time = np.cumsum(early[::-1])[::-1]
        left = np.append(np.cumsum(in_time[:0:-1])[::-1], 0) / rate
        extra = (np.arange(early.size) * in_time / self.service_rate + left)[:n]
        waits[: extra.size] += extra
        return waits

    @property
    def regenerative(self) -> bool:
        return True
