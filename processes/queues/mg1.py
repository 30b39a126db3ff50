"""Waiting times in the M/G/1 queue."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import gammaln, poch

from sigmalab.conf.common.descriptions import Wording
from sigmalab.conf.common.parameters import Range
from sigmalab.conf.jit import inlined, kernel
from sigmalab.processes.base import Array, Process
from sigmalab.processes.numerics.generator import Rng, Rngs, exponential, normal, uniform
from sigmalab.processes.numerics.poisson import poisson_pmf
from sigmalab.processes.options import LOAD, FirstWait, InitialCustomers, ServiceRate
from sigmalab.processes.queues import departures
from sigmalab.processes.queues.lindley import LagSums, lindley_sums
from sigmalab.processes.queues.mm1_theory import first_wait, require_one_start

# A kernel is told the law of service by a number.
DETERMINISTIC, ERLANG, HYPEREXPONENTIAL, LOGNORMAL = range(4)
_LAWS = {"deterministic": DETERMINISTIC, "erlang": ERLANG, "hyperexponential": HYPEREXPONENTIAL, "lognormal": LOGNORMAL}
_USUAL_CV2 = {"deterministic": None, "erlang": 0.5, "hyperexponential": 4.0, "lognormal": 4.0}
#: An Erlang law has at most this many phases, as each one costs a draw.
_MOST_PHASES = 1000
#: Its cv2 may miss 1/k by this share, so that 0.333 is taken for 1/3.
_CV2_TOLERANCE = 0.002
#: The sums over all lags need the moments of the wait up to this one, and one more of the service time.
_HIGHEST_MOMENT = 5
#: The autocovariances follow a chain of queue lengths, and are given up if it needs more states than this.
MOST_STATES = 2**14


@inlined
def _exponential_sum(rng: Rng, count: int) -> float:
    total = 0.0
    for _ in range(count):
        total += exponential(rng)
    return total


@inlined
def _service(rng: Rng, law: int, shape: float) -> float:
    """Draw a service time with mean 1."""
    if law == ERLANG:
        return _exponential_sum(rng, int(shape)) / shape
    if law == HYPEREXPONENTIAL:
        chance = shape if uniform(rng) < shape else 1 - shape
        return exponential(rng) / (2 * chance)
    if law == LOGNORMAL:
        return math.exp(shape * normal(rng) - 0.5 * shape * shape)
    return 1.0


@inlined
def _service_under_way(rng: Rng, law: int, shape: float) -> float:
    """Draw the whole length of the service that an arrival finds under way, which is biased by its length."""
    if law == ERLANG:
        return _exponential_sum(rng, int(shape) + 1) / shape
    if law == HYPEREXPONENTIAL:
        chance = shape if uniform(rng) < 0.5 else 1 - shape  # the two phases carry equal loads
        return _exponential_sum(rng, 2) / (2 * chance)
    if law == LOGNORMAL:
        return math.exp(shape * normal(rng) + 0.5 * shape * shape)
    return 1.0


@kernel
def _lindley(
    out: Array, rngs: Rngs, rho: float, law: int, shape: float, unit: float, steady: bool, first: float, found: int
) -> None:
    """Draw waits at service rate 1, and write them in the given unit of time.

    The first is a `steady` one, or else `first` plus the services of the customers who are `found` there.
    """
    for row in range(len(out)):
        path, rng, wait = out[row], rngs[row], first
        for _ in range(found):
            wait += _service(rng, law, shape)
        while steady and uniform(rng) < rho:  # the steady wait is a geometric sum of residual services
            wait += uniform(rng) * _service_under_way(rng, law, shape)
        for i in range(path.size):
            path[i] = wait * unit
            wait = max(wait + (_service(rng, law, shape) - exponential(rng) / rho), 0.0)


@dataclass(frozen=True)
class MG1(Process):
    """The waits in queue of successive customers of an M/G/1 queue.

    Customers arrive by a Poisson process, and one server takes them in their order of arrival.

    Parameters
    ----------
    service
        The law of a service time: "deterministic", "erlang", "hyperexponential" or "lognormal". The two phases of
        "hyperexponential" carry equal loads.
    cv2
        The variance of a service time over its squared mean. For "erlang" with k phases it is 1/k, and 0.5 by default.
        For "hyperexponential" and "lognormal" it is 4 by default.

    References
    ----------
    - Daley (1968): the serial correlations of the waits, and their sum.

    Examples
    --------
    >>> round(MG1(rho=0.8, service="deterministic").mean, 6)
    2.0
    """

    name = "mg1"
    display_name = "M/G/1"
    shown = ("rho", "service", "cv2")

    rho: Annotated[float, Range(0, 0.9999, "(]"), LOAD] = 0.8
    service: Annotated[
        Literal["deterministic", "erlang", "hyperexponential", "lognormal"],
        Wording(
            values={
                "deterministic": "deterministic",
                "erlang": "Erlang",
                "hyperexponential": "hyperexponential",
                "lognormal": "lognormal",
            }
        ),
    ] = "hyperexponential"
    cv2: Annotated[Annotated[float, Range(0, 1000)] | None, Wording(symbol="$c^2$")] = None
    service_rate: ServiceRate = 1.0
    start: FirstWait = field(default="stationary", kw_only=True)
    initial_customers: InitialCustomers = field(default=None, kw_only=True)

    def _settle(self) -> None:
        require_one_start(self.start, self.initial_customers)
        if self.cv2 is None or self.service == "deterministic":  # which a sweep over both options then holds once
            self._set("cv2", _USUAL_CV2[self.service])
        cv2 = 0.0 if self.cv2 is None else self.cv2
        if self.service == "erlang":
            if not 1 / _MOST_PHASES <= cv2 <= 1 or abs(cv2 * round(1 / cv2) - 1) > _CV2_TOLERANCE:
                raise ValueError(f"service=erlang needs a cv2 of 1/k for k phases, such as 0.5 or 0.25, not {cv2:g}.")
            self._set("cv2", 1 / round(1 / cv2))
        if self.service == "hyperexponential" and cv2 < 1:
            raise ValueError(f"service=hyperexponential needs a cv2 of at least 1, not {cv2:g}.")

    @property
    def _shape(self) -> float:
        """The number of phases, the chance of the quick phase, or the standard deviation of the logarithm."""
        cv2 = 0.0 if self.cv2 is None else self.cv2
        if self.service == "erlang":
            return float(round(1 / cv2))
        if self.service == "hyperexponential":
            return (1 + math.sqrt((cv2 - 1) / (cv2 + 1))) / 2
        return math.sqrt(math.log1p(cv2))

    @property
    def stationary(self) -> bool:
        return super().stationary and self.initial_customers is None

    def fill_rows(self, out: Array, rngs: Rngs) -> None:
        start = self.stationary, first_wait(self.start) * self.service_rate, self.initial_customers or 0
        _lindley(out, rngs, self.rho, _LAWS[self.service], self._shape, 1 / self.service_rate, *start)

    # The theory is at service rate 1, where the arrival rate is ρ.

    @cached_property
    def _service_moments(self) -> Array:
        """The moments E S^j of a service time, from j = 0."""
        j, shape = np.arange(_HIGHEST_MOMENT + 2), self._shape
        if self.service == "erlang":
            return poch(shape, j) / shape**j
        if self.service == "hyperexponential":
            return poch(1, j) * sum(chance / (2 * chance) ** j for chance in (shape, 1 - shape))
        return np.exp(j * (j - 1) * shape**2 / 2)

    @cached_property
    def _wait_moments(self) -> Array:
        """The moments E W^j of the steady wait, from j = 0, by Takács's recursion."""
        s, w = self._service_moments, [1.0]
        for k in range(1, _HIGHEST_MOMENT + 1):
            terms = (math.comb(k, j) * s[j + 1] * w[k - j] / (j + 1) for j in range(1, k + 1))
            w.append(self.rho / (1 - self.rho) * sum(terms))
        return np.array(w)

    @cached_property
    def _sums(self) -> LagSums:
        def expect(f: Polynomial) -> float:
            return float(f.coef @ self._wait_moments[: f.coef.size])

        powers = np.arange(_HIGHEST_MOMENT)
        return lindley_sums(expect, self._service_moments, poch(1, powers) / (-self.rho) ** powers)

    @property
    def mean(self) -> float:
        return float(self._wait_moments[1] / self.service_rate)

    @property
    def sigma2(self) -> float:
        return self._sums.sigma2 / self.service_rate**2

    @property
    def gamma(self) -> float:
        return self._sums.gamma / self.service_rate**2

    def second_lag_moment(self) -> float:
        # The closed form holds here too, but stored studies have no `optimal` cell for these queues, and must grow.
        if not self._left_behind.size:
            return math.nan
        return self._sums.second_lag_moment / self.service_rate**2

    @cached_property
    def _arrivals(self) -> Array:
        """The law of the number of arrivals during a service."""
        j, shape, rho = np.arange(MOST_STATES), self._shape, self.rho

        def negative_binomial(phases: float, mean: float) -> Array:
            ways = gammaln(phases + j) - gammaln(phases) - gammaln(j + 1)
            return np.exp(ways + j * math.log(mean / (1 + mean)) - phases * math.log1p(mean))

        if self.service == "erlang":
            return negative_binomial(shape, rho / shape)
        if self.service == "hyperexponential":
            return np.sum([chance * negative_binomial(1, rho / (2 * chance)) for chance in (shape, 1 - shape)], axis=0)
        return poisson_pmf(rho)

    @cached_property
    def _left_behind(self) -> Array:
        """The law of the number that a departure leaves. It is empty if its tail is too long to follow."""
        if self.service == "lognormal":
            return np.empty(0)
        return departures.left_behind(departures.without_tail(self._arrivals), self.rho, MOST_STATES)

    def first_autocovariances(self, count: int) -> Array:
        mean, mean_square = self._wait_moments[1:3]
        variance = mean_square - mean**2
        if not self._left_behind.size:
            return np.append(variance, np.full(count - 1, np.nan)) / self.service_rate**2
        # Those in line arrived during the wait, and w times the Poisson chance of j is (j + 1)/ρ times that of j + 1.
        line = departures.in_line(self._left_behind)
        weighted = np.arange(1, line.size) * line[1:] / self.rho - mean * line[:-1]
        r = departures.wait_autocovariances(count, variance, 1 / self.rho, self._arrivals, line[:-1], weighted)
        return r / self.service_rate**2

    def transient_means(self, n: int) -> Array:
        if not self._left_behind.size:
            return super().transient_means(n)
        steady, mean = departures.in_line(self._left_behind), self._wait_moments[1]
        if found := self.initial_customers:
            wait, line = float(found), departures.arrivals_during(found, self._arrivals, found + steady.size)
        else:
            wait = first_wait(self.start) * self.service_rate
            line = poisson_pmf(self.rho * wait)
        excesses = departures.wait_excesses(n + 1, wait - mean, 1 / self.rho, self._arrivals, steady, line)
        return (mean + excesses[:n]) / self.service_rate

    @property
    def regenerative(self) -> bool:
        return True
