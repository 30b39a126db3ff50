"""Waiting times in the M/M/1 queue."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import NonNegative, Positive
from sigmalab.processes.base import Array, Process
from sigmalab.processes.queueing import Load, angles, geometric_mixture, poisson_pmf, tail_length
from sigmalab.processes.sampler import Rngs, exponential, exponentials

Start = Literal["stationary", "empty"] | NonNegative


@kernel
def _lindley(out: Array, rngs: Rngs, firsts: Array, service: float, interarrival: float) -> None:
    for row in range(len(out)):
        path, rng, wait = out[row], rngs[row], firsts[row]
        for i in range(path.size):
            path[i] = wait
            wait = max(wait + (service * exponential(rng) - interarrival * exponential(rng)), 0.0)


@kernel
def _mean_ahead(n: int, rho: float, early: Array, size: int) -> Array:
    """The expected number that each arrival finds in the system, counting only arrivals after service has begun.

    `early[j]` is the chance that exactly j customers follow the first one before the server turns to it.
    """
    ahead = np.zeros(n)
    present = np.zeros(size + 1)  # just after an arrival
    served = 1 / (1 + rho)
    for j in range(n - 1):
        if j < early.size:
            present[j + 1] += early[j]
        reach = 0.0  # the chance that the queue is at k at some time before the next arrival
        for k in range(min(j + 1, size), 0, -1):
            reach = present[k] + served * reach
            ahead[j + 1] += k * (1 - served) * reach
            if k < size:
                present[k + 1] = (1 - served) * reach
        present[1] = served * reach
    return ahead


@dataclass(frozen=True)
class MM1(Process):
    """Waits in queue of successive customers of an M/M/1 queue.

    Parameters
    ----------
    rho
        The load ρ: the arrival rate over the service rate.
    service_rate
        Services per unit of time.
    start
        "stationary", or the first customer's wait; "empty" is 0.

    Examples
    --------
    >>> queue = MM1(rho=0.5)
    >>> queue.mean, queue.sigma2
    (1.0, 29.0)
    """

    name = "mm1"
    shown = ("rho",)
    rho: Load = 0.8
    service_rate: Positive = 1.0
    start: Start = "stationary"

    def _fill_rows(self, out: Array, rngs: Rngs) -> None:
        # The excess of Exp(1) over −log ρ is 0 with probability 1−ρ, and else Exp(1) again.
        excess = np.maximum(exponentials(np.empty((len(out), 1)), rngs)[:, 0] + math.log(self.rho), 0)
        steady, service = excess / (self.service_rate * (1 - self.rho)), 1 / self.service_rate
        firsts = steady if self.stationary else np.full(len(out), first_wait(self.start))
        _lindley(out, rngs, firsts, service, service / self.rho)

    @property
    def mean(self) -> float:
        return self.rho / (self.service_rate * (1 - self.rho))

    @property
    def sigma2(self) -> float:
        rho = self.rho
        return rho * (2 + 5 * rho - 4 * rho**2 + rho**3) / (1 - rho) ** 4 / self.service_rate**2

    def _spectrum(self) -> tuple[Array, Array, Array]:
        """Weights, t and 1−t with R_k = Σ weight t^k: Daley's integral, at t = a cos²(θ/2)."""
        rho = self.rho
        theta, step = angles(rho)
        a = 4 * rho / (1 + rho) ** 2
        t, rest = a * np.cos(theta / 2) ** 2, a * np.sin(theta / 2) ** 2
        gap = ((1 - rho) / (1 + rho)) ** 2 + rest
        return (1 - rho**2) / (2 * math.pi * (rho * self.service_rate) ** 2) * step * t**2 * rest / gap**3, t, gap

    @property
    def gamma(self) -> float:
        weights, t, gap = self._spectrum()
        return float(-2 * np.sum(weights * t / gap**2))

    def _autocovariances(self, count: int) -> Array:
        return geometric_mixture(*self._spectrum()[:2], count)

    def _quantile(self, p: float) -> float:
        # Comparing the sum keeps p = 1 − ρ, as typed, on the atom at 0.
        return 0.0 if p + self.rho <= 1 else math.log(self.rho / (1 - p)) / (self.service_rate * (1 - self.rho))

    def _transient(self, n: int) -> Array:
        wait, rate = first_wait(self.start), self.rho * self.service_rate
        early = poisson_pmf(rate * wait)
        waits = _mean_ahead(n, self.rho, early, early.size + tail_length(self.rho)) / self.service_rate
        # Customer j, if early, waits for j services and for what is left of the first wait.
        in_time = np.cumsum(early[::-1])[::-1]
        left = np.append(np.cumsum(in_time[:0:-1])[::-1], 0) / rate
        extra = (np.arange(early.size) * in_time / self.service_rate + left)[:n]
        waits[: extra.size] += extra
        return waits

    @property
    def regenerative(self) -> bool:
        return True


def first_wait(start: str | float) -> float:
    return 0.0 if start == "empty" else float(start)
