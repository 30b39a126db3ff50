"""A process's mean, σ² and quantiles, estimated from long runs that no replication shares.

The runs are independent, and each is boiled down where it is drawn. Their number and length depend only on the total,
so the estimate is the same for any number of workers.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from sigmalab.conf.common.component import Component
from sigmalab.estimators import Estimator
from sigmalab.estimators.paths import Array
from sigmalab.estimators.steps.targets import Supposed
from sigmalab.harness.study.streams import reference_stream
from sigmalab.processes import Process

#: There are at least this many runs, so that workers can share them, and none is longer than this, to bound memory.
_FEWEST_RUNS, _LONGEST_RUN = 8, 2**21
#: Before each run, this share of its length is drawn and cut, as a user's model seldom starts in steady state.
_WARM_UP = 0.1
#: The runs together are boiled down to about this many batch means.
_MOST_BATCHES = 2**19
#: The longest batches that are tried are this many to a run.
_FEWEST_BATCHES = 8
#: Batches are long enough if neighbours' means are correlated by at most this: five correlation times of an AR(1).
_WEAK_CORRELATION = 0.1
#: Their estimate must also be within this many standard errors of that from any longer batches.
_AGREEMENT = 3.5
#: On b independent normal batch means, the estimate's relative variance is this over b.
_RELATIVE_VARIANCE = 6
#: A run keeps up to this many values on each side of a quantile. They tell a rank's distance from it to within 1%.
_KEPT_EACH_SIDE = 1000
#: A run must be long enough to expect this many values beyond a quantile.
_FEWEST_BEYOND = 10


class ReferenceQuantile(NamedTuple):
    p: float
    value: float
    mcse: float
    #: Whether the runs were too short for it, so that its error is likely to be too small.
    too_short: bool


class ReferenceRuns(NamedTuple):
    """What the runs say of a process."""

    observations: int
    mean: float
    sigma2: float
    sigma2_mcse: float
    #: Whether even the longest batches were correlated, so that σ² and both errors are likely to be too small.
    too_short: bool
    quantiles: Sequence[ReferenceQuantile] = ()


def quantiles_lacking(estimator: Estimator, process: Process) -> list[float]:
    """Return the p of each quantile that an estimator's target asks for, and that the process does not give."""
    asked = []

    def quantile(p: float) -> float:
        asked.append(float(p))
        return process.quantile(p)

    told: Any = Supposed(process, quantile=quantile)
    estimator.target(told)
    return [p for p in dict.fromkeys(asked) if math.isnan(process.quantile(p))]


class Layout(NamedTuple):
    runs: int
    #: The batches of one run, and the observations in each.
    batches: int
    batch_size: int

    @classmethod
    def of(cls, observations: int) -> "Layout":
        runs = max(_FEWEST_RUNS, math.ceil(observations / _LONGEST_RUN))
        length = math.ceil(observations / runs)
        batch_size = math.ceil(length * runs / _MOST_BATCHES)
        return cls(runs, math.ceil(length / batch_size), batch_size)


class _AboutQuantile(NamedTuple):
    """What one run keeps for one quantile."""

    #: Some of its sorted values, and how many of its values each stands for.
    values: Array
    weights: Array
    #: In each batch, the share of the values that are above the run's own quantile, less their share in the run.
    shares: Array

    @classmethod
    def of(cls, batches: Array, p: float) -> "_AboutQuantile":
        """Keep all the values next to the quantile, and ever fewer of those further from it."""
        ordered, rank = np.sort(batches, axis=None), int(p * batches.size)
        steps = np.geomspace(1, ordered.size, _KEPT_EACH_SIDE).astype(int)
        edges = np.unique(np.clip(rank + np.concatenate([-steps, [0], steps]), 0, ordered.size))
        shares = np.mean(batches > ordered[rank], axis=1)
        return cls(ordered[(edges[:-1] + edges[1:]) // 2], np.diff(edges), shares - shares.mean())


class BoiledRun(NamedTuple):
    batch_means: Array
    quantiles: dict[float, _AboutQuantile]


@dataclass(frozen=True)
class ReferenceTask:
    process: Process
    seed: int
    layout: Layout
    run: int
    #: The p of each quantile that is wanted.
    quantiles: Sequence[float] = ()

    @property
    def methods(self) -> list[Component]:
        return [self.process]

    def __call__(self) -> BoiledRun:
        length = self.layout.batches * self.layout.batch_size
        cut = math.ceil(_WARM_UP * length)
        rng = reference_stream(self.seed, self.process, self.run)
        try:
            path = self.process.without("transient").sample(cut + length, rng)
        except MemoryError:
            raise
        except Exception as error:
            raise ValueError(
                f"{self.process.label} raised {type(error).__name__} in a reference run of {cut + length:,}: {error}"
            ) from error
        batches = path[cut:].reshape(self.layout.batches, -1)
        return BoiledRun(batches.mean(axis=1), {p: _AboutQuantile.of(batches, p) for p in self.quantiles})


class _AtSize(NamedTuple):
    """The estimate of σ² from batches of one size."""

    sigma2: float
    mcse: float
    batches: int
    correlation: float

    def agrees_with(self, longer: "_AtSize") -> bool:
        # An estimate that is low by chance has a low error too, so the error is at least what normal means would give.
        error = max(longer.mcse, abs(self.sigma2) * math.sqrt(_RELATIVE_VARIANCE / longer.batches))
        return abs(self.sigma2 - longer.sigma2) <= _AGREEMENT * error


def _at_size(means: Array, size: int) -> _AtSize:
    """Estimate σ² as m (R_0 + 2 R_1) of the batch means, given by run. That lacks the bias γ/m of m R_0 alone."""
    deviations = means - means.mean()
    per_run, batches = means.shape[1], means.size
    squares, products = deviations**2, np.zeros(means.shape)
    products[:, 1:] = deviations[:, 1:] * deviations[:, :-1] * per_run / (per_run - 1)
    terms = size * (squares + 2 * products) * batches / (batches - 3)  # centring takes 1/b from each of three lags

    # The error comes from sums over long stretches, which are all but independent however skewed the terms are.
    stretches = np.array_split(terms - terms.mean(), _FEWEST_BATCHES, axis=1)
    sums = np.concatenate([stretch.sum(axis=1) for stretch in stretches])
    mcse = math.sqrt(sums.size * sums.var(ddof=1)) / batches
    correlation = products.sum() / squares.sum() if squares.any() else 0.0
    return _AtSize(float(terms.mean()), mcse, batches, float(correlation))


def _at_each_size(means: Array, size: int) -> list[_AtSize]:
    """Return the estimates from these batches, from batches twice as long, and so on."""
    estimates = []
    while means.shape[1] >= _FEWEST_BATCHES:
        estimates.append(_at_size(means, size))
        in_pairs = means[:, means.shape[1] % 2 :].reshape(len(means), -1, 2)
        means, size = in_pairs.mean(axis=2), 2 * size
    return estimates


def _from_batch_means(means: Array, batch_size: int) -> ReferenceRuns:
    """Estimate from the batch means of all runs. σ² is from batches twice as long as the first that are long enough."""
    estimates = _at_each_size(means, batch_size)
    chosen, too_short = estimates[-1], True
    for place, estimate in enumerate(estimates[:-1]):
        longer = estimates[place + 1 :]
        if abs(estimate.correlation) <= _WEAK_CORRELATION and all(map(estimate.agrees_with, longer)):
            chosen, too_short = longer[0], False
            break
    return ReferenceRuns(means.size * batch_size, float(means.mean()), max(chosen.sigma2, 0.0), chosen.mcse, too_short)


def _quantile(p: float, runs: Sequence[_AboutQuantile], batch_size: int) -> ReferenceQuantile:
    """Take the quantile of all the runs together. It is one of their values, so that of discrete output is exact.

    Its error is that of the share of the values above it, carried through the quantiles on either side.
    """
    values, weights, shares = zip(*runs, strict=True)
    share = _from_batch_means(np.array(shares), batch_size)
    reach = 2 * math.sqrt(share.sigma2 / share.observations)
    about = np.clip([p - reach, p, p + reach], 0, 1)
    low, value, high = np.quantile(
        np.concatenate(values), about, weights=np.concatenate(weights), method="inverted_cdf"
    )
    is_too_rare = min(p, 1 - p) * share.observations < _FEWEST_BEYOND * len(runs)
    return ReferenceQuantile(p, float(value), float(high - low) / 4, share.too_short or is_too_rare)


def estimate_reference(runs: Sequence[BoiledRun], batch_size: int) -> ReferenceRuns:
    quantiles = [_quantile(p, [run.quantiles[p] for run in runs], batch_size) for p in runs[0].quantiles]
    return _from_batch_means(np.array([run.batch_means for run in runs]), batch_size)._replace(quantiles=quantiles)
