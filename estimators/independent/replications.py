"""Independent replications."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sigmalab.conf.parameters import AtLeastTwo
from sigmalab.estimators import diagnosis, shapes
from sigmalab.estimators.chains import Chains
from sigmalab.estimators.joint import Joint
from sigmalab.estimators.paths import Array, Paths, runs_of, unit_of
from sigmalab.estimators.quadratic import Covariance, Edges, Quadratic, centre, too_few
from sigmalab.estimators.result import Estimate, Fit, UndefinedError, as_estimate
from sigmalab.estimators.warmup import cut_of, fixed_cut


@dataclass(frozen=True)
class Replications(Quadratic):
    """The t interval from the means of independent runs; with `warmup`, replication/deletion.

    A study splits n among `runs` runs. Plain data is a list of runs of any lengths, or `runs` equal ones end to end.
    Vectors come as (runs, n, p).
    `warmup` is cut from each run, and `mser5` finds one cut from the runs' ensemble average.
    σ̂² = (run length after the cut) × S² of the run means, with runs − 1 df.

    Parameters
    ----------
    runs
        How many runs share a study's n, or a flat series.
    interval, negative
        The critical value: "t", "z" or "fixed_b". The rule for a negative σ̂²: "keep", "absolute" or "fallback".
    chains, pooling
        Must stay as they are.
    warmup
        What to cut from each run: a count, a fraction, or "mser5".

    Examples
    --------
    >>> Replications(warmup=1)([[9, 1, 3], [9, 2, 4], [9, 3, 5]]).point
    3.0
    """

    name = "replications"
    shown = ("runs",)
    runs: AtLeastTwo = 10

    def _settle(self) -> None:
        if self.chains > 1:
            raise ValueError(f"its chains are its runs: give runs={self.chains} in place of chains.")

    def _pooled(self, chains: Chains) -> Joint:
        return Joint(chains.mean, chains.between, chains.k - 1, chains.total, chains.n, chains.k)

    def _column_obstacle(self, n: int, p: int) -> str:
        return too_few(self.runs - 1, p, "take more runs")

    def _across(self, means: Array, used: int) -> Fit:
        """The interval from rows of run means, which rest on `used` observations in all."""
        block, runs = Paths(means), means.shape[1]
        sigma2 = block.first_autocovariances(1)[:, 0] * (used / (runs - 1))
        return Fit(block.mean, sigma2, math.inf if self.interval == "z" else runs - 1, used, batches=runs)

    def _split(self, values: Array) -> list[Array]:
        self.require(values.size)
        if values.size % self.runs:
            raise ValueError(f"{values.size:,} values are not {self.runs} equal runs: pass a list of runs.")
        return np.split(values, self.runs)

    def __call__(self, x: Any) -> Estimate:
        if shapes.has_rows(x) and len(x) > 1 and getattr(x, "columns", None) is None and shapes.has_rows(x[0]):
            return replace(self, runs=len(x))._estimate_jointly(x, len(x))
        runs = runs_of(x, self._split)
        shortest = min(run.size for run in runs)
        if len(runs) < 2 or shortest < self._with_warmup(1):
            raise UndefinedError(
                f"replications needs at least 2 runs of at least {self._with_warmup(1):,} observations, "
                f"and has {len(runs):,}, the shortest of {shortest:,}."
            )
        unit = unit_of(np.concatenate(runs))
        runs = [run / unit for run in runs]
        cut, flags = cut_of(self.warmup, np.mean([run[:shortest] for run in runs], axis=0))
        kept = [run[cut if self.warmup == "mser5" else fixed_cut(self.warmup, run.size) :] for run in runs]
        origin, used = kept[0][0], np.concatenate(kept)
        fit = self._across(np.array([[np.mean(run - origin) for run in kept]]), used.size)
        fit.point, fit.warmup, fit.flags = fit.point + origin, cut, flags
        estimate = as_estimate(fit, Paths(used[None], unit))
        if (size := diagnosis.within_runs(kept)) > 0:  # a few run means alone give it to a factor of ten
            estimate = replace(estimate, effective_sample_size=size)
        return diagnosis.noted(estimate, diagnosis.of_runs(kept))

    def apply(self, paths: Paths) -> Fit:
        if self.warmup == "mser5" and paths.rows > 1:
            return Fit.stack([self.apply(paths.row(i)) for i in range(paths.rows)])
        length = paths.n // self.runs
        runs = paths.x[:, : length * self.runs].reshape(paths.rows, self.runs, length)
        cut, flags = cut_of(self.warmup, runs[0].mean(axis=0))
        fit = self._across(runs[:, :, cut:].mean(axis=2), self.runs * (length - cut))
        fit.batch_size, fit.warmup, fit.flags = length - cut, cut, flags
        return fit

    def least(self) -> int:
        return 1

    @property
    def independent_runs(self) -> int:
        return self.runs

    # For exact values, n is the length of one run after its cut, and z holds the runs' sums.

    def df(self, n: int) -> float:
        return self.runs - 1

    def expectation(self, cov: Covariance) -> float:
        return cov.v[-1] / cov.n

    def edges(self, n: int) -> Edges:
        return np.array([0, n])

    def matrix(self, n: int) -> Array:
        return centre(np.eye(self.runs)) / (n * (self.runs - 1))
