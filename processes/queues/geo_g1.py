"""Waiting times in the discrete-time Geo/G/1 queue."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.conf.jit import kernel
from sigmalab.conf.parameters import Fraction, show
from sigmalab.processes.base import Array, Process
from sigmalab.processes.numerics.generator import Rngs, exponential, uniform, uniforms
from sigmalab.processes.queues.lindley import NEGLIGIBLE, lindley_sums


@kernel
def _lindley(out: Array, rngs: Rngs, firsts: Array, cumulative: Array, scale: float) -> None:
    for row in range(len(out)):
        path, rng, wait = out[row], rngs[row], float(firsts[row])
        for i in range(path.size):
            path[i] = wait
            share, service = uniform(rng), 1
            while cumulative[service - 1] <= share:
                service += 1
            wait = max(wait + (service - 1 - math.floor(scale * exponential(rng))), 0.0)


@kernel
def _steady_state(ladder: Array) -> Array:
    """The law of a geometric sum of ladder heights 1, 2, …, by the renewal equation."""
    pmf = [1 - ladder.sum()]
    while len(pmf) <= ladder.size or max(pmf[-ladder.size - 1 :]) > NEGLIGIBLE * 1e-4 * pmf[0]:
        following = 0.0
        for height in range(1, min(len(pmf), ladder.size) + 1):
            following += ladder[height - 1] * pmf[-height]
        pmf.append(following)
    return np.array(pmf)


@kernel
def _iterate(pmf: Array, service: Array, arrival: float, count: int) -> Array:
    """R_k, by applying the transition operator to the centred wait k times."""
    waits = np.arange(pmf.size)
    centred = waits - np.sum(pmf * waits)
    r, ahead, after = np.zeros(count), centred.copy(), np.empty(pmf.size + service.size)
    for k in range(count):
        r[k] = np.sum(pmf * centred * ahead)
        if r[k] <= NEGLIGIBLE * r[0]:
            break
        after[0] = ahead[0]  # after[v]: the expectation when v slots of work face a geometric gap
        for v in range(1, after.size):
            after[v] = arrival * ahead[min(v - 1, pmf.size - 1)] + (1 - arrival) * after[v - 1]
        ahead[:] = 0
        for s in range(service.size):
            ahead += service[s] * after[s + 1 : s + 1 + pmf.size]
        ahead -= np.sum(pmf * ahead)
    return r


@dataclass(frozen=True)
class GeoG1(Process):
    """Waits in queue, in slots, of a discrete-time queue with Bernoulli arrivals.

    Parameters
    ----------
    arrival
        The chance that a customer comes in a slot.
    service
        The chances of 1, 2, … slots of service.

    Examples
    --------
    >>> round(GeoG1(arrival=0.25, service=(0, 1)).mean, 6)
    0.5
    """

    name = "geo_g1"
    shown = ("arrival", "service")
    arrival: Fraction = 0.4
    service: tuple[float, ...] = (0.4, 0.3, 0.2, 0.1)

    def _settle(self) -> None:
        if not self.service or min(self.service) < 0 or abs(sum(self.service) - 1) > 1e-9:
            raise ValueError(f"service={show(self.service)} must list the chances of 1, 2, … slots, adding up to 1.")
        load = self.arrival * sum(slots * chance for slots, chance in enumerate(self.service, 1))
        if load > 0.9999:
            raise ValueError(f"the load, arrival × mean service, is {load:.6g}: a steady state needs 0.9999 or less.")

    @cached_property
    def _service(self) -> Array:
        return np.array(self.service) / sum(self.service)

    @cached_property
    def _pmf(self) -> Array:
        longer = np.cumsum(self._service[::-1])[::-1][1:]
        return _steady_state(self.arrival / (1 - self.arrival) * longer)

    @cached_property
    def _cumulatives(self) -> list[Array]:
        return [np.cumsum(pmf) / np.cumsum(pmf)[-1] for pmf in (self._pmf, self._service)]

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        firsts = np.searchsorted(self._cumulatives[0], uniforms(np.empty((len(out), 1)), rngs)[:, 0], side="right")
        _lindley(out, rngs, firsts, self._cumulatives[1], -1 / math.log1p(-self.arrival))

    def _expect(self, f: Polynomial) -> float:
        return float(self._pmf @ f(np.arange(self._pmf.size)))

    @cached_property
    def _sums(self) -> tuple[float, float]:
        p, slots = self.arrival, np.arange(1, len(self.service) + 1.0)
        gap = np.array([1, -1 / p, (2 - p) / p**2, -(6 - 6 * p + p**2) / p**3])
        return lindley_sums(self._expect, np.vander(slots, 4, increasing=True).T @ self._service, gap)

    @property
    def mean(self) -> float:
        return self._expect(Polynomial([0, 1]))

    @property
    def sigma2(self) -> float:
        return self._sums[0]

    @property
    def gamma(self) -> float:
        return self._sums[1]

    def first_autocovariances(self, count: int) -> Array:
        return _iterate(self._pmf, self._service, self.arrival, count)

    def steady_quantile(self, p: float) -> float:
        return float(np.searchsorted(self._cumulatives[0], p))

    @property
    def regenerative(self) -> bool:
        return True
