"""Waiting times in the discrete-time Geo/G/1 queue."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.polynomial import Polynomial

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Fraction, show
from sigmalab.conf.jit import kernel
from sigmalab.processes.base import NEGLIGIBLE, SUM_TOLERANCE, Array, Process
from sigmalab.processes.numerics.generator import Rngs, exponential, uniform, uniforms
from sigmalab.processes.queues import departures
from sigmalab.processes.queues.lindley import LagSums, lindley_sums

#: At this load the law of the wait already has some hundreds of thousands of terms.
_HIGHEST_LOAD = 0.9999
#: That law is followed further than most, because its moments weigh the tail by powers of the wait.
_TAIL = NEGLIGIBLE * 1e-4


@kernel
def _lindley(out: Array, rngs: Rngs, firsts: Array, cumulative: Array, scale: float) -> None:
    """Draw waits from each row's first on. A gap between arrivals is 1 + ⌊scale × an exponential⌋."""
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
    """Return the law of a geometric sum of ladder heights 1, 2, …, by the renewal equation."""
    pmf = [1 - ladder.sum()]
    while len(pmf) <= ladder.size or max(pmf[-ladder.size - 1 :]) > _TAIL * pmf[0]:
        following = 0.0
        for height in range(1, min(len(pmf), ladder.size) + 1):
            following += ladder[height - 1] * pmf[-height]
        pmf.append(following)
    return np.array(pmf)


def _cumulative(pmf: Array) -> Array:
    """Return a distribution function that ends at exactly 1."""
    sums = np.cumsum(pmf)
    return sums / sums[-1]


@dataclass(frozen=True)
class GeoG1(Process):
    """The waits in queue of a discrete-time queue with Bernoulli arrivals.

    Time runs in slots, and the waits are counted in slots.

    Parameters
    ----------
    arrival
        The chance that a customer comes in a slot.
    service
        A list with the chances that a service takes 1, 2, … slots.

    References
    ----------
    - Daley (1968): the serial correlations of the waits in any single-server queue.

    Examples
    --------
    >>> round(GeoG1(arrival=0.25, service=(0, 1)).mean, 6)
    0.5
    """

    name = "geo_g1"
    display_name = "Geo/G/1"
    shown = ("arrival", "service")
    arrival: Annotated[Fraction, Wording(symbol="$p$")] = 0.4
    service: tuple[float, ...] = (0.4, 0.3, 0.2, 0.1)

    def _settle(self) -> None:
        if not self.service or min(self.service) < 0 or abs(sum(self.service) - 1) > SUM_TOLERANCE:
            raise ValueError(f"service={show(self.service)} must list the chances of 1, 2, … slots, adding up to 1.")
        load = self.arrival * sum(slots * chance for slots, chance in enumerate(self.service, 1))
        if load > _HIGHEST_LOAD:
            raise ValueError(
                f"the load, arrival × mean service, is {load:.6g}: a steady state needs {_HIGHEST_LOAD} or less."
            )

    @cached_property
    def _service(self) -> Array:
        return np.array(self.service) / sum(self.service)

    @cached_property
    def _wait_pmf(self) -> Array:
        longer = np.cumsum(self._service[::-1])[::-1][1:]
        return _steady_state(self.arrival / (1 - self.arrival) * longer)

    @cached_property
    def _wait_cdf(self) -> Array:
        return _cumulative(self._wait_pmf)

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        firsts = np.searchsorted(self._wait_cdf, uniforms(np.empty((len(out), 1)), rngs)[:, 0], side="right")
        _lindley(out, rngs, firsts, _cumulative(self._service), -1 / math.log1p(-self.arrival))

    def _expect(self, f: Polynomial) -> float:
        """Return the steady-state mean of a polynomial in the wait."""
        return float(self._wait_pmf @ f(np.arange(self._wait_pmf.size)))

    @cached_property
    def _sums(self) -> LagSums:
        p, slots = self.arrival, np.arange(1, len(self.service) + 1.0)
        # These are the moments of minus a geometric gap.
        gap = [1, -1 / p, (2 - p) / p**2, -(6 - 6 * p + p**2) / p**3, (2 - p) * (12 - 12 * p + p**2) / p**4]
        service = np.vander(slots, len(gap), increasing=True).T @ self._service
        return lindley_sums(self._expect, service, np.array(gap))

    @property
    def mean(self) -> float:
        return self._expect(Polynomial([0, 1]))

    @property
    def sigma2(self) -> float:
        return self._sums.sigma2

    @property
    def gamma(self) -> float:
        return self._sums.gamma

    def second_lag_moment(self) -> float:
        return self._sums.second_lag_moment

    @cached_property
    def _arrivals(self) -> Array:
        """The law of the number of arrivals during a service."""
        in_one_slot = Polynomial([1 - self.arrival, self.arrival])
        return Polynomial([0, *self._service])(in_one_slot).coef

    def first_autocovariances(self, count: int) -> Array:
        p, mean = self.arrival, self.mean
        variance = self._expect(Polynomial([-mean, 1]) ** 2)
        load = self._arrivals @ np.arange(self._arrivals.size)
        # No more customers wait than there are slots of work, so the line's law is the shorter one.
        most_states = self._wait_pmf.size + self._service.size + 3
        line = departures.in_line(departures.left_behind(self._arrivals, load, most_states))
        # Those in line arrived during the wait, and w C(w, j) = (j + 1) C(w, j + 1) + j C(w, j).
        j = np.arange(line.size - 1)
        weighted = (j + 1) * (1 - p) / p * line[1:] + (j - mean) * line[:-1]
        return departures.wait_autocovariances(count, variance, 1 / p, self._arrivals, line[:-1], weighted)

    def steady_quantile(self, p: float) -> float:
        return float(np.searchsorted(self._wait_cdf, p))

    @property
    def regenerative(self) -> bool:
        return True
